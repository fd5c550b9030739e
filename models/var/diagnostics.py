"""What a user should know about a VAR before trusting its numbers."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.autoregression.companion import stability
from models.autoregression.panel import Panel, Regression
from models.data.periods import spans
from models.data.series import Series
from models.errors import listing
from models.messages import Message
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
        return [
            Check.ok(
                "lag_order", Message("The sample lets the criteria compare {reach}.", reach=reach)
            )
        ]
    best = chosen[spec.lags]
    message = Message("{lags} prefers {best} lag(s)", lags=spec.lags.upper(), best=best)
    if best == 0:
        advice = Message("The variables are close to white noise, so expect a flat forecast.")
        return [
            Check.warning(
                "lag_order", Message("{message}; the model has 1.", message=message), advice
            )
        ]
    if best == spec.max_lags:
        return [
            Check.warning(
                "lag_order",
                Message("{message}, the most compared.", message=message),
                Message("Raise `max_lags`."),
            )
        ]
    return [Check.ok("lag_order", Message("{message}.", message=message))]


def tightness(value: float) -> Check:
    message = Message(
        "The marginal likelihood is highest at a tightness of {value:.3g}", value=value
    )
    low, high = TIGHTNESS_RANGE
    if value < 1.01 * low:
        advice = Message(
            "The data add little to the prior, so the forecast is close to the prior's."
        )
    elif value > 0.99 * high:
        advice = Message("The prior hardly matters here. Check `own_lag_mean`.")
    else:
        return Check.ok("tightness", Message("{message}.", message=message))
    return Check.warning(
        "tightness", Message("{message}, the end of the range searched.", message=message), advice
    )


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
        yield Check.ok(
            "identification", Message("The foreign block is ordered first: {order}.", order=order)
        )


def _sample(problem: VarProblem, regression: Regression, lags: int) -> Iterator[Check]:
    panel, rows = problem.panel, regression.rows
    message = Message(
        "Estimated on {count} periods: {periods}.",
        count=len(rows),
        periods=spans(panel.periods(rows)),
    )
    if len(rows) < SHORT_SAMPLE:
        yield Check.warning(
            "sample", message, Message("That is few. Use a longer sample if there is one.")
        )
    else:
        yield Check.ok("sample", message)
    asked = problem.spec.sample.bounds(panel.first.frequency)[0]
    if asked and asked < panel.first:
        latest = max(problem.variables, key=lambda variable: variable.history.first)
        yield Check.warning(
            "sample",
            Message(
                "The sample starts in {first}, not {asked}, since {name} does.",
                first=panel.first,
                asked=asked,
                name=latest.name,
            ),
            Message("Move `sample.first`, or use a longer series."),
        )
    for variable in problem.variables:
        history = variable.history.cut(panel.first)
        gaps = history.periods(np.isnan(history.values))
        if gaps := [p for p in gaps if not panel.masked[p - panel.first]]:
            yield Check.warning(
                "missing_values",
                Message(
                    "{name} is missing in {periods}. The estimate leaves out those periods, and "
                    "the {lags} after them, which need them as lags.",
                    name=variable.name,
                    periods=spans(gaps),
                    lags=lags,
                ),
                Message("Fill the gaps if you can."),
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
            Message(
                "Residuals of more than {outlier:g} standard deviations: {found}.",
                outlier=OUTLIER,
                found=found,
            ),
            Message(
                "A few such periods can decide the estimate. Mask or scale them with `outliers`."
            ),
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
                Message(
                    "In the last {recent} periods, {name}'s residuals were {ratio:.2g} times "
                    "their earlier size, so its bands may be too {which}.",
                    recent=recent,
                    name=name,
                    ratio=ratio,
                    which="wide" if ratio < 1 else "narrow",
                ),
                Message("Start the sample later, or scale the turbulent periods with `outliers`."),
            )


def _seasonality(panel: Panel) -> Iterator[Check]:
    for name, values in zip(panel.names, panel.values.T, strict=True):
        if seasonality(Series(panel.first, values)):
            yield Check.warning(
                "seasonality",
                Message(
                    "{name} has a seasonal pattern, which the model has no terms for.", name=name
                ),
                Message("Adjust it with sa()."),
            )
