"""The compiled smoother against the posterior of the whole path, written out as one regression."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from models.tvp_var.smoother import Measurements, Walk, draw_path, mean_path


def case(seed, dates, size, states, rotated=True, drifts=True):
    rng = np.random.default_rng(seed)
    first, step = np.tril(rng.standard_normal((2, states, states)))
    equations, columns = np.nonzero(rng.random((size, states)) < 0.6)
    rotation = np.eye(size) + 0.3 * rng.standard_normal((dates, size, size))
    return Walk(rng.standard_normal(states), first, 0.3 * drifts * step), Measurements(
        rng.standard_normal((dates, size)),
        rng.standard_normal((dates, len(equations))),
        equations.copy(),
        columns.copy(),
        rng.uniform(0.2, 2, (dates, size)),
        *([rotation] if rotated else []),
    )


def posterior(walk, seen):
    dates, size = seen.y.shape
    ages = np.minimum.outer(np.arange(dates), np.arange(dates))
    prior = np.kron(np.ones_like(ages), walk.first_root @ walk.first_root.T)
    prior += np.kron(ages, walk.step_root @ walk.step_root.T)
    design = np.zeros((dates, size, len(walk.mean)))
    design[:, seen.equations, seen.states] = seen.regressors
    rotation = block_diag(*seen.rotation) if len(seen.rotation) else np.eye(dates * size)
    design, y, mean = rotation @ block_diag(*design), seen.y.ravel(), np.tile(walk.mean, dates)
    spread = design @ prior @ design.T + np.diag(seen.variances.ravel())
    gain = np.linalg.solve(spread, design @ prior).T
    return mean + gain @ (rotation @ y - design @ mean), prior - gain @ design @ prior


@given(
    st.integers(0, 999),
    st.integers(1, 8),
    st.integers(1, 11),
    st.integers(1, 13),
    st.booleans(),
    st.booleans(),
)
def test_the_mean_is_the_posteriors(seed, dates, size, states, rotated, drifts):
    walk, seen = case(seed, dates, size, states, rotated, drifts)
    np.testing.assert_allclose(mean_path(walk, seen).ravel(), posterior(walk, seen)[0], atol=1e-8)


class Chosen:
    """A generator whose normals are given, which lays bare a draw's linear dependence on them."""

    def __init__(self, values):
        self.values = values

    def standard_normal(self, shape):
        taken, self.values = np.split(self.values, [np.prod(shape)])
        return taken.reshape(shape)


@given(st.integers(0, 999), st.booleans())
def test_draws_have_exactly_the_posteriors_covariance(seed, rotated):
    walk, seen = case(seed, 4, 2, 3, rotated)
    mean, covariance = posterior(walk, seen)
    moves = np.array([draw_path(walk, seen, Chosen(z)).ravel() - mean for z in np.eye(4 * 5)])
    np.testing.assert_allclose(moves.T @ moves, covariance, atol=1e-9)
