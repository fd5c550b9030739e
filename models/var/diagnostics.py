"""What a user should know about a VAR before trusting its numbers."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.autoregression.companion import stability
from models.autoregression.panel import Panel, Regression
from models.data.periods import spans
from models.data.series import Series
from models.errors import listing
from models.results import Check, Table
from models.seasonal import seasonality
from models.var.minnesota import TIGHTNESS_RANGE
from models.var.problem import VarProblem
from models.var.spec import VarSpec

SHORT_SAMPLE = 40
OUTLIER = 5.0
VOLATILITY_RATIO = 2.5


def lag_choice(spec: VarSpec, criteria: Table, chosen: dict[str, int]) -> list[Check]:
    if isinstance(spec.lags, int):
        if len(criteria) > spec.max_lags:
            return []
        reach = f"up to {len(criteria) - 1} lags" if criteria else "no lag order"
        return [Check.ok("lag_order", f"The sample lets the criteria compare {reach}.")]
    best = chosen[spec.lags]
    message = f"{spec.lags.upper()} prefers {best} lag(s)"
    if best == 0:
        advice = "The variables are close to white noise, so expect a flat forecast."
        return [Check.warning("lag_order", f"{message}; the model has 1.", advice)]
    if best == spec.max_lags:
        return [Check.warning("lag_order", f"{message}, the most compared.", "Raise `max_lags`.")]
    return [Check.ok("lag_order", f"{message}.")]


def tightness(value: float) -> Check:
    message = f"The marginal likelihood is highest at a tightness of {value:.3g}"
    low, high = TIGHTNESS_RANGE
    if value < 1.01 * low:
        advice = "The data add little to the prior, so the forecast is close to the prior's."
    elif value > 0.99 * high:
        advice = "The prior hardly matters here. Check `own_lag_mean`."
    else:
        return Check.ok("tightness", f"{message}.")
    return Check.warning("tightness", f"{message}, the end of the range searched.", advice)


def of_fit(
    problem: VarProblem, regression: Regression, residuals: Floats, root: float, lags: int
) -> Iterator[Check]:
    panel = problem.panel
    yield from _sample(problem, regression, lags)
    yield stability(root)
    yield from _outliers(panel, regression, residuals)
    yield from _volatility(panel, residuals)
    yield from _seasonality(panel)
    if (problem.order != np.arange(len(panel.names))).any():
        order = ", ".join(panel.names[index] for index in problem.order)
        yield Check.ok("identification", f"The foreign block is ordered first: {order}.")


def _sample(problem: VarProblem, regression: Regression, lags: int) -> Iterator[Check]:
    panel, rows = problem.panel, regression.rows
    message = f"Estimated on {len(rows)} periods: {spans(panel.periods(rows))}."
    if len(rows) < SHORT_SAMPLE:
        yield Check.warning("sample", message, "That is few. Use a longer sample if there is one.")
    else:
        yield Check.ok("sample", message)
    asked = problem.spec.sample.bounds(panel.first.frequency)[0]
    if asked and asked < panel.first:
        latest = max(problem.variables, key=lambda variable: variable.history.first)
        yield Check.warning(
            "sample",
            f"The sample starts in {panel.first}, not {asked}, since {latest.name} does.",
            "Move `sample.first`, or use a longer series.",
        )
    for variable in problem.variables:
        history = variable.history.cut(panel.first)
        gaps = history.periods(np.isnan(history.values))
        if gaps := [p for p in gaps if not panel.masked[p - panel.first]]:
            yield Check.warning(
                "missing_values",
                f"{variable.name} is missing in {spans(gaps)}. The estimate leaves out those "
                f"periods, and the {lags} after them, which need them as lags.",
                "Fill the gaps if you can.",
            )


def _outliers(panel: Panel, regression: Regression, residuals: Floats) -> Iterator[Check]:
    """Each residual is measured against the others, since a huge one inflates the plain s.d."""
    squares = residuals**2
    others = (squares.sum(axis=0) - squares) / (len(squares) - 1)
    rows, columns = np.nonzero(squares > OUTLIER**2 * others)
    if rows.size:
        found = listing(
            f"{panel.names[column]} in {panel.first + regression.rows[row]}"
            for row, column in zip(rows, columns, strict=True)
        )
        yield Check.warning(
            "large_residuals",
            f"Residuals of more than {OUTLIER:g} standard deviations: {found}.",
            "A few such periods can decide the estimate. Mask or scale them with `outliers`.",
        )


def _volatility(panel: Panel, residuals: Floats) -> Iterator[Check]:
    recent = max(len(residuals) // 4, 20)
    if len(residuals) < 2 * recent:
        return
    earlier = np.sqrt(np.mean(residuals[:-recent] ** 2, axis=0))
    ratios = np.sqrt(np.mean(residuals[-recent:] ** 2, axis=0)) / earlier
    for name, ratio in zip(panel.names, ratios, strict=True):
        if not 1 / VOLATILITY_RATIO < ratio < VOLATILITY_RATIO:
            yield Check.warning(
                "changing_volatility",
                f"In the last {recent} periods, {name}'s residuals were {ratio:.2g} times their "
                f"earlier size, so its bands may be too {'wide' if ratio < 1 else 'narrow'}.",
                "Start the sample later, or scale the turbulent periods with `outliers`.",
            )


def _seasonality(panel: Panel) -> Iterator[Check]:
    for name, values in zip(panel.names, panel.values.T, strict=True):
        if seasonality(Series(panel.first, values)):
            yield Check.warning(
                "seasonality",
                f"{name} has a seasonal pattern, which the model has no terms for.",
                "Adjust it with sa().",
            )
