"""A VAR's coefficients and residual covariance: draws of them, and their state-space form."""

import numpy as np

from models.arrays import Floats, Ints, Mask
from models.forecasting.dynamics import Dynamics
from models.messages import Message
from models.results import Check


def inverse_wishart_roots(
    scale: Floats, degrees: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Matrices R such that R @ R.T is an inverse-Wishart draw, by Bartlett's decomposition.

    `scale` and `degrees` may have a leading axis of draws.
    """
    size = scale.shape[-1]
    triangle = np.tril(rng.standard_normal((count, size, size)), -1)
    diagonal = np.arange(size)
    squares = rng.chisquare(degrees[..., None] - diagonal, (count, size))
    triangle[:, diagonal, diagonal] = np.sqrt(squares)
    roots: Floats = np.linalg.cholesky(scale) @ np.linalg.inv(triangle).mT
    return roots


def identification_order(foreign: Mask) -> Ints:
    """The given order with the foreign block first, or domestic shocks would move it at once."""
    return np.argsort(~foreign, kind="stable")


def companion_form(
    coefficients: Floats, covariance: Floats, order: Ints, state: Floats
) -> Dynamics:
    """The state is the latest values, then their lags. Shocks are recursive in `order`."""
    count, regressors, size = coefficients.shape
    states = regressors - 1
    transition = np.tile(np.eye(states, k=-size), (count, 1, 1))
    transition[:, :size] = coefficients[:, 1:].mT
    intercept, impact = np.zeros((count, states)), np.zeros((count, states, size))
    intercept[:, :size] = coefficients[:, 0]
    impact[:, order[:, None], order] = np.linalg.cholesky(covariance[:, order[:, None], order])
    return Dynamics(
        transition=transition,
        intercept=intercept,
        impact=impact,
        loading=np.broadcast_to(np.eye(size, states), (count, size, states)),
        offset=np.zeros((count, size)),
        state=np.broadcast_to(state, (count, states)),
        spread=np.zeros((count, states, 0)),
    )


def stability(root: float) -> Check:
    message = Message("The largest root has modulus {root:.4f}.", root=root)
    if root < 1:
        return Check.ok("stability", message)
    advice = Message(
        "Shocks never die out. Difference trending series, or rely on short horizons only."
    )
    return Check.warning("stability", message, advice)
