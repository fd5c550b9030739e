"""The data's moments joined with the model's: the marginal likelihood, and the VAR's posterior.

Moments are of z = [1, y[t-1], ..., y[t-p], y[t]]. The Cholesky factor of their sum holds the whole
regression of y[t] on the rest: its first block is that of X'X, and its last that of the residuals.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints, Mask
from models.autoregression.companion import identification_order, inverse_wishart_roots
from models.autoregression.panel import Panel
from models.dsge.economy import Solved
from models.statespace.stationary import unconditional


@dataclass(frozen=True)
class Moments:
    """The data's."""

    sums: Floats
    periods: int
    size: int
    demeaned: bool
    log_weight: float = 0.0
    """What dividing rows by their shock scales adds to the log-likelihood."""

    @classmethod
    def of(cls, panel: Panel, lags: int, means: Floats | None) -> "Moments":
        centred = panel if means is None else replace(panel, values=panel.values - means)
        regression, size = centred.regression(lags), len(panel.names)
        rows = np.hstack([regression.x, regression.y])
        return cls(rows.T @ rows, len(rows), size, means is not None, size * regression.log_weight)

    @property
    def regressors(self) -> int:
        return len(self.sums) - self.size

    @property
    def lags(self) -> int:
        return (self.regressors - 1) // self.size

    @cached_property
    def _cells(self) -> Ints:
        """Where each moment of the lags is among the autocovariances, flattened."""
        lag = np.repeat([*range(1, self.lags + 1), 0], self.size)
        series = np.tile(np.arange(self.size), self.lags + 1)
        apart = lag - lag[:, None]
        later_first = (apart * self.size + series[:, None]) * self.size + series
        return np.asarray(np.where(apart >= 0, later_first, later_first.T))

    def of_model(self, solved: Solved) -> Floats:
        """E[z z']."""
        (ahead, impact), n = solved.system, self.size
        joint = unconditional(ahead, impact)
        blocks = [joint[:, :n]]
        for _ in range(self.lags):
            blocks.append(ahead @ blocks[-1][n:])
        expected = np.zeros(self.sums.shape)
        expected[0, 0], expected[1:, 1:] = 1, np.array(blocks)[:, :n].take(self._cells)
        if not self.demeaned:
            mean = np.append(1, np.tile(solved.steady[solved.observed], self.lags + 1))
            expected[0, 0] = 0
            expected += np.outer(mean, mean)
        return expected

    def log_likelihood(self, solved: Solved, weight: float) -> float:
        """ln p(Y | θ, λ), with the VAR's coefficients integrated out."""
        n, k, dummies = self.size, self.regressors, weight * self.periods
        prior = dummies * self.of_model(solved)
        try:
            logs = np.log(
                np.linalg.cholesky(np.array([prior, prior + self.sums])).diagonal(0, 1, 2)
            )
        except np.linalg.LinAlgError:
            return -np.inf
        before, after = dummies - k, dummies - k + self.periods
        total = self.log_weight - n * self.periods / 2 * math.log(math.pi)
        total += n * (logs[0, :k] - logs[1, :k]).sum()
        total += before * logs[0, k:].sum() - after * logs[1, k:].sum()
        total += sum(math.lgamma((after - i) / 2) - math.lgamma((before - i) / 2) for i in range(n))
        return float(total) if math.isfinite(total) else -np.inf


@dataclass(frozen=True)
class Posterior:
    """Normal-inverse-Wishart, for each of several (θ, λ). Foreign equations omit domestic lags."""

    inverse: Floats
    """Turns `fitted` into coefficients."""
    fitted: Floats
    included: Mask
    scale: Floats
    degrees: Floats

    @classmethod
    def of(
        cls, moments: Moments, solutions: list[Solved], weights: Floats, foreign: Mask
    ) -> "Posterior":
        k, dummies = moments.regressors, weights * moments.periods
        sums = moments.sums + dummies[:, None, None] * [moments.of_model(x) for x in solutions]
        # With the foreign regressors first, the factor's first rows are their own regression.
        abroad = np.append(True, np.tile(foreign, moments.lags))
        order = identification_order(abroad)
        arranged = np.append(order, np.arange(k, len(moments.sums)))
        factor = np.asarray(np.linalg.cholesky(sums[:, arranged[:, None], arranged]), dtype=float)
        inverse = np.triu(np.linalg.inv(factor[:, :k, :k]).mT)[:, np.argsort(order)]
        residual = factor[:, k:, k:]
        included = abroad[order, None] | ~foreign
        degrees = dummies - k + moments.periods
        return cls(inverse, factor[:, k:, :k].mT, included, residual @ residual.mT, degrees)

    def mean(self) -> tuple[Floats, Floats]:
        """The coefficients, by regressor and equation, and the residual covariance."""
        divisor = self.degrees[:, None, None] - self.scale.shape[1] - 1
        return self.inverse @ (self.fitted * self.included), self.scale / divisor

    def draw(self, chosen: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        roots = inverse_wishart_roots(self.scale[chosen], self.degrees[chosen], len(chosen), rng)
        noise = rng.standard_normal(self.fitted[chosen].shape) @ roots.mT
        return self.inverse[chosen] @ (
            (self.fitted[chosen] + noise) * self.included
        ), roots @ roots.mT
