"""Simulated inputs on which the forecasting engines must give the right number, or a warning."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from app.datasets.reading import read_dataset
from models.engine import ModelText
from models.running import prepare
from tests.support.data import checks, numbers


def job(case, engine, file="data.csv", **changed):
    folder = Path(__file__).parent / case
    spec, model = folder / "spec.json", folder / "model.mod"
    return prepare(
        engine,
        (json.loads(spec.read_text()) if spec.exists() else {}) | changed,
        read_dataset((folder / file).read_bytes()),
        ModelText("case", model.read_text()) if model.exists() else None,
    )


def test_a_level_published_after_a_gap_is_used():
    gap, whole = (job("level-after-gap", "var", x).run()[1] for x in ("gap.csv", "complete.csv"))
    nowcast = gap.series["p.level.nowcast"]
    band = nowcast.bands["90"]
    assert nowcast.periods == ["2025Q4", "2026Q1"]
    assert [nowcast.values[1], band.lower[1], band.upper[1]] == pytest.approx([110.11] * 3)
    assert band.lower[0] < whole.series["p.level.history"].points["2025Q4"] < band.upper[0]
    assert gap.series["p.level.history"].points["2026Q1"] == pytest.approx(110.11)
    assert gap.series["p.yoy"].values[0] == pytest.approx(whole.series["p.yoy"].values[0], abs=0.2)
    assert checks(gap, "level_after_gap")[0].series == ["p"]
    assert not checks(gap, "ragged_edge")


def test_a_dsge_observable_may_have_been_replaced_long_ago():
    replaced = job("dsge-replaced-series", "dsge")
    fit, result = replaced.run()
    state = np.append(replaced.data.series["y"].values, replaced.data.series["z"].values / 2)
    exact = (
        norm.logpdf(state[0], scale=0.51**-0.5) + norm.logpdf(state[1:] - 0.7 * state[:-1]).sum()
    )
    exact -= np.log(2) * len(replaced.data.series["z"])
    assert result.statistics["log_likelihood"] == pytest.approx(exact)
    assert exact == pytest.approx(-172.907, abs=5e-4)
    np.testing.assert_allclose(numbers(result, "y"), state[-1] * 0.7 ** np.arange(1, 9))
    assert numbers(result, "y")[0] == pytest.approx(-0.821, abs=5e-4)
    assert "y ends in 2012Q2" in checks(result, "ragged_edge")[0].message
    # A backtest is offered only what continues its data.
    assert [x.name for x in replaced.engine.forecaster.variables(replaced.problem)] == ["z"]
    np.testing.assert_allclose(replaced.paths(fit)[0][0, :, 0], numbers(result, "z"))
