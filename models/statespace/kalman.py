"""Kalman filter, smoother and simulation smoother. Data are periods by series; NaN is missing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Mask
from models.errors import NumericalError
from models.statespace import kernels
from models.statespace.system import Start, System, square_root


class SingularError(NumericalError):
    """An observed value has no variance left, given the values before it."""

    def __init__(self, period: int, series: int) -> None:
        super().__init__(
            "stochastic-singularity",
            f"In period {period + 1} of the sample, observed series {series + 1} is an exact "
            "function of the values before it: the model has too few shocks for what is observed.",
        )
        self.period, self.series = period, series


class _Arrays(NamedTuple):
    """The kernels' arguments: contiguous floats, with a time axis wherever one is allowed."""

    y: Floats
    transition: Floats
    intercept: Floats
    shock_covariance: Floats
    shock_scale: Floats
    loading: Floats
    offset: Floats
    noise_variance: Floats


class _Record(NamedTuple):
    """What the filter stores for the smoothers: see `kernels.filter_pass`."""

    means: Floats
    covariances: Floats
    errors: Floats
    gains: Floats

    @classmethod
    def blank(cls, periods: int, series: int, states: int) -> "_Record":
        return cls(
            np.empty((2, periods, states)),
            np.zeros((4, periods, states, states)),
            np.full((3, periods, series), np.nan),
            np.empty((2, periods, series, states)),
        )


_NO_RECORD = _Record.blank(0, 0, 0)


@dataclass(frozen=True)
class Filtered:
    """The state in each period, given the data up to and including that period."""

    system: System
    start: Start
    log_densities: Floats
    """Each period's term of the log-likelihood."""
    _arrays: _Arrays
    _record: _Record

    @property
    def log_likelihood(self) -> float:
        return float(self.log_densities.sum())

    @property
    def unknown(self) -> Mask:
        """By period and state: still diffuse, so that its mean and variance say nothing."""
        diffuse = np.diagonal(self._record.covariances[3], axis1=1, axis2=2)
        return diffuse > kernels.DIFFUSE_TOLERANCE

    @property
    def means(self) -> Floats:
        means: Floats = self._record.means[1]
        return means

    @property
    def covariances(self) -> Floats:
        covariances: Floats = self._record.covariances[1]
        return covariances

    @property
    def standardised_errors(self) -> Floats:
        """Each value's surprise given all before it, in s.d.; NaN if missing or diffuse."""
        error, variance, diffuse = self._record.errors
        standardised: Floats = error / np.sqrt(np.where(diffuse > 0, np.nan, variance))
        return standardised


@dataclass(frozen=True)
class Smoothed:
    """The state and the shocks in each period, given all the data."""

    means: Floats
    covariances: Floats
    shocks: Floats
    """In standard deviations. The first period's are NaN: `Start` has absorbed them."""


def log_densities(system: System, start: Start, y: Floats) -> Floats:
    """Each period's term of the exact log-likelihood, with nothing else stored."""
    return _filter(_arrays(system, y), start, _NO_RECORD)


def log_likelihood(system: System, start: Start, y: Floats) -> float:
    return float(log_densities(system, start, y).sum())


def kalman_filter(system: System, start: Start, y: Floats) -> Filtered:
    arrays = _arrays(system, y)
    record = _Record.blank(len(y), y.shape[1], len(system.transition))
    return Filtered(system, start, _filter(arrays, start, record), arrays, record)


def smooth(filtered: Filtered) -> Smoothed:
    arrays, record = filtered._arrays, filtered._record
    means, scores = _smoothed_means(filtered, record.means[0], record.errors[0])
    covariances = kernels.smooth_covariances(arrays.transition, arrays.loading, *record[1:])
    shocks = arrays.shock_scale[:, None] * scores @ filtered.system.impact
    shocks[0] = np.nan
    return Smoothed(means, covariances, shocks)


def draw_states(filtered: Filtered, count: int, rng: np.random.Generator) -> Floats:
    """Paths of the state given all the data (Durbin and Koopman 2002): draw, period, state."""
    arrays, record, impact = filtered._arrays, filtered._record, filtered.system.impact
    periods, series = arrays.y.shape
    spread, noise = square_root(filtered.start.covariance), np.sqrt(arrays.noise_variance)
    draws = np.empty((count, periods, len(spread)))
    for draw in draws:
        # A path of the model with its means set to zero; the smoother's error on it is the draw's.
        shocks = rng.standard_normal((periods, impact.shape[1]))
        draw[:] = arrays.shock_scale[:, None] * shocks @ impact.T
        draw[0] = spread @ rng.standard_normal(len(spread))
        kernels.accumulate(arrays.transition, draw)
        y = (arrays.loading @ draw[..., None])[..., 0]
        y += noise * rng.standard_normal((periods, series))
        predicted, errors = kernels.mean_pass(
            y, arrays.transition, arrays.loading, record.errors, record.gains
        )
        draw += _smoothed_means(filtered, record.means[0] - predicted, record.errors[0] - errors)[0]
    return draws


def _smoothed_means(filtered: Filtered, predicted: Floats, errors: Floats) -> tuple[Floats, Floats]:
    arrays, record, diffuse = filtered._arrays, filtered._record, filtered.start.diffuse
    if diffuse is not None and (record.errors[2] > 0).sum() < diffuse.sum():
        raise NumericalError(
            "not-identified", "The data never pin down some of the states that start diffuse."
        )
    return kernels.smooth_means(predicted, errors, arrays.transition, arrays.loading, *record[1:])


def _filter(arrays: _Arrays, start: Start, record: _Record) -> Floats:
    states = len(arrays.transition)
    if start.mean.shape != (states,) or start.covariance.shape != (states, states):
        raise ValueError(f"The start must describe {states} states")
    diffuse = np.zeros((states, states))
    if start.diffuse is not None:
        diffuse[start.diffuse, start.diffuse] = 1
    mean = np.array(start.mean, dtype=np.float64)
    covariance = np.array(start.covariance, dtype=np.float64, order="C")
    densities = np.empty(len(arrays.y))
    singular = kernels.filter_pass(*arrays, mean, covariance, diffuse, densities, *record)
    if not np.isfinite(covariance.sum() + mean.sum()):
        raise NumericalError("not-finite", "The Kalman filter met a value that is not finite.")
    if singular >= 0:
        raise SingularError(*divmod(singular, arrays.y.shape[1]))
    return densities


def _arrays(system: System, y: Floats) -> _Arrays:
    """Checks every shape, because compiled code would read past the end of a wrong one."""
    (periods, series), states = y.shape, len(system.transition)

    def timed(value: Floats | None, shape: tuple[int, ...], name: str) -> Floats:
        if value is None:
            return np.zeros((1, *shape))
        if value.shape not in (shape, (periods, *shape)):
            raise ValueError(f"{name} has shape {value.shape}; {shape} is needed in each period")
        return np.ascontiguousarray(value, dtype=np.float64).reshape(-1, *shape)

    if system.transition.shape != (states, states) or len(system.impact) != states:
        raise ValueError(f"transition and impact must describe {states} states")
    return _Arrays(
        np.ascontiguousarray(y, dtype=np.float64),
        np.ascontiguousarray(system.transition, dtype=np.float64),
        timed(system.intercept, (states,), "intercept"),
        np.ascontiguousarray(system.shock_covariance, dtype=np.float64),
        np.ones(1) if system.shock_scale is None else timed(system.shock_scale, (), "shock_scale"),
        timed(system.loading, (series, states), "loading"),
        timed(system.offset, (series,), "offset"),
        timed(system.noise_variance, (series,), "noise_variance"),
    )
