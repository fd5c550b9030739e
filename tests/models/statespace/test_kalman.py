import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core.registry import CPUDispatcher
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from models.errors import NumericalError
from models.statespace import filtering, rows, smoothing
from models.statespace.kalman import (
    SingularError,
    draw_states,
    kalman_filter,
    log_likelihood,
    smooth,
)
from models.statespace.system import Start, System
from tests.support import ROOT


def random_case(seed, trends, varying, periods=25, series=3, stable=3):
    """Random-walk trends, the first with a drift if there are two, beside a stable block."""
    rng = np.random.default_rng(seed)
    states = trends + stable
    transition = np.eye(states)
    block = rng.standard_normal((stable, stable))
    transition[trends:, trends:] = 0.8 * block / np.abs(np.linalg.eigvals(block)).max()
    if trends > 1:
        transition[0, 1] = 1
    time = (periods,) if varying else ()
    loading = rng.uniform(0.5, 1.5, (*time, series, states)) * rng.choice([-1, 1], (series, states))
    loading[..., 1:2] = 0
    system = System(
        transition=transition,
        impact=0.5 * rng.standard_normal((states, states - 1)),
        loading=loading,
        intercept=rng.standard_normal((*time, states)),
        offset=rng.standard_normal((*time, series)),
        noise_variance=rng.uniform(0.2, 1, (*time, series)),
        shock_scale=rng.uniform(0.5, 2, periods) if varying else None,
    )
    y = 2 * rng.standard_normal((periods, series))
    y[rng.random(y.shape) < 0.25] = np.nan
    y[rng.integers(periods)] = np.nan
    return system, Start.stationary(system, np.arange(states) < trends), y


def by_statsmodels(system, start, y):
    (periods, series), (states, shocks) = y.shape, system.impact.shape

    def timed(value, *shape, ahead=False):
        """Theirs has time last, and dates a transition by the period that it leaves."""
        value = np.broadcast_to(value, (periods, *shape))
        return np.moveaxis(np.roll(value, -1, axis=0) if ahead else value, 0, -1).copy()

    scale = np.ones(periods) if system.shock_scale is None else system.shock_scale
    model = KalmanSmoother(series, states, shocks, tolerance=0)
    model.bind(np.ascontiguousarray(y))
    model["transition"], model["selection"] = system.transition, system.impact
    model["state_cov"] = timed(
        scale[:, None, None] ** 2 * np.eye(shocks), shocks, shocks, ahead=True
    )
    model["state_intercept"] = timed(system.intercept, states, ahead=True)
    model["design"] = timed(system.loading, series, states)
    model["obs_intercept"] = timed(system.offset, series)
    model["obs_cov"] = timed(system.noise_variance[..., None] * np.eye(series), series, series)
    trends = int(start.diffuse.sum())
    initial = Initialization(states)
    if trends:
        initial.set((0, trends), "diffuse")
    known = {"constant": start.mean[trends:], "stationary_cov": start.covariance[trends:, trends:]}
    initial.set((trends, states), "known", **known)
    model.initialize(initial)
    model.filter_univariate = True
    return model.smooth(), scale


def joint_normal(system, start, y):
    """All states given all data, with a flat prior on the diffuse ones, by dense algebra."""
    periods, (states, shocks) = len(y), system.impact.shape
    scale = np.ones(periods) if system.shock_scale is None else system.shock_scale
    values, vectors = np.linalg.eigh(start.covariance)
    flat = np.eye(states)[:, start.diffuse]
    first = np.hstack([flat, vectors * np.sqrt(values.clip(0))])
    width = first.shape[1]
    maps, means = np.zeros((periods, states, width + periods * shocks)), np.zeros((periods, states))
    maps[0, :, :width], means[0] = first, start.mean
    for t in range(1, periods):
        maps[t] = system.transition @ maps[t - 1]
        maps[t, :, width + t * shocks : width + (t + 1) * shocks] = scale[t] * system.impact
        intercept = np.broadcast_to(system.intercept, means.shape)[t]
        means[t] = intercept + system.transition @ means[t - 1]
    seen = ~np.isnan(y)
    sd = np.sqrt(np.broadcast_to(system.noise_variance, y.shape))[seen]
    design = (system.loading @ maps)[seen] / sd[:, None]
    surprise = (y - system.offset - (system.loading @ means[..., None])[..., 0])[seen] / sd
    prior = np.diag(np.arange(maps.shape[2]) >= flat.shape[1])
    covariance = np.linalg.inv(design.T @ design + prior)
    stacked = maps.reshape(periods * states, -1)
    mean = means + maps @ covariance @ design.T @ surprise
    return mean, stacked @ covariance @ stacked.T


