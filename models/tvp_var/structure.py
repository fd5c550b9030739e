"""What draws of the states mean at one date, in the data's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.tvp_var.identification import Pattern
from models.tvp_var.observations import Units


@dataclass(frozen=True)
class Structure:
    """Every array has leading axes of draws."""

    coefficients: Floats
    """By equation and regressor."""
    effects: Floats
    """−α: what a unit surprise in one variable adds to another in the same period."""
    shock_sd: Floats
    impact: Floats
    """By variable and shock, for one standard deviation."""

    @classmethod
    def of(cls, states: Sequence[Floats], pattern: Pattern, units: Units) -> "Structure":
        coefficients, relations, log_variances = states
        relations = relations * units.scale[pattern.rows] / units.scale[pattern.columns]
        shock_sd = np.exp(log_variances / 2) * units.scale
        impact = pattern.inverse(relations) * shock_sd[..., None, :]
        return cls(units.coefficients(coefficients), -relations, shock_sd, impact)

    @property
    def residual_sd(self) -> Floats:
        return np.asarray(np.linalg.norm(self.impact, axis=-1))

    def responses(self, shock: int, size: float | None, horizon: int) -> Floats:
        """By draw, horizon and variable, if the coefficients stay as they are at this date."""
        count, variables, regressors = self.coefficients.shape
        impact = self.impact[..., shock]
        if size is not None:
            impact = size * (impact / impact[:, shock, None])
        # The latest comes first, so that the lags of any horizon are one slice.
        path = np.zeros((count, horizon * variables + regressors - 1))
        path[:, horizon * variables :][:, :variables] = impact
        for end in range(horizon * variables, 0, -variables):
            lags = path[:, end : end + regressors - 1]
            path[:, end - variables : end] = np.einsum(
                "dij,dj->di", self.coefficients[..., 1:], lags
            )
        return path.reshape(count, -1, variables)[:, horizon::-1]

    def largest_roots(self, draws: slice) -> Floats:
        slopes = self.coefficients[draws, :, 1:]
        count, variables, states = slopes.shape
        companion = np.tile(np.eye(states, k=-variables), (count, 1, 1))
        companion[:, :variables] = slopes
        return np.asarray(np.abs(np.linalg.eigvals(companion)).max(axis=1))
