"""The simple rules that every model has to beat, each with normal errors."""

import numpy as np

from models.arrays import Floats

LEAST_PAIRS = 6
RECENT = 40


def rule_paths(
    name: str, y: Floats, steps: int, draws: int, rng: np.random.Generator
) -> Floats | None:
    """By draw and step after `y`, with the point as draw 0. None if `y` is too short.

    A simple rule is y[t] = constant + slope · y[t-1] + error: the slope is 0, or 1 with no
    constant, or fitted by least squares.
    """
    pairs = np.isfinite(y[1:] + y[:-1])
    now, before = y[1:][pairs], y[:-1][pairs]
    if len(now) < LEAST_PAIRS:
        return None
    shocks = rng.standard_normal((draws + 1, steps))
    shocks[0] = 0
    if name == "drifting-mean":
        return _drifting_mean(y[np.isfinite(y)][-RECENT:], shocks)
    constant, slope = 0.0, 1.0
    if name == "mean":
        constant, slope = float(np.nanmean(y)), 0.0
    elif name == "ar":
        spread = before - before.mean()
        slope = float(spread @ now / (spread @ spread)) if np.ptp(before) else 0.0
        constant = float(now.mean() - slope * before.mean())
    errors = now - constant - slope * before
    shocks *= np.sqrt(errors @ errors / (len(errors) - 1))
    paths, last = np.empty_like(shocks), y[-1]
    for step in range(steps):
        paths[:, step] = last = constant + slope * last + shocks[:, step]
    return paths


def _drifting_mean(y: Floats, shocks: Floats) -> Floats:
    """Exponential smoothing, with the gain that fits best: from near a mean to a random walk."""
    gains, squares = np.linspace(0.05, 1, 20), np.zeros(20)
    weights = (1 - gains[:, None]) ** np.arange(len(y))
    levels = weights @ y / weights.sum(axis=1)
    for value in y:
        squares += (value - levels) ** 2
        levels += gains * (value - levels)
    best = squares.argmin()
    shocks = shocks * np.sqrt(squares[best] / (len(y) - 1))
    return np.asarray(levels[best] + shocks + gains[best] * (shocks.cumsum(axis=1) - shocks))
