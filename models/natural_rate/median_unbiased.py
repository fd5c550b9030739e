"""The median-unbiased estimate of a small variance ratio (Stock and Watson 1998)."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats

# Their table 3: the median of the exponential Wald statistic where n·λ is 0, 1, ..., 30.
MEDIANS = (
    *(0.426, 0.476, 0.516, 0.661, 0.826, 1.111, 1.419, 1.762, 2.355, 2.910, 3.413),
    *(3.868, 4.925, 5.684, 6.670, 7.690, 8.477, 9.191, 10.693, 12.024, 13.089),
    *(14.440, 16.191, 17.332, 18.699, 20.464, 21.667, 23.851, 25.538, 26.762, 27.874),
)
TRIM = 4


@dataclass(frozen=True)
class Ratio:
    value: float
    exp_wald: float


def median_unbiased(y: Floats, x: Floats, weights: Floats) -> Ratio:
    """From tests for a break in the constant at every date, in a weighted regression of y on x."""
    rows = ~np.isnan(x).any(axis=1) & ~np.isnan(y)
    count, root = int(rows.sum()), np.sqrt(weights[rows])[:, None]
    steps = np.arange(count)[:, None] >= np.arange(TRIM, count - TRIM + 1)
    columns = root * np.column_stack([y[rows] - y[rows].mean(), steps])
    # What x leaves of y and of each step gives the step's coefficient (Frisch-Waugh).
    left = columns - root * x[rows] @ np.linalg.lstsq(root * x[rows], columns)[0]
    rest, dummies = left[:, 0], left[:, 1:]
    explained = (rest @ dummies) ** 2 / (dummies**2).sum(axis=0)
    variance = (rest @ rest - explained) / (weights[rows].sum() - x.shape[1] - 1)
    halves = explained / variance / 2
    exp_wald = float(np.logaddexp.reduce(halves) - np.log(len(halves)))
    return Ratio(float(np.interp(exp_wald, MEDIANS, np.arange(len(MEDIANS)))) / count, exp_wald)
