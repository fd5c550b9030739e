"""Simulated inputs on which the forecasting engines must give the right number, or a warning."""

import json
from dataclasses import replace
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


@pytest.mark.parametrize("engine", ["dsge", "dsge-var"])
def test_a_mean_that_the_model_cannot_reach_is_named(engine):
    quick = {"estimate": "none", "lambda": 2, "lambda_grid": []} if engine == "dsge-var" else {}
    result = job("dsge-mean-mismatch", engine, **quick).run()[1]
    left_in, warning = checks(result, "means")
    assert "left in" in left_in.message
    assert (warning.status, warning.series) == ("warning", ["p"])
    assert (
        "p averages 2.09" in warning.message
        and "steady state in the model is 0. " in warning.message
    )
    demeaned = job("dsge-mean-mismatch", engine, demean=True, **quick).run()[1]
    assert [check.status for check in checks(demeaned, "means")] == ["ok"]


def test_a_gdp_column_of_yearly_growth_gives_way_to_the_standard_one():
    result = job("gdp-column-year-on-year", "var", draws=0).run()[1]
    assert result.series["gdp.annual"].points["2027"] == pytest.approx(3.1, abs=0.05)
    assert result.series["gdp.annual.history"].points["2024"] == pytest.approx(3.8, abs=0.05)
    (warning,) = checks(result, "inputs")
    assert warning.status == "warning"
    assert "looks like per cent growth on a year earlier" in warning.message


def test_the_board_is_told_when_that_column_is_used_all_the_same():
    default = job("gdp-column-year-on-year", "var")
    named = {"series": default.spec["series"] | {"gdp": "gdp"}, "log_differences": {"gdp": 100}}
    columns = {k: x for k, x in default.data.series.items() if k != "gdp_real_sa_chained"}
    for spec, data in ((named, default.data), ({}, replace(default.data, series=columns))):
        (warning,) = checks(prepare("var", spec | {"draws": 0}, data).run()[1], "inputs")
        assert (warning.audience, warning.series) == ("board", ["gdp"])
        assert "like per cent growth on a year earlier" in warning.message
        assert "像是年增率" in warning.in_language("zh-Hant").message