cases = given(st.integers(0, 10_000), st.integers(0, 3), st.booleans())


@cases
def test_filter_and_smoother_agree_with_statsmodels(seed, trends, varying):
    system, start, y = random_case(seed, trends, varying)
    theirs, scale = by_statsmodels(system, start, y)
    filtered = kalman_filter(system, start, y)
    smoothed = smooth(filtered)

    def same(ours, other):
        np.testing.assert_allclose(ours, other, rtol=1e-6, atol=1e-7)

    same(filtered.log_densities, theirs.llf_obs)
    assert log_likelihood(system, start, y) == filtered.log_likelihood
    same(filtered.means, theirs.filtered_state.T)
    same(filtered.covariances, theirs.filtered_state_cov.T)
    same(smoothed.means, theirs.smoothed_state.T)
    same(smoothed.shocks[1:], theirs.smoothed_state_disturbance.T[:-1] / scale[1:, None])
    # While the start is diffuse, the covariances are held to the joint normal instead (below).
    after = slice(theirs.nobs_diffuse, None)
    same(smoothed.covariances[after], theirs.smoothed_state_cov.T[after])
    assert not filtered.unknown[after].any()


@cases
def test_smoother_agrees_with_the_joint_normal(seed, trends, varying):
    system, start, y = random_case(seed, trends, varying)
    smoothed = smooth(kalman_filter(system, start, y))
    mean, covariance = joint_normal(system, start, y)
    periods, states = mean.shape
    blocks = np.einsum("titj->tij", covariance.reshape(periods, states, periods, states))
    np.testing.assert_allclose(smoothed.means, mean, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(smoothed.covariances, blocks, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(("trends", "varying"), [(0, False), (2, False), (3, True)])
def test_draws_have_the_joint_mean_and_covariance(trends, varying):
    system, start, y = random_case(1, trends, varying, periods=8)
    count = 20_000
    draws = draw_states(kalman_filter(system, start, y), count, np.random.default_rng(0))
    mean, covariance = joint_normal(system, start, y)
    sd = np.sqrt(np.diag(covariance))
    # Five standard errors of a sample mean and of a sample covariance, across periods too.
    assert (np.abs(draws.mean(axis=0) - mean).ravel() / sd).max() < 5 / np.sqrt(count)
    error = (np.cov(draws.reshape(count, -1).T) - covariance) / np.outer(sd, sd)
    assert np.abs(error).max() < 5 * np.sqrt(2 / count)


def trend(noise=None):
    return System(
        transition=np.array([[1.0, 1.0], [0.0, 1.0]]),
        impact=np.array([[0.0], [1.0]]),
        loading=np.array([[1.0, 0.0]]),
        noise_variance=noise,
    )


def test_a_smooth_trend_is_the_hp_filter(us):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    y = 100 * np.log(us.series["realgdp"].values)
    system = trend(np.array([1600.0]))
    filtered = kalman_filter(system, Start.stationary(system, np.ones(2, bool)), y[:, None])
    np.testing.assert_allclose(smooth(filtered).means[:, 0], hpfilter(y, 1600)[1], atol=1e-7)
    assert filtered.unknown[:3].tolist() == [[False, True], [False, False], [False, False]]
    assert np.isnan(filtered.standardised_errors[:3, 0]).tolist() == [True, True, False]


@pytest.mark.parametrize("level", [0.001, 800, 1500])
def test_diffuse_coefficients_are_least_squares_whatever_the_regressors_size(level):
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(100), level * (1 + np.arange(100) / 1000)])
    y = x @ [2, 0.5] + rng.standard_normal(100)
    system = System(
        transition=np.eye(2), impact=np.zeros((2, 1)), loading=x[:, None], noise_variance=np.ones(1)
    )
    filtered = kalman_filter(system, Start.stationary(system, np.ones(2, bool)), y[:, None])
    exact, squares, *_ = np.linalg.lstsq(x, y)
    np.testing.assert_allclose(filtered.means[-1], exact, rtol=1e-6)
    expected = -(100 * np.log(2 * np.pi) + np.linalg.slogdet(x.T @ x)[1] + squares[0]) / 2
    assert filtered.log_likelihood == pytest.approx(expected, abs=1e-6)


