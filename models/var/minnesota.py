"""The Minnesota prior (Litterman 1986), and its tightness by marginal likelihood."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Mask, r_factor
from models.autoregression.panel import Regression
from models.inputs import Variable
from models.var.problem import VarProblem

TIGHTNESS_RANGE = (0.01, 10.0)
CONSTANT_SD = 100.0
AR_ORDER = 4
PERSISTENT = 0.7


@dataclass(frozen=True)
class Prior:
    """Independent normal coefficients, by regressor and equation."""

    mean: Floats
    unit_sd: Floats
    """At a tightness of 1."""
    residual_sd: Floats
    """By equation: that of the variable's own autoregression, taken as known."""

    def sd(self, tightness: float) -> Floats:
        return np.vstack([self.unit_sd[:1], tightness * self.unit_sd[1:]])


def minnesota(problem: VarProblem, regression: Regression, lags: int) -> Prior:
    spec, size = problem.spec, len(problem.variables)
    residual_sd = np.array([_residual_sd(regression, index, lags) for index in range(size)])
    relative = np.where(np.eye(size), 1, spec.cross_tightness * residual_sd / residual_sd[:, None])
    by_lag = [relative / lag**spec.lag_decay for lag in range(1, lags + 1)]
    mean = np.zeros((1 + size * lags, size))
    values = problem.panel.values
    mean[1 : size + 1] = np.diag(
        [
            spec.own_lag_mean.get(variable.name, _own_lag_mean(variable, values[:, index]))
            for index, variable in enumerate(problem.variables)
        ]
    )
    # The constant is meant to be free. Where a level is far from zero (100·log GDP, say), it must
    # be able to offset the other coefficients, or the prior would depend on the data's base.
    reach = np.abs(regression.y).mean(axis=0) / residual_sd
    constant = max(CONSTANT_SD, reach.max()) * residual_sd
    return Prior(mean, np.vstack([constant, *by_lag]), residual_sd)


def _residual_sd(regression: Regression, index: int, lags: int) -> float:
    size = regression.y.shape[1]
    own = regression.x[:, [0, *(1 + index + size * lag for lag in range(min(lags, AR_ORDER)))]]
    left = r_factor(np.column_stack([own, regression.y[:, index]]))[-1, -1]
    return float(abs(left) / np.sqrt(len(own) - own.shape[1]))


def _own_lag_mean(variable: Variable, values: Floats) -> float:
    """A random walk in levels: 0 for a log difference, 1 for a log, else as the series behaves."""
    if variable.growth and variable.growth.lag <= 1:
        return 1.0 - variable.growth.lag
    centred = values - np.nanmean(values)
    return float(np.nanmean(centred[1:] * centred[:-1]) > PERSISTENT * np.nanmean(centred**2))


def log_marginal_likelihood(
    regression: Regression, prior: Prior, tightness: float, included: Mask
) -> float:
    """Of y ~ N(X mean, s² I + X diag(sd²) X'), summed over the equations."""
    total, sd = 0.0, prior.sd(tightness)
    for index, residual_sd in enumerate(prior.residual_sd):
        x = (regression.x * sd[:, index])[:, included[:, index]] / residual_sd
        surprise = (regression.y[:, index] - regression.x @ prior.mean[:, index]) / residual_sd
        count, width = x.shape
        stacked = np.vstack([np.column_stack([x, surprise]), np.eye(width, width + 1)])
        diagonal = np.abs(np.diag(r_factor(stacked)))
        total += regression.log_weight - count * np.log(np.sqrt(2 * np.pi) * residual_sd)
        total -= np.log(diagonal[:-1]).sum() + diagonal[-1] ** 2 / 2
    return float(total)


def best_tightness(regression: Regression, prior: Prior, included: Mask) -> float:
    """A grid first, since the marginal likelihood can have more than one peak."""
    from scipy.optimize import minimize_scalar

    def loss(log_tightness: float) -> float:
        return -log_marginal_likelihood(regression, prior, np.exp(log_tightness), included)

    grid = np.log(np.geomspace(*TIGHTNESS_RANGE, 19))
    best = int(np.argmin([loss(point) for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    return float(np.exp(found.x))
