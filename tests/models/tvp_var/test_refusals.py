"""Bad input is refused before it is queued, with the reason."""

import numpy as np
import pytest

from models.errors import InputError
from models.running import prepare
from models.tvp_var.limits import MAX_KEPT_NUMBERS
from tests.support.data import abc, dataset, refusal, simulate_var

Y = simulate_var(0, periods=100, size=5)


def spoilt(rows, column, value):
    y = Y.copy()
    y[rows, column] = value
    return y


@pytest.mark.parametrize(
    ("y", "spec", "code", "words"),
    [
        (Y[:50], {}, "too-few-observations", "training period takes 40"),
        (Y[:3], {"lags": "aic", "hp_smoothing": 1600}, "too-few-observations", "sample has 2"),
        (Y, {"lags": 7}, "too-few-observations", "at least 43, not 40"),
        (spoilt(60, 1, np.nan), {}, "gap-in-series", "inside b: it is missing in 2015Q1"),
        (spoilt(5, 1, np.nan), {}, "gap-in-series", "missing in 2001Q2"),
        (spoilt(slice(None), 4, 0), {"standardise": True}, "collinear-series", "constant"),
        (spoilt(slice(45), 4, 0), {}, "collinear-series", "training period, 2000Q1 to 2010Q2"),
        (spoilt(slice(None), 4, Y[:, 0] - Y[:, 1]), {}, "collinear-series", "e is a linear"),
        (Y + 1e6, {}, "wrong-units", "set `standardise`"),
        (Y * 1e45, {}, "wrong-units", "series.a"),
        (Y, {"prior": "primiceri"}, "improper-prior", "more than 54 degrees of freedom and has 40"),
        (Y, {"scales": {"relations": {"degrees": 9}}}, "improper-prior", "dimension 10"),
        (Y, {"scales": {"volatility": {"degrees": 0}}}, "improper-prior", "volatility"),
        (Y, {"scales": {"volatility": {"drift": 0}}}, "bad-spec", "scales.volatility.drift"),
        (
            Y,
            {"constant": ["relations"], "scales": {"relations": {"drift": 1}}},
            "bad-spec",
            "no effect",
        ),
        (Y, {"pattern": {"a": ["b"], "b": ["a"]}}, "unidentified-pattern", "a and b"),
        (Y, {"pattern": {"a": ["z"]}}, "bad-spec", "'z' is not one of"),
        (Y, {"pattern": {"a": ["a"]}}, "bad-spec", "itself"),
        (Y, {"lags": 11}, "too-large", "280 coefficients, and the limit is 260"),
        (simulate_var(0, 1100), {}, "too-large", "1,058 estimated dates"),
        (simulate_var(0, 500), {"irf_horizon": 60}, "too-large", "responses"),
        (Y, {"draws": 20_000, "horizon": 60}, "too-large", "forecast draws"),
        (Y, {"shock": "rate"}, "bad-spec", "'rate' is not one of"),
        (Y, {"shock_size": 0}, "bad-spec", "size 0"),
        (Y, {"sweeps": 100, "thin": 20}, "bad-spec", "keeps 5"),
        (Y, {"compare": [{"first": "2005Q1", "last": "2020Q1"}]}, "bad-period", "from 2010Q3"),
        (Y, {"compare": [{"first": "2015-01", "last": "2020Q1"}]}, "bad-period", "compare[0]"),
    ],
)
def test_refusals(job, y, spec, code, words):
    with pytest.raises(InputError) as raised:
        job(abc(y), **spec)
    assert raised.value.code == code
    assert words in str(raised.value)


def test_enough_degrees_make_primiceris_prior_proper(job):
    scales = {"coefficients": {"degrees": 56}}
    assert job(abc(Y), prior="primiceri", scales=scales).problem.model.priors[0].degrees[0] == 56


def test_the_default_variables_are_named_when_the_data_lack_them():
    assert "Name your own in `series`" in refusal("tvp-var", {}, abc(Y)).message


def test_columns_named_like_the_defaults_are_taken():
    names = ["gdp_growth", "inflation", "unemployment", "rate", "money_growth"]
    data = dataset(**dict(zip(names[::-1], Y.T, strict=True)))
    spec = prepare("tvp-var", {}, data).spec
    assert (list(spec["series"].values()), spec["shock"]) == (names, "rate")


def test_a_guessed_policy_rate_is_a_warning(job):
    run = job(abc(Y), shock=None)
    assert run.spec["shock"] == "e"
    assert [(check.name, check.status) for check in run.problem.checks] == [("shock", "warning")]


@pytest.mark.parametrize("thin", [None, 1])
@pytest.mark.parametrize("chains", [1, 8])
def test_what_is_kept_is_bounded_whatever_the_sweeps(job, thin, chains):
    one = job(abc(Y), sweeps=10, burn=0).run_part(0, 0, [])
    numbers = sum(array.size for array in one.arrays.values()) / 10
    run = job(abc(Y), sweeps=10_000_000, thin=thin, chains=chains)
    assert 2000 <= chains * (10_000_000 // run.spec["thin"]) <= MAX_KEPT_NUMBERS / numbers
    assert [check.name for check in run.problem.checks] == (["thin"] if thin else [])
