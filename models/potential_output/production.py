"""The Cobb-Douglas production function: its capital stock, its estimate, and growth accounting."""

from collections.abc import Mapping

import numpy as np

from models.arrays import Floats
from models.components.estimate import Z_90
from models.components.trends import lagged, regress
from models.data.periods import Period, spans
from models.data.series import Series
from models.errors import InputError, NumericalError
from models.messages import Message
from models.results import Parameter, Table

PARAMETERS = ("capital_share", "ar1", "ar2")
# The weak prior on capital's share: one third, give or take what national accounts show.
SHARE_MEAN, SHARE_SD = 1 / 3, 0.05
_SETTLING = 40


def perpetual_inventory(investment: Series, depreciation: float) -> Series:
    """The stock at the start of each quarter, from a balanced-growth stock in the first."""
    values = investment.values
    if bad := investment.periods(~(values > 0)):
        message = Message(
            "Investment must be positive and unbroken, and is not in {periods}.", periods=spans(bad)
        )
        raise InputError("undefined-value", message, "series.investment")
    early = np.log(values[:_SETTLING])
    (level, growth), _ = regress(early, np.ones(len(early)), np.arange(len(early)))
    kept = (1 - depreciation) ** 0.25
    stock = np.empty(len(values) + 1)
    stock[0] = np.exp(level) / (np.expm1(max(growth, 0)) + 1 - kept)
    for quarter, added in enumerate(values):
        stock[quarter + 1] = kept * stock[quarter] + added
    return Series(investment.first, stock)


def fit_production(
    y: Floats, x: Floats, weights: Floats, fixed: Mapping[str, float], with_prior: bool
) -> tuple[dict[str, Parameter], Floats]:
    """y = constant + capital_share · x + an AR(2) error, by conditional least squares.

    Returns the parameters and the weighted innovations. The prior is one more observation. The
    search is over the innovations' intercept, because the constant has no limit near a unit root.
    """
    from scipy.optimize import least_squares

    y_mean, x_mean = np.nanmean(y), np.nanmean(x)
    names = ("intercept", *PARAMETERS)
    values = np.array(
        [fixed.get(n, v) for n, v in zip(names, (0, SHARE_MEAN, 0.9, 0), strict=True)]
    )
    free = np.array([name not in fixed for name in names])

    def errors(point: Floats, prior_weight: float) -> Floats:
        values[free] = point
        intercept, share, ar1, ar2 = values
        level = y - y_mean - share * (x - x_mean)
        own = weights * (level - ar1 * lagged(level, 1) - ar2 * lagged(level, 2) - intercept)
        return np.append(own[~np.isnan(own)], prior_weight * (share - SHARE_MEAN))

    sigma = 0.0
    for _ in range(1 + with_prior):
        tight = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-14)
        found = least_squares(errors, values[free], "3-point", args=(sigma / SHARE_SD,), **tight)
        if not found.success:
            raise NumericalError(
                "no-convergence",
                Message(
                    "The production function's least squares did not converge. Fix "
                    "production-function.capital_share in `parameters`."
                ),
            )
        innovations = errors(found.x, 0)[:-1]
        sigma = float(np.linalg.norm(innovations) / np.sqrt(len(innovations) - free.sum()))
    spread = np.full(len(names), np.nan)
    spread[free] = sigma * np.linalg.norm(np.linalg.pinv(found.jac), axis=1)
    parameters = {
        name: Parameter(estimate=value, se=se, lower=value - Z_90 * se, upper=value + Z_90 * se)
        for name, value, se in zip(PARAMETERS, values[1:], spread[1:], strict=True)
    }
    intercept, share, ar1, ar2 = values
    constant = y_mean - share * x_mean + intercept / (1 - ar1 - ar2) if ar1 + ar2 < 1 else None
    return {"constant": Parameter(estimate=constant), **parameters}, innovations


def growth_accounting(first: Period, parts: Mapping[str, Mapping[str, Floats]]) -> Table:
    """Each part's change in its yearly mean. Parts are in 100·log, so they sum to the growth."""
    table: Table = []
    skipped = -first.ordinal % 4
    for output, columns in parts.items():
        logs = np.column_stack(list(columns.values()))[skipped:]
        years = logs[: len(logs) // 4 * 4].reshape(-1, 4, len(columns)).mean(axis=1)
        for year, changes in enumerate(np.diff(years, axis=0), (first + skipped).year + 1):
            shares = dict(zip(columns, changes.tolist(), strict=True))
            table.append({"output": output, "period": str(year), "growth": changes.sum(), **shares})
    return table
