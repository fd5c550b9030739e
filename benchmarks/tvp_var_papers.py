"""The time-varying VAR beside R's bvarsv, on the data of Primiceri (2005)."""

import json
from typing import Any

import numpy as np

from benchmarks.measuring import reference_data, reference_file
from models.arrays import Floats
from models.jobs import Job
from models.results import Result
from models.running import prepare

VARIABLES = ("inflation", "unemployment", "tbill")
# The mean and the largest difference allowed, which come from comparing independent runs.
TOLERANCES = {
    "volatility": (0.07, 0.30),
    "irf_unit": (0.02, 0.07),
    "irf_unit bands": (0.09, 0.09),
    "irf_one_sd": (0.025, 0.16),
}


def tvp_reference() -> dict[str, Any]:
    found: dict[str, Any] = json.loads(reference_file("specs/tvpvar/reference.json").read_text())
    return found


def primiceri(**changes: Any) -> Job:
    spec = {
        "series": {name: name for name in VARIABLES},
        "prior": "primiceri",
        "shock": "tbill",
        "shock_size": 1.0,
        "chains": 1,
        "burn": 5000,
        "sweeps": 15_000,
        "thin": 10,
    }
    return prepare("tvp-var", spec | changes, reference_data("specs/tvpvar/primiceri_usmacro.csv"))


def response(result: Result, variable: str, period: str, column: str = "value") -> Floats:
    rows = (r for r in result.tables["irf"] if (r["variable"], r["period"]) == (variable, period))
    return np.array([row[column] for row in rows], dtype=float)


def bvarsv_misses(**changes: Any) -> dict[str, tuple[float, float]]:
    """The mean and the largest difference from the average of bvarsv's two runs."""
    job = primiceri(**changes)
    chains = [job.run_part(0, part, []) for part in range(job.spec["chains"])]
    unit, one_sd = job.finish(chains)[1], primiceri(**changes, shock_size=None).finish(chains)[1]
    runs = tvp_reference()["bvarsv"]["seeds"].values()

    def theirs(*keys: str) -> Floats:
        found = list(runs)
        for key in keys:
            found = [item[key] for item in found]
        return np.asarray(np.mean(found, axis=0))

    def responses(result: Result, kind: str, columns: dict[str, str]) -> list[Floats]:
        return [
            response(result, name, date, column) - theirs(kind, date, name, quantile)
            for date in ("1975Q1", "1981Q3", "1996Q1")
            for name in VARIABLES
            for column, quantile in columns.items()
        ]

    def forecasts(name: str) -> list[Floats]:
        series = unit.series[name]
        ours = {
            "q50": series.values,
            "q16": series.bands["68"].lower,
            "q84": series.bands["68"].upper,
        }
        return [np.array(x) - theirs("forecast_2001Q4_to_2003Q3", name, q) for q, x in ours.items()]

    gaps = {
        "volatility": [
            np.array(unit.series[f"{name}.volatility"].values) / theirs("residual_sd_median", name)
            - 1
            for name in VARIABLES
        ],
        "irf_unit": responses(unit, "irf_unit", {"value": "q50"}),
        "irf_unit bands": responses(unit, "irf_unit", {"lower": "q16", "upper": "q84"}),
        "irf_one_sd": responses(one_sd, "irf_one_sd", {"value": "q50"}),
        "forecast quantiles": [gap for name in VARIABLES for gap in forecasts(name)],
    }
    return {name: (float(np.abs(x).mean()), float(np.abs(x).max())) for name, x in gaps.items()}


def main() -> None:
    for seed in range(4):
        misses = bvarsv_misses(seed=seed)
        shown = "; ".join(f"{name} {mean:.3f}, {most:.3f}" for name, (mean, most) in misses.items())
        print(f"  seed {seed}, mean and largest miss: {shown}")
