"""Climbs to a posterior mode, and measures the curvature there."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from models.arrays import Floats, Mask
from models.engine import Progress, within
from models.sampling.polish import CONVERGED, Heights, bfgs_update, polish
from models.sampling.target import SHOCK_SIZES, Target

MAX_ITERATIONS = 600
# In a target's coordinates the prior alone gives a curvature of about 1.
LEAST_CURVATURE = 0.02
_ROUNDS = 4
# A climb goes on while a step is expected to gain this much in log posterior.
_GAIN = 1e-4
_FIRST_STEP = 0.05
_SPREAD = 2.5
_SEARCHING = "Searching for the posterior mode"


@dataclass(frozen=True)
class Mode:
    point: Floats
    height: float
    root: Floats
    """root @ root.T is the inverse of minus the Hessian, after any repair."""
    flat: Mask
    """The parameters along which the Hessian was repaired."""
    converged: bool
    """Whether the gradient puts the peak within `polish.CONVERGED` standard deviations."""
    log_mass: float
    """Laplace's approximation to the log of the posterior's mass around here."""


def random_start(target: Target, rng: np.random.Generator) -> Floats | None:
    """Drawn wider than the prior, since the best mode is often far out in some prior's tail."""
    middle = target.prior_points(np.full((1, len(target)), 0.5))[0]
    given = next(
        (x for x in map(target.point, target.starts) if target.height(x) > -np.inf), middle
    )
    for attempt in range(300):
        # Where few draws have a solution, they close in on a start that has one.
        reach = 0.97 ** max(attempt - 50, 0)
        start: Floats = given + reach * (
            middle - given + _SPREAD * rng.standard_normal(len(target))
        )
        if target.height(start) > -np.inf:
            return start
    return None


def climb(target: Target, start: Floats, progress: Progress, root: Floats | None = None) -> Floats:
    """Return a point near a peak, from which `examine` finishes the search.

    `start` has a finite height. `root` is that of a similar posterior's mode, if any.
    """
    if root is not None:
        return _climb(target.heights, start, root @ root.T, progress)
    start = _with_fitted_shocks(target, start, progress)
    guess = np.eye(len(start)) * _FIRST_STEP
    # The density of the points leads to where the mass is, and that of the values to narrow peaks.
    start = _climb(target.log_densities, start, guess, within(progress, 0, 0.6), enough=0.01)
    return _climb(target.heights, start, guess, within(progress, 0.6, 0.4))


def examine(target: Target, point: Floats, progress: Progress, leeway: float = 1e-4) -> Mode:
    """Finish the search from the end of a climb, and measure the curvature at the peak.

    Each round measures the Hessian and polishes the point with it, after another climb if it shows
    the peak to be far off. The rounds end once the Hessian was measured within `leeway` standard
    deviations of the polished point.
    """
    for attempt in range(_ROUNDS):
        share = 0.5**attempt
        scales, ticks = _scales(target, point), within(progress, 1 - share, share / 2)
        slope, hessian = _curvature(target, point, scales, ticks)
        covariance, flat = _repaired(-hessian, scales)
        root, measured_at = np.asarray(np.linalg.cholesky(covariance), dtype=float), point
        stayed = within(progress, 1 - share / 2, 0)
        if slope @ covariance @ slope / 2 > 10 * _GAIN:
            point = _climb(target.heights, point, covariance, stayed)
        point, distance = polish(target.heights, point, root, partial(stayed, 0, _SEARCHING))
        moved = float(np.linalg.norm(np.linalg.solve(root, point - measured_at)))
        is_stuck = (
            distance > CONVERGED and target.height(point) < target.height(measured_at) + _GAIN
        )
        if moved < leeway or is_stuck:
            break
    height = target.height(point)
    volume = np.log(np.diag(root) * np.sqrt(2 * np.pi)).sum() + target.log_slopes(point).sum()
    return Mode(point, height, root, flat, distance <= CONVERGED, height + volume)


def _with_fitted_shocks(target: Target, start: Floats, progress: Progress) -> Floats:
    """While the shocks are far too small, every other parameter is dragged to make up for them."""
    sizes = np.array(target.blocks) == SHOCK_SIZES
    each = list(np.eye(len(start))[sizes])
    point, height = start, target.height(start)
    for direction in [sizes * 1.0, *each, *each, *(x / 2 for x in each)] if each else []:
        progress(0, _SEARCHING)
        for step in (direction, -direction):
            for _ in range(50):
                if not (reached := target.height(point + step)) > height + _GAIN:
                    break
                point, height = point + step, reached
    return point


