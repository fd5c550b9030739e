"""Series that other series, or their lags, account for."""

import numpy as np

from models.arrays import Floats, r_factor
from models.autoregression.panel import Panel, regressor_names
from models.errors import InputError, listing
from models.messages import Message
from models.results import Check

# A column is taken as a combination of others when they leave less than this share of its s.d.
COLLINEAR = 1e-7
NEARLY_COLLINEAR = 1e-3


def collinearity(panel: Panel, lags: int) -> list[Check]:
    """Raises `InputError` where the dependence is exact."""
    names, regression = panel.names, panel.regression(lags)
    current = panel.values[regression.rows]
    for name, column in zip(names, current.T, strict=True):
        if np.ptp(column) <= 1e-10 * np.abs(column).max():
            message = Message(
                "This series is constant over the sample, so it is collinear with the constant."
            )
            raise InputError("collinear-series", message, f"series.{name}")
    lagged = (regression.x / regression.x[:, :1])[:, 1:]
    labels = regressor_names(names, lags)[1:]
    groups = [(current, list(names))]
    # A short sample fits everything exactly, so lags are tested only as far as the rows allow.
    testable = min(lags, (len(current) - 3) // len(names) - 1) * len(names)
    if testable > 0:
        groups.append((np.hstack([lagged[:, :testable], current]), [*labels[:testable], *names]))
    for index, name in enumerate(names):
        own = slice(index, min(lags, 4) * len(names), len(names))
        groups.append((np.column_stack([lagged[:, own], current[:, index]]), [*labels[own], name]))
    for columns, titles in groups:
        if found := _dependence(columns, titles, COLLINEAR):
            raise InputError(
                "collinear-series",
                Message("Collinear series: {found}. Drop or redefine one.", found=found),
                "series",
            )
    if found := _dependence(current, list(names), NEARLY_COLLINEAR):
        message = Message("Apart from rounding, {found}.", found=found)
        advice = Message("Their separate coefficients and shocks mean little. Drop one.")
        return [Check.warning("collinearity", message, advice)]
    return []


def _dependence(columns: Floats, names: list[str], tolerance: float) -> Message | None:
    """Describes the first column that a constant and the columns before it account for."""
    if len(columns) < columns.shape[1] + 2:
        return None
    centred = columns - columns.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    triangle = r_factor(centred / np.where(length > 0, length, 1))
    for index in np.flatnonzero(np.abs(np.diag(triangle)) < tolerance):
        weights = np.linalg.solve(triangle[:index, :index], triangle[:index, index])
        involved = [names[other] for other in np.flatnonzero(np.abs(weights) > 10 * tolerance)]
        others = listing(involved) or Message("the constant")
        return Message("{name} is a linear function of {others}", name=names[index], others=others)
    return None