def test_draws_pass_through_values_observed_without_noise():
    system, y = trend(), np.array([[1.0], [np.nan], [2.0], [4.0], [np.nan], [3.0]])
    filtered = kalman_filter(system, Start.stationary(system, np.ones(2, bool)), y)
    levels = draw_states(filtered, 50, np.random.default_rng(0))[..., 0]
    np.testing.assert_allclose(levels[:, [0, 2, 3, 5]], np.tile([1, 2, 4, 3], (50, 1)), atol=1e-9)
    assert levels[:, 4].std() > 0.1


def test_a_start_before_the_sample_is_a_missing_first_period():
    system, start, y = random_case(3, 0, False)
    padded = np.vstack([np.full(3, np.nan), y])
    moved = Start.after(system, start.mean + 1, 2 * start.covariance)
    assert log_likelihood(system, moved, y) == pytest.approx(
        log_likelihood(system, Start(start.mean + 1, 2 * start.covariance), padded), abs=1e-10
    )


def test_more_series_than_shocks_is_reported_in_the_period_where_it_bites():
    system = System(
        transition=np.array([[0.5]]), impact=np.array([[0.7]]), loading=np.array([[1.0], [0.3]])
    )
    y = np.array([[1.0, np.nan], [np.nan, 0.2], [0.5, 0.4]])
    assert np.isfinite(log_likelihood(system, Start.stationary(system), y[:2]))
    with pytest.raises(SingularError, match=r"period 3 .* series 2"):
        log_likelihood(system, Start.stationary(system), y)


def test_what_cannot_be_computed_is_refused():
    system, diffuse = trend(np.ones(1)), np.ones(2, bool)
    start = Start.stationary(system, diffuse)
    with pytest.raises(NumericalError, match="never pin down"):
        smooth(kalman_filter(system, start, np.array([[1.0], [np.nan]])))
    with pytest.raises(NumericalError, match="no stationary distribution"):
        Start.stationary(system)
    with pytest.raises(NumericalError, match="not finite"):
        log_likelihood(replace(system, impact=np.full((2, 1), np.nan)), start, np.ones((4, 1)))
    with pytest.raises(ValueError, match="loading has shape"):
        log_likelihood(system, start, np.ones((4, 2)))


def test_kernels_release_the_gil():
    compiled = [
        x
        for m in (filtering, rows, smoothing)
        for x in vars(m).values()
        if isinstance(x, CPUDispatcher)
    ]
    assert compiled
    assert all(item.targetoptions["nogil"] for item in compiled)


def test_a_second_process_loads_the_kernels_instead_of_compiling():
    system, start, y = random_case(0, 1, False)
    log_likelihood(system, start, y)
    script = (
        "import numpy as np; from models.statespace import filtering, kalman, system as s\n"
        "one = np.ones((1, 1)); model = s.System(transition=one, impact=one, loading=one)\n"
        "kalman.log_likelihood(model, s.Start(np.zeros(1), one), one)\n"
        "stats = filtering.filter_pass.stats\n"
        "print(len(stats.cache_hits), len(stats.cache_misses))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=os.environ, capture_output=True, text=True
    )
    assert done.stdout.split() == ["1", "0"], done.stderr