def _climb(
    heights: Heights, point: Floats, inverse: Floats, progress: Progress, enough: float = _GAIN / 10
) -> Floats:
    """BFGS with capped steps, which back off from wherever the model has no solution."""
    height = heights(point[None])[0]
    slope, stalled = _slope(heights, point, height), 0
    for iteration in range(MAX_ITERATIONS):
        progress(iteration / (iteration + 60), _SEARCHING)
        step = inverse @ slope
        # On a long straight slope the matrix grows until it overflows. The polish strides up those.
        if step @ slope / 2 < enough or stalled > 4 or np.abs(step).max() > 1e100:
            break
        full, step = step, step / max(1.0, np.abs(step).max())
        if (moved := _line_search(heights, point, height, step, float(step @ slope))) is None:
            inverse, stalled = np.diag(np.diag(inverse)) / 4, stalled + 2
            continue
        step, reached = moved
        stalled = stalled + 1 if reached - height < enough else 0
        point, height, before = point + step, reached, slope
        slope = _slope(heights, point, height)
        # Powell's damping keeps the matrix positive definite where the surface is not concave.
        change, implied = before - slope, before * (step @ full) / (full @ full)
        seen, expected = step @ change, step @ implied
        if seen < 0.2 * expected:
            change = implied + 0.8 * expected / (expected - seen) * (change - implied)
        inverse = bfgs_update(inverse, step, change)
    return point


def _line_search(
    heights: Heights, point: Floats, height: float, step: Floats, gain: float
) -> tuple[Floats, float] | None:
    for halvings in range(25):
        length = 0.5**halvings
        if (reached := heights(point[None] + length * step)[0]) > height + 1e-4 * length * gain:
            return length * step, reached
    return None


def _slope(heights: Heights, point: Floats, height: float) -> Floats:
    """Forward differences, or backward ones at the edge of where the model has a solution."""
    steps = 1e-6 * np.eye(len(point))
    rise = heights(point + steps) - height
    if (blocked := ~np.isfinite(rise)).any():
        rise[blocked] = np.minimum(height - heights(point - steps[blocked]), 0)
    return rise / 1e-6


def _scales(target: Target, point: Floats) -> Floats:
    """Return the width of each prior, in the target's coordinates.

    That is 1, unless a unit was guessed and is far too small, which would make a well-determined
    parameter look flat. Five standard deviations of the likelihood along it then stand in.
    """
    scales, height = np.ones(len(point)), target.height(point)
    for index in np.flatnonzero(target.unit_is_guessed):
        for length in 10.0 ** np.arange(-1, 8):
            step = length * np.eye(len(point))[index]
            fall = 2 * height - target.height(point + step) - target.height(point - step)
            if abs(fall) > 0.01:
                scales[index] = max(1, 5 * length / np.sqrt(fall)) if fall > 0 else 1
                break
    return scales


def _curvature(
    target: Target, point: Floats, scales: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """The gradient and the Hessian, with zeros where a difference has no value."""
    size, height = len(point), target.height(point)
    widths, sides = 0.01 * scales, np.zeros((2, size))
    pending = np.ones(size, dtype=bool)
    for _ in range(3):
        steps = np.diag(widths)[pending]
        sides[:, pending] = (
            target.heights(point + steps) - height,
            target.heights(point - steps) - height,
        )
        pending = ~(np.abs(sides.sum(axis=0)) < 0.02)
        used, widths = widths, np.where(pending, widths / 10, widths)
    steps, bends = np.diag(used), sides.sum(axis=0)
    hessian = np.diag(bends)
    with np.errstate(invalid="ignore"):
        for i in range(1, size):
            progress((i / size) ** 2, "Measuring the curvature at the mode")
            pairs = steps[i] + steps[:i]
            both = target.heights(point + pairs) + target.heights(point - pairs) - 2 * height
            hessian[i, :i] = hessian[:i, i] = (both - bends[i] - bends[:i]) / 2
        slope = (sides[0] - sides[1]) / (2 * used)
    hessian /= np.outer(used, used)
    return np.where(np.isfinite(slope), slope, 0), np.where(np.isfinite(hessian), hessian, 0)


def _repaired(precision: Floats, scales: Floats) -> tuple[Floats, Mask]:
    """In a direction with too little curvature, or the wrong sign, the prior's width stands in."""
    curvatures, directions = np.linalg.eigh(precision * np.outer(scales, scales))
    poor = curvatures < LEAST_CURVATURE
    curvatures[poor] = np.maximum(np.abs(curvatures[poor]), 1)
    shares = (directions[:, poor] ** 2).sum(axis=1)
    covariance = directions / curvatures @ directions.T * np.outer(scales, scales)
    return covariance, shares > 0.2 * shares.max()
