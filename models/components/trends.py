"""Simple trends and regressions, for starting values."""

import numpy as np

from models.arrays import Floats, Ints


def hp_trend(values: Floats, smoothing: float) -> Floats:
    """The Hodrick-Prescott trend, which runs on through missing values."""
    present = ~np.isnan(values)
    bends = np.diff(np.eye(len(values)), 2, axis=0)
    level = np.nanmean(values)
    system = np.diag(present) + smoothing * bends.T @ bends
    return np.asarray(level + np.linalg.solve(system, np.where(present, values - level, 0)))


def regress(y: Floats, *columns: Floats | Ints) -> tuple[Floats, float]:
    """Coefficients and residual s.d., on the rows where nothing is missing."""
    x = np.column_stack(columns)
    rows = ~np.isnan(x).any(axis=1) & ~np.isnan(y)
    coefficients = np.linalg.lstsq(x[rows], y[rows])[0]
    residuals = y[rows] - x[rows] @ coefficients
    return coefficients.astype(float), float(
        np.sqrt(residuals @ residuals / max(rows.sum() - x.shape[1], 1))
    )


def lagged(values: Floats, lag: int) -> Floats:
    return np.append(np.full(lag, np.nan), values[: len(values) - lag])
