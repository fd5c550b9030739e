"""The tests and scores against R's, to 1e-8."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.backtest import measures


@pytest.fixture(scope="module")
def folder(reference):
    return reference / "specs" / "evaluation"


@pytest.fixture(scope="module")
def expected(folder):
    return json.loads((folder / "reference.json").read_text())


@pytest.fixture(scope="module")
def table(folder):
    return np.genfromtxt(folder / "forecast_errors.csv", delimiter=",", names=True)


def gaps(table, case):
    first, second = (np.abs(table[f"error_{x}"]) ** case["power"] for x in case["pair"].split("_"))
    return first - second


def close(verdict, statistic, p):
    return (verdict.statistic, verdict.p) == pytest.approx((statistic, p), abs=1e-8)


def test_diebold_mariano(table, expected):
    cases = [x for x in expected["diebold_mariano"]["cases"] if x["estimator"] == "acf"]
    assert any(case["fell_back_to_h1"] for case in cases)
    for case in cases:
        verdict = measures.diebold_mariano(gaps(table, case), case["h"])
        assert close(verdict, case["statistic"], case["p_two_sided"])
        assert bool(verdict.note) == case["fell_back_to_h1"]


def test_giacomini_white(table, expected):
    for case in expected["giacomini_white"]:
        for kind in ("conditional", "unconditional"):
            verdict = measures.giacomini_white(gaps(table, case), case["h"], kind == "conditional")
            assert close(verdict, case[kind]["statistic"], case[kind]["p"])


def test_mincer_zarnowitz(table, expected):
    for name, case in expected["mincer_zarnowitz"].items():
        pair, robust = (table["actual"], table[f"forecast_{name}"]), case["newey_west_3"]
        assert measures.outcome_line(*pair) == pytest.approx(
            (case["intercept"], case["slope"]), abs=1e-8
        )
        assert close(measures.mincer_zarnowitz(*pair), case["F"], case["p"])
        assert close(measures.mincer_zarnowitz(*pair, 3), robust["F"], robust["p"])


def test_crps(folder, expected):
    draws = np.loadtxt(folder / "forecast_sample.csv", delimiter=",", skiprows=1)[:, 1]
    for case in expected["crps"]["cases"]:
        assert measures.crps(draws, case["actual"]) == pytest.approx(case["empirical"], abs=1e-8)


@given(st.lists(st.floats(-100, 100), min_size=2, max_size=20))
def test_crps_is_its_definition(numbers):
    actual, *draws = numbers
    draws = np.array(draws)
    direct = np.abs(draws - actual).mean() - np.abs(draws[:, None] - draws).mean() / 2
    assert measures.crps(draws, actual) == pytest.approx(direct, abs=1e-9)


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        (lambda: measures.diebold_mariano(np.arange(5.0), 1), "There are 5 errors"),
        (lambda: measures.diebold_mariano(np.zeros(20), 1), "never differ"),
        (lambda: measures.diebold_mariano(np.full(12, 0.1), 1), "never differ"),
        (lambda: measures.giacomini_white(np.arange(12.0), 6, True), "There are 6 errors"),
        (lambda: measures.giacomini_white(np.zeros(20), 1, False), "do not vary"),
        (lambda: measures.mincer_zarnowitz(np.arange(20.0), np.ones(20)), "never changes"),
    ],
)
def test_what_cannot_be_tested_says_why(test, reason):
    with pytest.raises(measures.Untestable, match=reason):
        test()
