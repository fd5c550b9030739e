"""The fit and multipliers of taiwan-core on the latest Taiwan data."""

import numpy as np

from benchmarks.measuring import TAIWAN, reference_data
from models.data.periods import Period
from models.data.series import Dataset
from models.engine import ModelText
from models.inputs import build_inputs
from models.macro import ENGINE
from models.macro.notation import read_model
from models.running import prepare
from models.specs import Sample

SHARE_TERMS = {"DLOG(I) =": "LOG(I(-1)/GDP(-1))", "DLOG(M) =": "LOG(M(-1)/(X(-1) + I(-1)))"}
SCENARIOS = {
    "discount rate +1": [("RDISC", "add", 1.0)],
    "NT$ 5% stronger": [("FX", "scale", 0.95)],
    "Fed and discount rate +3": [("FFR", "add", 3.0), ("RDISC", "add", 3.0)],
    "government consumption +10%": [("G", "scale", 1.1)],
}


def _two_year_errors(data: Dataset) -> None:
    """Without and with terms that pull the shares of investment and imports to their means."""
    assert ENGINE.library is not None
    text = ENGINE.library.built_in["taiwan-core"]
    inputs = build_inputs(read_model(text).data, {}, data, Sample(), None)
    adjusted = Dataset({variable.name: variable.history for variable in inputs.variables})
    with_terms = text
    for left, share in SHARE_TERMS.items():
        with_terms = with_terms.replace(f"{left} -", f"{left} -0.1*{share} -")
    for title, source in (("as built in", text), ("with share terms", with_terms)):
        errors = []
        for origin in (Period.parse("2010Q4") + step for step in range(0, 56, 2)):
            spec = {"sample": {"last": str(origin)}, "draws": 0}
            result = prepare("macro", spec, adjusted, ModelText("trial", source)).run()[1]
            outcome = adjusted.series["GDP"].over(origin + 8, origin + 8)[0]
            errors.append(100 * np.log(result.series["GDP"].values[-1] / outcome))
        mean, rmse = np.mean(errors), np.sqrt(np.mean(np.square(errors)))
        print(f"  GDP two years ahead, {title}: mean error {mean:.1f}%, RMSE {rmse:.1f}%")


def main() -> None:
    data, window = reference_data(TAIWAN), {"first": "2016Q1", "last": "2025Q4"}
    spec = {"draws": 0, "horizon": 12}
    asked = {"rolling": window, "multipliers": [{"instrument": "G", "size": 1000}]}
    tables = prepare("macro", spec | asked, data).run()[1].tables
    print(
        "  adjusted R²:",
        ", ".join(f"{x['equation']} {x['adjusted_r2']:.2f}" for x in tables["equations"]),
    )
    for row in tables["rolling_test"][:4]:
        print(f"  one-step RMSE of {row['variable']}: {row['rmse']:.2f}")
    own = [row for row in tables["multipliers"] if row["variable"] == "GDP"]
    print(
        f"  G multiplier: impact {own[0]['value']:.2f}, over 8 quarters {own[7]['cumulative']:.2f}"
    )
    for title, changes in SCENARIOS.items():
        listed = [dict(zip(("variable", "kind", "value"), x, strict=True)) for x in changes]
        series = prepare("macro", spec | {"changes": listed}, data).run()[1].series
        for name in ("GDP.percent", "CPI.percent", "U.difference", "FX.percent"):
            values = ", ".join(f"{series[name].values[quarter - 1]:.2f}" for quarter in (4, 12))
            print(f"  {title}: {name} in quarters 4 and 12: {values}")
    _two_year_errors(data)
