import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.arrays import Bundle
from models.engine import Work
from models.errors import InputError
from models.tvp_var.forecast import DriftingVar, forecast_draws
from tests.support.data import abc, checks, numbers, simulate_var

Y = simulate_var(2, periods=80)


def drawn(run, fit):
    return forecast_draws(run.problem, fit, Work(np.random.default_rng(0), lambda *_: None))


@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 4))
def test_paths_follow_each_steps_own_equations(seed, size, lags):
    rng = np.random.default_rng(seed)
    coefficients = 0.4 * rng.standard_normal((2, 5, size, 1 + size * lags))
    impact, past = rng.standard_normal((2, 5, size, size)), rng.standard_normal((lags, size))
    shocks, scale = rng.standard_normal((2, 5, size)), rng.uniform(1, 3, 5)
    model, y = DriftingVar(coefficients, impact, past[::-1].ravel()), list(past)
    for t in range(5):
        x = np.concatenate([[1], *y[: -lags - 1 : -1]])
        y.append(coefficients[1, t] @ x + scale[t] * impact[1, t] @ shocks[1, t])
    effect = model.effect(shocks.reshape(2, -1), scale)
    np.testing.assert_allclose((model.mean(5) + effect)[1], y[lags:], atol=1e-10)
    steps, variables = np.array([0, 3, 2]), rng.integers(size, size=3)
    rows = model.sensitivity(steps, variables, scale)
    np.testing.assert_allclose(rows[1] @ shocks[1].ravel(), effect[1, steps, variables], atol=1e-10)


@pytest.mark.parametrize("age", [0, 6])
def test_the_parameters_go_on_drifting_from_the_fits_last_date(job, age):
    """y is a constant that takes steps of s.d. 2, plus a shock whose log variance takes 0.3."""
    fit, _ = job(abc(Y[: 80 - age, :1]), lags=1).run()
    known = {
        "coefficients": [[5.0, 0]],
        "coefficients_root": [[2.0, 0, 0]],
        "relations": [[]],
        "relations_root": [[]],
        "volatility": [[np.log(9)]],
        "volatility_root": [[0.3]],
    }
    fit = Bundle({**fit.arrays, **{name: np.array(x) for name, x in known.items()}}, fit.facts)
    paths, first = drawn(job(abc(Y[:, :1]), lags=1, draws=20_000), fit)
    steps = age + np.arange(1, 9)
    assert str(first) == "2020Q1"
    np.testing.assert_allclose(paths.baseline[0], 5, atol=0.2)
    variances = 4 * steps + 9 * np.exp(0.09 * steps / 2)
    np.testing.assert_allclose(paths.baseline[1:, :, 0].var(axis=0), variances, rtol=0.04)


def test_early_releases_condition_each_draw_through_its_own_relations(job):
    def ragged(surprise):
        y = Y.copy()
        y[-1] = Y[-1, 0] + surprise, np.nan, np.nan
        return job(abc(y), constant=["relations"], draws=120)

    fit, result = ragged(0).run()
    assert result.series["a.volatility"].periods[-1] == "2019Q3"
    assert result.series["b.nowcast"].periods == ["2019Q4"]
    assert result.series["b"].periods[0] == "2020Q1"
    calm, surprised = (drawn(ragged(size), fit)[0].baseline[1:, 0] for size in (0, 4))
    assert (calm[:, 0] == Y[-1, 0]).all()
    effects = -fit.arrays["relations"][:, 0].repeat(2)
    np.testing.assert_allclose((surprised - calm)[:, 1], 4 * effects, atol=1e-10)


def test_values_are_medians_of_each_paths_own_growth(job):
    level = 100 * np.exp(Y[:, :1].cumsum(axis=0) / 100)
    series = {"a": "100*dlog(a)"}
    result = job(abc(level), series=series, bands=[0.01], draws=2000).run()[1]
    for name in ("a", "a.level", "a.yoy", "a.annual"):
        (edges,) = result.series[name].bands.values()
        assert (edges.lower < numbers(result, name)).all()
        assert (numbers(result, name) < edges.upper).all()


def test_a_stored_fit_serves_later_data_with_a_warning_and_never_earlier(job):
    fit, old = job(abc(Y[:76])).run()
    new = job(abc(Y)).report(fit)
    assert not checks(old, "old_estimate")
    assert "4 period(s)" in checks(new, "old_estimate")[0].message
    assert new.series["a"].periods[0] == "2020Q1"
    assert new.tables["irf"] == old.tables["irf"]
    with pytest.raises(InputError, match="parameters of 2018Q4"):
        job(abc(Y[:75])).report(fit)
    with pytest.raises(InputError, match="estimate is of a, b and c"):
        job(abc(Y[:, :2])).report(fit)
