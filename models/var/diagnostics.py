"""What a user should know about a VAR before trusting its numbers."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.autoregression.companion import stability
from models.autoregression.panel import Panel, Regression
from models.autoregression.sample import missing_values
from models.data.periods import spans
from models.errors import listing
from models.messages import Message
from models.results import Check
from models.var.minnesota import TIGHTNESS_RANGE
from models.var.problem import VarProblem

SHORT_SAMPLE = 40
OUTLIER = 5.0
VOLATILITY_RATIO = 2.5


def tightness(value: float) -> Check:
    low, high = TIGHTNESS_RANGE
    if value < 1.01 * low:
        advice = Message(
            "The data add little to the prior, so the forecast is close to the prior's."
        )
    elif value > 0.99 * high:
        advice = Message("The prior hardly matters here. Check `own_lag_mean`.")
    else:
        message = Message(
            "The marginal likelihood is highest at a tightness of {tightness:.3g}.", tightness=value
        )
        return Check.ok("tightness", message)
    message = Message(
        "The marginal likelihood is highest at a tightness of {tightness:.3g}, the end of the "
        "range searched.",
        tightness=value,
    )
    return Check.warning("tightness", message, advice, audience="technical")


def of_fit(
    problem: VarProblem, regression: Regression, residuals: Floats, root: float, lags: int
) -> Iterator[Check]:
    panel = problem.panel
    yield from _sample(problem, regression, lags)
    yield stability(root)
    yield from _outliers(panel, regression, residuals)
    yield from _volatility(panel, residuals)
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
    yield from problem.sample_notes
    yield from missing_values(problem.variables, panel, lags)


def _outliers(panel: Panel, regression: Regression, residuals: Floats) -> Iterator[Check]:
    """Each residual is measured against the others, since a huge one inflates the plain s.d."""
    squares = residuals**2
    others = (squares.sum(axis=0) - squares) / (len(squares) - 1)
    rows, columns = np.nonzero(squares > OUTLIER**2 * others)
    if rows.size:
        names = [panel.names[column] for column in columns]
        found = listing(
            Message("{name} in {period}", name=name, period=period)
            for name, period in zip(names, panel.periods(regression.rows[rows]), strict=True)
        )
        message = Message(
            "Residuals of more than {limit:g} standard deviations: {found}.",
            limit=OUTLIER,
            found=found,
        )
        advice = Message(
            "A few such periods can decide the estimate. Mask or scale them with `outliers`."
        )
        yield Check.warning("large_residuals", message, advice, series=dict.fromkeys(names))


def _volatility(panel: Panel, residuals: Floats) -> Iterator[Check]:
    recent = max(len(residuals) // 4, 20)
    if len(residuals) < 2 * recent:
        return
    earlier = np.sqrt(np.mean(residuals[:-recent] ** 2, axis=0))
    ratios = np.sqrt(np.mean(residuals[-recent:] ** 2, axis=0)) / earlier
    for name, ratio in zip(panel.names, ratios, strict=True):
        if 1 / VOLATILITY_RATIO < ratio < VOLATILITY_RATIO:
            continue
        about = {"count": recent, "name": name, "ratio": ratio}
        if ratio < 1:
            message = Message(
                "In the last {count} periods, {name}'s residuals were {ratio:.2g} times their "
                "earlier size, so its bands may be too wide.",
                **about,
            )
        else:
            message = Message(
                "In the last {count} periods, {name}'s residuals were {ratio:.2g} times their "
                "earlier size, so its bands may be too narrow.",
                **about,
            )
        advice = Message("Start the sample later, or scale the turbulent periods with `outliers`.")
        yield Check.warning("changing_volatility", message, advice, series=[name])
