"""Tells a new base or unit from a revision."""

import numpy as np

from models.data.series import Series

TELLING_OVERLAP = 4
"""With fewer values in common, a new base looks like a revision."""


def rebasing_factor(old: Series, new: Series) -> float | None:
    """A revision moves some values. A new base or unit moves them all by much the same factor."""
    with np.errstate(all="ignore"):
        logs = np.log(new.values / old.over(new.first, new.last))
    if not (logs := logs[np.isfinite(logs)]).size:
        return None
    typical = float(np.median(logs))
    least = 0.005 if len(logs) >= TELLING_OVERLAP else 0.2
    if abs(typical) < least or np.quantile(np.abs(logs - typical), 0.8) > 0.25 * abs(typical):
        return None
    return float(np.exp(typical))
