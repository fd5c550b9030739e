import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg

from tests.models.var.test_classical import coefficients, column
from tests.support.data import abc, checks, dataset, paths, run_var, simulate_var


def by_the_book(y, lags, tightness, own):
    """Each equation as one joint normal of coefficients and data, conditioned directly."""
    periods, size = y.shape
    x = np.hstack([np.ones((periods - lags, 1))] + [y[lags - k : -k] for k in range(1, lags + 1)])
    s = np.array(
        [np.sqrt((AutoReg(c, lags).fit().resid ** 2).sum() / (len(x) - lags - 1)) for c in y.T]
    )
    means, errors, evidence = [], [], 0
    for i in range(size):
        sd = [100 * s[i]] + [
            tightness / lag * (1 if j == i else 0.5 * s[i] / s[j])
            for lag in range(1, lags + 1)
            for j in range(size)
        ]
        prior, mean = np.diag(np.square(sd)), own[i] * np.eye(len(sd))[1 + i]
        spread = x @ prior @ x.T + s[i] ** 2 * np.eye(len(x))
        gain = np.linalg.solve(spread, x @ prior).T
        means.append(mean + gain @ (y[lags:, i] - x @ mean))
        errors.append(np.sqrt(np.diag(prior - gain @ x @ prior)))
        evidence += stats.multivariate_normal(x @ mean, spread).logpdf(y[lags:, i])
    return np.array(means).T, np.array(errors).T, evidence


@pytest.mark.parametrize(("lags", "tightness"), [(4, 0.2), (1, 0.05), (3, 1.5)])
def test_posterior_and_marginal_likelihood_match_direct_conditioning(lags, tightness):
    y = simulate_var() * [1, 10, 0.1]
    own = {"a": 1.0, "b": 0.0, "c": 0.8}
    result = run_var(abc(y), lags=lags, tightness=tightness, own_lag_mean=own, draws=0)
    means, errors, evidence = by_the_book(y, lags, tightness, list(own.values()))
    np.testing.assert_allclose(coefficients(result, "abc", lags), means, rtol=1e-6, atol=1e-8)
    assert result.statistics["log_marginal_likelihood"] == pytest.approx(evidence, abs=1e-6)
    # The data's part of the spread uses the VAR's residual variance, and not the autoregression's.
    variances = column(result, "residual_covariance", "value")[::4]
    ratio = np.sqrt(variances) / column(result, "prior", "residual_sd")
    relative = coefficients(result, "abc", lags, "se") / errors
    assert (relative > np.minimum(ratio, 1) - 1e-4).all()
    assert (relative < np.maximum(ratio, 1) + 1e-4).all()


def test_the_default_tightness_maximises_the_marginal_likelihood():
    y, own = simulate_var(), dict.fromkeys("abc", 0.0)
    result = run_var(abc(y), own_lag_mean=own, draws=0)
    best = result.statistics["tightness"]
    rivals = [*np.geomspace(0.01, 10, 12), 0.99 * best, 1.01 * best]
    assert all(
        by_the_book(y, 4, rival, [0, 0, 0])[2] < result.statistics["log_marginal_likelihood"]
        for rival in rivals
    )
    assert checks(result, "tightness")[0].status == "ok"


def test_a_loose_prior_is_least_squares_and_a_tight_one_a_random_walk():
    y = simulate_var()
    loose, classical = (
        run_var(abc(y), tightness=1e4, draws=0),
        run_var(abc(y), prior="none", draws=0),
    )
    np.testing.assert_allclose(paths(loose, "abc"), paths(classical, "abc"), atol=1e-4)
    tight = run_var(abc(y), tightness=1e-4, own_lag_mean=dict.fromkeys("abc", 1.0), draws=0)
    walk = y[-1] + np.arange(1, 9)[:, None] * np.diff(y[3:], axis=0).mean(axis=0)
    np.testing.assert_allclose(paths(tight, "abc"), walk, atol=1e-3)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.permutations("abc"), st.sampled_from([1e-4, 1.0, 1e6]))
def test_forecasts_do_not_depend_on_order_or_units(seed, order, factor):
    y = simulate_var(seed)
    plain = run_var(abc(y), draws=0)
    other = run_var(abc(y * [1, factor, 1]), series={name: name for name in order}, draws=0)
    np.testing.assert_allclose(paths(other, "abc") / [1, factor, 1], paths(plain, "abc"), atol=1e-5)


def test_growth_forecasts_do_not_depend_on_the_base_of_a_level():
    level = np.exp(np.cumsum(0.2 + simulate_var()[:, :2], axis=0) / 300)
    series = {"a": "100*log(a)", "b": "100*log(b)"}
    index, money = (run_var(abc(level * base), series=series, draws=0) for base in (1, 1e9))
    np.testing.assert_allclose(paths(money, "ab", ".qoq"), paths(index, "ab", ".qoq"), atol=0.01)


def test_levels_are_shrunk_to_a_random_walk_and_growth_rates_to_their_mean():
    rng = np.random.default_rng(0)
    walks = np.cumsum(rng.standard_normal((3, 100)), axis=1)
    data = dataset(x=np.exp(walks[0] / 50), y=np.exp(walks[1] / 50), z=walks[2], e=rng.random(100))
    result = run_var(data, series={"x": "dlog(x)", "y": "log(y)", "z": "z", "e": "e"}, draws=0)
    assert column(result, "prior", "own_lag_mean").tolist() == [0, 1, 1, 0]


def test_more_coefficients_than_observations():
    result = run_var(abc(simulate_var(periods=24, size=8)), draws=200)
    band = result.series["a"].bands["90"]
    assert (np.array(band.lower) < result.series["a"].values).all()
    assert checks(result, "sample")[0].status == "warning"


def drawn_from_the_prior(seed, periods):
    """A Bayesian band claims its coverage on average over the prior, not at each true model."""
    rng = np.random.default_rng(seed)
    first, second = (
        0.2 / lag * (0.5 + 0.5 * np.eye(3)) * rng.standard_normal((3, 3)) for lag in (1, 2)
    )
    y = rng.multivariate_normal(np.ones(3), 0.5 + 0.5 * np.eye(3), periods)
    for t in range(2, periods):
        y[t] += first @ y[t - 1] + second @ y[t - 2]
    return y


@pytest.mark.parametrize(
    ("simulate", "prior"),
    [
        (simulate_var, {"prior": "none"}),
        (drawn_from_the_prior, {"tightness": 0.2, "own_lag_mean": dict.fromkeys("abc", 0.0)}),
    ],
)
def test_bands_cover_outcomes_as_often_as_they_claim(simulate, prior):
    inside = {"68": [], "90": []}
    for seed in range(500):
        y = simulate(seed, periods=84)
        spec = {"lags": 2, "max_lags": 1, "horizon": 4, "irf_horizon": 0, "draws": 400}
        result = run_var(abc(y[:80]), seed=seed, **prior, **spec)
        for level, hits in inside.items():
            bands = [result.series[name].bands[level] for name in "abc"]
            lower, upper = np.array([[b.lower, b.upper] for b in bands]).transpose(1, 2, 0)
            hits.append(((lower < y[80:]) & (y[80:] < upper)).mean())
    for level, hits in inside.items():
        assert abs(np.mean(hits) - int(level) / 100) < 3 * stats.sem(hits)
