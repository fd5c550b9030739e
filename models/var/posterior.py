"""An estimated VAR: its point estimate, and draws around it."""

from dataclasses import dataclass, fields

import numpy as np

from models.arrays import Bundle, Floats
from models.autoregression.companion import inverse_wishart_roots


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
        root = inverse_wishart_roots(self.wishart_scale, self.wishart_degrees, count, rng)
        noise = rng.standard_normal((count, self.data_gain.shape[2], size)) @ root.mT
        errors = self.data_gain @ noise.T
        errors += self.prior_gain @ rng.standard_normal((size, self.prior_gain.shape[2], count))
        return self.coefficients + errors.T, root @ root.mT
