"""Scores of densities, and tests that compare forecasts. An error is the outcome less the forecast.

A test that cannot be made raises `Untestable`, with the reason.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats

LEAST_ERRORS = 8


class Untestable(Exception):
    """Why a test has no value."""


@dataclass(frozen=True)
class Verdict:
    statistic: float
    p: float
    note: str | None = None


def crps(draws: Floats, actual: Floats | float) -> Floats:
    """Of the distribution that the draws, on the first axis, themselves make."""
    count = len(draws)
    ranks = (2 * np.arange(count) + 1 - count) / count**2
    spread = np.tensordot(ranks, np.sort(draws, axis=0), axes=1)
    return np.asarray(np.abs(draws - actual).mean(axis=0) - spread)


def varies(values: Floats) -> bool:
    """By more than rounding."""
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def difference(ours: Floats, theirs: Floats) -> Floats:
    """0 where it is only rounding, which a ratio or a test would blow up into a finding."""
    return np.where(np.isclose(ours, theirs, rtol=1e-12, atol=0), 0.0, ours - theirs)


def _require(count: int, horizon: int = 1) -> None:
    if count < (least := max(LEAST_ERRORS, horizon + 2)):
        raise Untestable(f"There are {max(count, 0)} errors, and the test needs {least}.")


def diebold_mariano(gaps: Floats, horizon: int) -> Verdict:
    """With the small-sample correction. `gaps` are the first's losses less the second's."""
    from scipy.special import stdtr

    count = len(gaps)
    _require(count, horizon)
    centred = gaps - gaps.mean()
    if not varies(gaps):
        raise Untestable("The two losses never differ by more or less than usual.")
    covariances = [centred[lag:] @ centred[: count - lag] / count for lag in range(horizon)]
    variance, note = (2 * sum(covariances) - covariances[0]) / count, None
    if variance <= 0:
        variance, horizon = covariances[0] / count, 1
        note = "The long-run variance is not positive, so this is the laxer one-step test."
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = float(gaps.mean() * np.sqrt(correction / variance))
    return Verdict(statistic, float(2 * stdtr(count - 1, -abs(statistic))), note)


def _bartlett(moments: Floats, lags: int) -> Floats:
    total = moments.T @ moments
    for lag in range(1, lags + 1):
        product = moments[lag:].T @ moments[:-lag]
        total += (1 - lag / (lags + 1)) * (product + product.T)
    return np.asarray(total)


def _wald(estimate: Floats, covariance: Floats) -> float:
    sizes = np.sqrt(np.diag(covariance))
    if not sizes.all() or np.linalg.cond(covariance / np.outer(sizes, sizes)) > 1e12:
        raise Untestable("The errors do not vary enough to measure their variance.")
    return float(estimate @ np.linalg.solve(covariance, estimate))


def giacomini_white(gaps: Floats, horizon: int, conditional: bool) -> Verdict:
    """Conditional on a constant and the last gap that was known when the forecasts were made."""
    from scipy.special import chdtrc

    _require(len(gaps) - conditional * horizon, horizon)
    moments = gaps[:, None]
    if conditional:
        moments = np.column_stack([gaps[horizon:], gaps[horizon:] * gaps[:-horizon]])
    statistic = _wald(moments.sum(axis=0), _bartlett(moments, horizon - 1))
    return Verdict(statistic, float(chdtrc(moments.shape[1], statistic)))


def outcome_line(actual: Floats, forecast: Floats) -> tuple[float, float]:
    """The intercept and slope of outcomes on forecasts."""
    spread = forecast - forecast.mean()
    slope = float(spread @ actual / (spread @ spread))
    return float(actual.mean() - slope * forecast.mean()), slope


def mincer_zarnowitz(actual: Floats, forecast: Floats, lags: int | None = None) -> Verdict:
    """The F test that they are 0 and 1. With `lags`, the covariance is Newey and West's."""
    from scipy.special import fdtrc

    count = len(actual)
    _require(count)
    if not varies(forecast):
        raise Untestable("The forecast never changes.")
    # Centred, so that a level far from zero loses no digits.
    x = np.column_stack([np.ones(count), forecast - forecast.mean()])
    inverse = np.diag(1 / (x**2).sum(axis=0))
    misses = inverse @ x.T @ (actual - forecast)
    residuals = actual - forecast - x @ misses
    if lags is None:
        covariance = inverse * (residuals @ residuals) / (count - 2)
    else:
        covariance = inverse @ _bartlett(x * residuals[:, None], lags) @ inverse
    statistic = _wald(misses, covariance) / 2
    return Verdict(statistic, float(fdtrc(2, count - 2, statistic)))
