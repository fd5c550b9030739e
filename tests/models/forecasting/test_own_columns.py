"""Columns named like a default variable, beside its standard column or alone."""

from dataclasses import replace

import numpy as np
import pytest

from models.data.meaning import Concept
from models.data.series import Series
from models.running import prepare
from tests.support.data import dataset, simulate_var
from tests.support.dsge import job as dsge_job

Y = simulate_var(size=4)
US = {
    "GDPC1": 5000 * np.exp(np.cumsum(0.6 + np.random.default_rng(1).standard_normal(120)) / 100),
    "CPIAUCSL": 80 * np.exp(np.cumsum(Y[:, 1]) / 400),
    "UNRATE": 4 + Y[:, 2] / 4,
    "FEDFUNDS": 3 + Y[:, 3] / 3,
    "M2REAL": 900 * np.exp(np.cumsum(Y[::-1, 0]) / 100),
}


def growth(column, lag, scale):
    level = US[column]
    return np.append([np.nan] * lag, scale * (level[lag:] / level[:-lag] - 1))


def warnings(job):
    return [x for x in job.problem.checks if (x.name, x.status) == ("inputs", "warning")]


@pytest.mark.parametrize(
    ("engine", "name", "values", "looks"),
    [
        ("var", "gdp", growth("GDPC1", 4, 100), "per cent growth on a year earlier"),
        ("var", "gdp", growth("GDPC1", 1, 400), "quarterly growth at an annual rate"),
        ("var", "gdp", growth("GDPC1", 1, 1), "growth on the previous quarter, as a fraction"),
        ("var", "gdp", US["GDPC1"], "a level"),
        ("var", "inflation", growth("CPIAUCSL", 4, 100), "per cent growth on a year earlier"),
        ("var", "inflation", growth("CPIAUCSL", 1, 100), "per cent growth on the previous quarter"),
        ("var", "rate", US["FEDFUNDS"] / 100, "a fraction, with 0.01"),
        ("tvp-var", "gdp_growth", growth("GDPC1", 1, 100), "per cent growth on the previous"),
    ],
)
def test_another_measure_of_the_standard_is_named_and_not_used(engine, name, values, looks):
    job = prepare(engine, {}, dataset(**US, **{name: values}))
    assert job.spec == prepare(engine, {}, dataset(**US)).spec
    (warning,) = warnings(job)
    assert f"The column {name} looks like {looks}" in warning.message


def test_a_column_that_agrees_is_used_with_the_standards_meaning():
    own = {"gdp": growth("GDPC1", 1, 100).round(1), "rate": US["FEDFUNDS"] + 0.2}
    job = prepare("var", {}, dataset(**US, **own))
    assert not warnings(job)
    assert (job.spec["series"]["gdp"], job.spec["series"]["rate"]) == ("gdp", "rate")
    concepts = [variable.meaning.concept for variable in job.problem.variables]
    assert (concepts[0], concepts[3]) == (Concept.REAL_GDP, Concept.OVERNIGHT_RATE)


def test_a_column_that_is_something_else_is_used_and_the_board_is_told():
    job = prepare("var", {}, dataset(**US, rate=10 + Y[:, 0]))
    (warning,) = warnings(job)
    assert (job.spec["series"]["rate"], warning.audience) == ("rate", "board")
    assert "does not agree with FEDFUNDS" in warning.message
    assert "不一致" in warning.in_language("zh-Hant").message


@pytest.mark.parametrize(
    ("name", "column", "values", "looks"),
    [
        ("gdp", "GDPC1", growth("GDPC1", 1, 100), None),
        ("gdp", "GDPC1", growth("GDPC1", 4, 100), "per cent growth on a year earlier"),
        ("gdp", "GDPC1", growth("GDPC1", 1, 400) + 2, "quarterly growth at an annual rate"),
        ("gdp", "GDPC1", growth("GDPC1", 1, 1), "a fraction"),
        ("inflation", "CPIAUCSL", growth("CPIAUCSL", 1, 400), None),
        ("inflation", "CPIAUCSL", US["CPIAUCSL"], "a level"),
        ("unemployment", "UNRATE", US["UNRATE"] / 100, "a fraction"),
    ],
)
def test_a_column_alone_is_judged_by_its_values(name, column, values, looks):
    others = {k: x for k, x in US.items() if k != column}
    found = warnings(prepare("var", {}, dataset(**others, **{name: values})))
    assert [f"look like {looks}" in x.message for x in found] == [True] * bool(looks)


def test_a_dsge_observable_is_compared_with_its_standard(simulated):
    percent = simulated.series["overnight_rate"]
    data = replace(simulated, series={**simulated.series, "R_obs": percent * 0.01})
    job = dsge_job(None, data)
    assert job.spec["series"]["R_obs"] == "overnight_rate/400"
    assert warnings(job)[0].series == ["rate", "R_obs"]
    right = Series(percent.first, percent.values / 400)
    assert not warnings(dsge_job(None, replace(data, series={**data.series, "R_obs": right})))
