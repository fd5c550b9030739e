"""Tests of a fitted model's one-step errors, and notes on data that it could not use."""

from collections.abc import Iterator, Mapping

import numpy as np

from models.arrays import Floats
from models.components.model import Model, Values
from models.data.periods import spans
from models.errors import listing
from models.messages import Message
from models.results import Check, Table

LAGS = 10
SIGNIFICANT = 0.01
OUTLIER = 4.0
MANY_LOST = 8


def ljung_box(errors: Floats) -> float:
    centred, count = errors - errors.mean(), len(errors)
    lags = np.arange(1, LAGS + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    return float(count * (count + 2) * (correlations**2 / (count - lags)).sum())


def jarque_bera(errors: Floats) -> float:
    z = (errors - errors.mean()) / errors.std()
    return float(len(z) * (np.mean(z**3) ** 2 / 6 + (np.mean(z**4) - 3) ** 2 / 24))


def residual_tests(title: str, errors: Mapping[str, Floats]) -> Table:
    """Against χ²(10) and χ²(2), as in Liou (2002)."""
    from scipy.special import chdtrc

    table: Table = []
    for name, column in errors.items():
        present = column[~np.isnan(column)]
        if len(present) > 2 * LAGS:
            q, normality = ljung_box(present), jarque_bera(present)
            table.append(
                {
                    "model": str(title),
                    "equation": name,
                    "ljung_box": q,
                    "ljung_box_p": chdtrc(LAGS, q),
                }
                | {"jarque_bera": normality, "jarque_bera_p": chdtrc(2, normality)}
            )
    return table


def diagnose(
    title: str, model: Model, values: Values, names: Mapping[str, str]
) -> tuple[Table, list[Check]]:
    """`names` gives the user's name for each of the declaration's data."""
    errors = model.filter(model.vector(values)).standardised_errors[-len(model.lost) :]
    labels = [names[name] for name, _ in model.layout.observed]
    table = residual_tests(title, dict(zip(labels, errors.T, strict=True)))
    return table, list(_checks(title, model, errors, labels, table))


def _checks(
    title: str, model: Model, errors: Floats, labels: list[str], table: Table
) -> Iterator[Check]:
    dates = [model.first + shift for _, shift in model.layout.observed]
    if failing := [
        row["equation"] for row in table if float(row["ljung_box_p"] or 0) < SIGNIFICANT
    ]:
        message = Message(
            "{title}: the errors in {names} are autocorrelated (Ljung-Box, 1% level).",
            title=title,
            names=listing(failing),
        )
        advice = Message("The model misses some dynamics, so take its bands as a lower bound.")
        yield Check.warning("autocorrelation", message, advice, audience="technical")
    if large := [
        Message("{name} in {periods}", name=labels[column], periods=dates[column] + row)
        for row, column in np.argwhere(np.abs(errors) > OUTLIER)
    ]:
        message = Message(
            "{title}: surprises of more than {limit:g} standard deviations: {surprises}.",
            title=title,
            limit=OUTLIER,
            surprises=listing(large),
        )
        advice = Message(
            "A few such quarters can decide the estimate. Mask or scale them with `outliers`."
        )
        yield Check.warning("large_residuals", message, advice)
    for label, date, lost in zip(labels, dates, model.lost.T, strict=True):
        if lost.any():
            periods = spans(date + row for row in np.flatnonzero(lost))
            message = Message(
                "{title}: {label} in {periods} is not used, for want of its regressors.",
                title=title,
                label=label,
                periods=periods,
            )
            if lost.sum() > MANY_LOST:
                yield Check.warning(
                    "unused_values", message, Message("Extend or fill in those regressors.")
                )
            else:
                yield Check.ok("unused_values", message)
