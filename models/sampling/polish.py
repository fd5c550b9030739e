"""Takes a point that is near a peak to where the gradient vanishes.

A climb that stops when a step gains under g in log posterior is still sqrt(2 g) standard
deviations from the peak, at a place that depends on rounding. Heights cannot close that gap, since
they are flat there to second order. The gradient can, if it is measured by central differences.
"""

from collections.abc import Callable

import numpy as np

from models.arrays import Floats

Heights = Callable[[Floats], Floats]

# Distances and gradients are in standard deviations of the normal approximation. In those units
# the gradient's length is the distance to the peak.
CONVERGED = 1e-3
"""A polish that ends further than this from the peak has not converged."""
_AIM = 1e-6
_DIFFERENCE = 1e-3
_MOST_STEPS = 40
# A change in log posterior that may be nothing but the likelihood's rounding.
_ROUNDING = 1e-7


def polish(
    heights: Heights, point: Floats, root: Floats, tick: Callable[[], None]
) -> tuple[Floats, float]:
    """Return the peak near `point`, and how many standard deviations off it may still be.

    `root @ root.T` is about the inverse of minus the Hessian. The first step is Newton's, and BFGS
    corrects the later ones. They go on until the gradient is under `_AIM`, or is only rounding.
    The distance is infinite on the edge of where the posterior has a value. `tick` is called at
    each step, so that a run can be cancelled.
    """
    height, gradient = heights(point[None])[0], _gradient(heights, point, root)
    inverse, reach = np.eye(len(point)), 1.0
    least, stalled = _length(gradient), 0
    for _ in range(_MOST_STEPS):
        if not _AIM < _length(gradient) < np.inf or stalled == 2:
            break
        tick()
        step = inverse @ gradient
        if _length(step) > reach:
            step, reach = step * reach / _length(step), 2 * reach
        for _ in range(10):
            if (reached := heights((point + root @ step)[None])[0]) > height - _ROUNDING:
                break
            step, reach = step / 2, 1.0
        else:
            break
        point, before = point + root @ step, gradient
        gradient = _gradient(heights, point, root)
        improved = reached > height + _ROUNDING or _length(gradient) < 0.7 * least
        height, least = reached, min(least, _length(gradient))
        stalled = 0 if improved else stalled + 1
        if _length(gradient) < np.inf and step @ (before - gradient) > 0:
            inverse = bfgs_update(inverse, step, before - gradient)
    return point, _length(gradient)


def bfgs_update(inverse: Floats, step: Floats, fall: Floats) -> Floats:
    """Correct the inverse of minus the Hessian, given the fall in the gradient over a step."""
    turn = np.eye(len(step)) - np.outer(step, fall) / (step @ fall)
    return np.asarray(turn @ inverse @ turn.T + np.outer(step, step) / (step @ fall))


def _gradient(heights: Heights, point: Floats, root: Floats) -> Floats:
    """Central differences along the columns of `root`. Infinite where either side has no value."""
    steps = _DIFFERENCE * root.T
    with np.errstate(invalid="ignore"):
        rise = heights(point + steps) - heights(point - steps)
    return np.where(np.isfinite(rise), rise / (2 * _DIFFERENCE), np.inf)


def _length(vector: Floats) -> float:
    return float(np.linalg.norm(vector))
