"""The quick solver and filter, against the plain ones and against first principles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from models.dsge.likelihood import Observations, last_state, log_likelihood
from models.dsge.model import build_model
from models.dsge.solution import solve, solve_near
from models.errors import NumericalError
from models.sampling.priors import Priors
from tests.support.dsge import GROWTH, NEW_KEYNESIAN, SIMULATED, job, keynesian_data


def exact(model, values):
    try:
        return solve(model, values)
    except NumericalError:
        return None


def assert_same(ours, theirs, tolerance):
    assert (ours is None) == (theirs is None)
    if ours:
        for name, matrix in vars(theirs).items():
            assert_allclose(vars(ours)[name], matrix, atol=tolerance * (1 + np.abs(matrix).max()))


def test_doubling_agrees_with_qz_across_the_prior():
    calibration = job(estimate="mode").problem.calibration
    economy, rng = calibration.economy, np.random.default_rng(0)
    grid, solved = Priors(calibration.priors).quantiles(rng.random(4000)), 0
    for _ in range(60):
        values = calibration.values(grid[rng.integers(4000, size=34), np.arange(34)])
        values[economy.model.value_names.index("r_pi")] = rng.uniform(0.7, 1.6)
        theirs = exact(economy.model, values)
        assert_same(solve_near(economy.model, values, economy.near), theirs, 1e-8)
        solved += theirs is not None
    assert 20 < solved < 55


@given(st.integers(0, 10_000))
def test_solutions_of_generated_models_satisfy_them(seed):
    rng = np.random.default_rng(seed)
    size, dates = int(rng.integers(1, 5)), np.arange(-3, 4)
    weights = rng.normal(size=(7, size, size)) * (rng.random((7, size, size)) < 0.3)
    terms = [
        "".join(f" + scale*({w:.17g})*x{j}({dates[d]})" for (d, j), w in np.ndenumerate(row) if w)
        for row in weights.transpose(1, 0, 2)
    ]
    model = build_model(
        f"var {' '.join(f'x{i}' for i in range(size))}; varexo e; parameters scale; model;"
        + "".join(f"x{i} = {i + 1}*e{terms[i]};" for i in range(size))
        + "end;"
    )
    scale = rng.uniform(0.1, 0.8)
    values = np.array([scale, 1.0])
    found = solve_near(model, values, solve(model, np.array([0.01, 1.0])))
    assert_same(found, exact(model, values), 1e-7)
    if found:
        path = [np.zeros(model.size)] * 3 + [found.impact[:, 0]]
        for _ in range(10):
            path.append(found.transition @ path[-1][model.lagged])
        x = np.array(path)[:, :size]
        for t in range(3, 11):
            right = scale * np.einsum("dij,dj->i", weights, x[t + dates])
            assert_allclose(x[t], right + (t == 3) * np.arange(1, size + 1), atol=1e-7)


def test_derivatives_are_those_of_the_residuals():
    model = build_model(GROWTH)
    values = np.array([model.file.values({}).get(x, 0.0) for x in model.value_names])
    setting, count = model.steady(values[None])[0], len(model.titles)
    setting[model.levels] += 0.2
    outputs = model.linear(setting[None])[0]
    jacobian = np.bincount(model.static_cells, outputs[count:])[: count**2].reshape(count, count)
    steps = 1e-6 * np.eye(len(setting))[model.levels]
    differences = (model.linear(setting + steps) - model.linear(setting - steps))[:, :count] / 2e-6
    assert_allclose(jacobian, differences.T, atol=1e-7)


@pytest.mark.parametrize("irregular_from", [0, 7, 13, 14])
def test_the_filter_is_the_joint_normal_density(irregular_from):
    solved = job(NEW_KEYNESIAN, keynesian_data()).problem.economy.calibrated
    rng, periods, before = np.random.default_rng(1), 14, 150
    y, scale = rng.standard_normal((periods, 3)), np.ones(periods)
    y[irregular_from::3, 1], scale[irregular_from + 1 :: 4] = np.nan, 3
    sizes, paths = np.append(np.ones(before), scale), solved.responses(before + periods)
    # Every row of every period, as a sum over all the shocks so far.
    loadings = np.array(
        [
            np.hstack([paths[t - s] * size * (s <= t) for s, size in enumerate(sizes)])
            for t in range(before, before + periods)
        ]
    )
    seen, states = np.isfinite(y), loadings[-1, solved.states]
    rows, data = loadings[:, solved.observed][seen], Observations(y, scale, None)
    expected = multivariate_normal(cov=rows @ rows.T).logpdf(y[seen])
    assert log_likelihood(solved, data) == pytest.approx(expected, abs=1e-8)
    gain = states @ rows.T @ np.linalg.inv(rows @ rows.T)
    mean, covariance = last_state(solved, data)
    assert_allclose(mean, gain @ y[seen], atol=1e-9)
    assert_allclose(covariance, (states - gain @ rows) @ states.T, atol=1e-9)


def test_the_quick_filter_keeps_its_digits_on_a_long_persistent_sample():
    problem = job(parameters={"rho_j": 0.9995, "rho_a": 0.999}).problem
    y = np.tile(np.column_stack([x.values for x in SIMULATED.series.values()]), (4, 1))
    quick = Observations(y, np.ones(len(y)), None)
    plain = Observations(np.vstack([np.full(10, np.nan), y]), np.ones(len(y) + 1), None)
    assert (quick.regular, plain.regular) == (320, 0)
    solved = problem.economy.calibrated
    assert log_likelihood(solved, quick) == pytest.approx(log_likelihood(solved, plain), abs=1e-6)
