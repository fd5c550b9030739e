"""An estimated VAR: its point estimate, draws around it, and its state-space form."""

from dataclasses import dataclass, fields

import numpy as np

from models.arrays import Bundle, Floats, Ints
from models.forecasting.dynamics import Dynamics


@dataclass(frozen=True)
class Posterior:
    """Equation i's estimation error is data_gain[i] @ u[:, i] + prior_gain[i] @ z[:, i].

    Rows of u have the residual covariance, and z is standard normal. So an equation has the spread
    of its normal posterior, and equations err together as their residuals do. With a flat prior
    this is the exact normal-inverse-Wishart posterior.
    """

    coefficients: Floats
    """By regressor and equation."""
    covariance: Floats
    data_gain: Floats
    prior_gain: Floats
    wishart_scale: Floats
    wishart_degrees: Floats

    @classmethod
    def of(cls, fit: Bundle) -> "Posterior":
        return cls(**{item.name: fit.arrays[item.name] for item in fields(cls)})

    @property
    def standard_errors(self) -> Floats:
        from_data = (self.data_gain**2).sum(axis=2).T * np.diag(self.covariance)
        errors: Floats = np.sqrt(from_data + (self.prior_gain**2).sum(axis=2).T)
        return errors

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Coefficients and residual covariances, each with a leading axis of draws."""
        size = len(self.covariance)
        # Bartlett's decomposition of a Wishart draw.
        triangle = np.tril(rng.standard_normal((count, size, size)), -1)
        diagonal = np.arange(size)
        degrees = self.wishart_degrees - diagonal
        triangle[:, diagonal, diagonal] = np.sqrt(rng.chisquare(degrees, (count, size)))
        root = np.linalg.cholesky(self.wishart_scale) @ np.linalg.inv(triangle).mT
        noise = rng.standard_normal((count, self.data_gain.shape[2], size)) @ root.mT
        errors = self.data_gain @ noise.T
        errors += self.prior_gain @ rng.standard_normal((size, self.prior_gain.shape[2], count))
        return self.coefficients + errors.T, root @ root.mT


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
