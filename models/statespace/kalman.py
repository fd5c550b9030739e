"""Kalman filter, smoother and simulation smoother. Data are periods by series; NaN is missing."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Mask
from models.errors import NumericalError
from models.messages import Message
from models.statespace import filtering, smoothing
from models.statespace.rows import padded
from models.statespace.system import Start, System, square_root


class SingularError(NumericalError):
    """An observed value has no variance left, given the values before it."""

    def __init__(self, period: int, series: int) -> None:
        message = Message(
            "In period {period} of the sample, observed series {series} is an exact function of "
            "the values before it: the model has too few shocks for what is observed.",
            period=period + 1,
            series=series + 1,
        )
        super().__init__("stochastic-singularity", message)
        self.period, self.series = period, series


class Batch(NamedTuple):
    """Several models of one shape, laid out for the kernels as contiguous floats.

    Every field but `y`, `shock_scale` and `diffuse` has a leading axis of models. Those that may
    vary then have one of periods, whose length may be 1.
    """

    y: Floats
    transition: Floats
    intercept: Floats
    shock_covariance: Floats
    """For each model: that of the shocks which are never scaled, then that of the others."""
    shock_scale: Floats
    loading: Floats
    offset: Floats
    noise_variance: Floats
    first_mean: Floats
    first_covariance: Floats
    diffuse: Floats


class _Record(NamedTuple):
    """What the filter stores for the smoothers: see `filtering.filter_pass`."""

    means: Floats
    covariances: Floats
    errors: Floats
    gains: Floats

    @classmethod
    def blank(cls, periods: int, series: int, states: int) -> "_Record":
        width = padded(states)
        return cls(
            np.empty((2, periods, width)),
            np.zeros((4, periods, states, width)),
            np.full((3, periods, series), np.nan),
            np.empty((periods, series, 2, width)),
        )

    def mean(self, which: int) -> Floats:
        return self.means[which, :, : self.covariances.shape[2]]

    def covariance(self, which: int) -> Floats:
        return self.covariances[which, ..., : self.covariances.shape[2]]


@cache
def _no_record(states: int) -> _Record:
    return _Record.blank(0, 0, states)


@dataclass(frozen=True)
class Filtered:
    """The state in each period, given the data up to and including that period."""

    system: System
    start: Start
    log_densities: Floats
    """Each period's term of the log-likelihood."""
    _batch: Batch
    _record: _Record

    @property
    def log_likelihood(self) -> float:
        return float(self.log_densities.sum())

    @property
    def unknown(self) -> Mask:
        """By period and state: still diffuse, so that its mean and variance say nothing."""
        weights = self._batch.diffuse
        diffuse = np.diagonal(self._record.covariances[3], axis1=1, axis2=2)
        return diffuse > filtering.DIFFUSE_TOLERANCE * np.where(weights > 0, weights, 1)

    @property
    def means(self) -> Floats:
        return self._record.mean(1)

    @property
    def covariances(self) -> Floats:
        return self._record.covariance(1)

    @property
    def predicted_covariances(self) -> Floats:
        """Given the periods before."""
        return self._record.covariance(0)

    @property
    def standardised_errors(self) -> Floats:
        """Each value's error given earlier periods, over its s.d. NaN if missing or diffuse."""
        batch, record = self._batch, self._record
        loading = batch.loading[0]
        errors = batch.y - batch.offset[0] - (loading @ record.mean(0)[..., None])[..., 0]
        variances = (loading @ record.covariance(0) * loading).sum(axis=2) + batch.noise_variance[0]
        diffuse = record.covariances[2].any(axis=(1, 2))
        standardised: Floats = errors / np.sqrt(np.where(diffuse[:, None], np.nan, variances))
        return standardised


@dataclass(frozen=True)
class Smoothed:
    """The state and the shocks in each period, given all the data."""

    means: Floats
    covariances: Floats
    shocks: Floats
    """In standard deviations. The first period's are NaN: `Start` has absorbed them."""


def log_likelihood(system: System, start: Start, y: Floats) -> float:
    return float(_filter(_batch(system, start, y), _no_record(len(start.mean))).sum())


def log_densities(batch: Batch) -> Floats:
    """Terms of the log-likelihood by model and period, for a search: NaN where a model fails."""
    return filtering.filter_pass(*batch, *_no_record(len(batch.diffuse)))[0]


def kalman_filter(system: System, start: Start, y: Floats) -> Filtered:
    batch = _batch(system, start, y)
    record = _Record.blank(len(y), y.shape[1], len(system.transition))
    return Filtered(system, start, _filter(batch, record), batch, record)


def smooth(filtered: Filtered) -> Smoothed:
    batch, record, system = filtered._batch, filtered._record, filtered.system
    means, scores = _smoothed_means(filtered, record.means[0], record.errors[0])
    covariances = smoothing.smooth_covariances(batch.transition[0], batch.loading[0], *record[1:])
    shocks = system.scales * (scores @ system.impact)
    shocks[0] = np.nan
    return Smoothed(means, covariances[..., : means.shape[1]], shocks)


def draw_states(filtered: Filtered, count: int, rng: np.random.Generator) -> Floats:
    """Paths of the state given all the data (Durbin and Koopman 2002): draw, period, state."""
    batch, record, system = filtered._batch, filtered._record, filtered.system
    transition, loading = batch.transition[0], batch.loading[0]
    periods, series = batch.y.shape
    spread, noise = square_root(filtered.start.covariance), np.sqrt(batch.noise_variance[0])
    draws = np.empty((count, periods, len(spread)))
    for draw in draws:
        # A path of the model with its means set to zero; the smoother's error on it is the draw's.
        shocks = rng.standard_normal((periods, system.impact.shape[1]))
        draw[:] = system.scales * shocks @ system.impact.T
        draw[0] = spread @ rng.standard_normal(len(spread))
        smoothing.accumulate(transition, draw)
        y = (loading @ draw[..., None])[..., 0] + noise * rng.standard_normal((periods, series))
        predicted, errors = smoothing.mean_pass(y, transition, loading, record.errors, record.gains)
        draw += _smoothed_means(filtered, record.mean(0) - predicted, record.errors[0] - errors)[0]
    return draws


def _smoothed_means(filtered: Filtered, predicted: Floats, errors: Floats) -> tuple[Floats, Floats]:
    batch, record = filtered._batch, filtered._record
    if (record.errors[2] > 0).sum() < (batch.diffuse > 0).sum():
        message = Message("The data never pin down some of the states that start diffuse.")
        raise NumericalError("not-identified", message)
    return smoothing.smooth_means(
        predicted, errors, batch.transition[0], batch.loading[0], *record[1:]
    )


def _filter(batch: Batch, record: _Record) -> Floats:
    densities, singular = filtering.filter_pass(*batch, *record)
    if singular >= 0:
        raise SingularError(*divmod(singular, batch.y.shape[1]))
    if np.isnan(densities[0, -1]):
        message = Message(
            "The Kalman filter met a value that is not finite, or diffuse states that the "
            "data can hardly tell apart."
        )
        raise NumericalError("not-finite", message)
    terms: Floats = densities[0]
    return terms


def _batch(system: System, start: Start, y: Floats) -> Batch:
    """Checks every shape, because compiled code would read past the end of a wrong one."""
    (periods, series), states = y.shape, len(system.transition)

    def fixed(value: Floats, shape: tuple[int, ...], name: str) -> Floats:
        if value.shape != shape:
            raise ValueError(f"{name} has shape {value.shape}, and not {shape}")
        return np.ascontiguousarray(value, dtype=np.float64)[None]

    def timed(value: Floats | None, shape: tuple[int, ...], name: str) -> Floats:
        if value is None:
            return np.zeros((1, 1, *shape))
        if value.ndim > len(shape):
            return fixed(value, (periods, *shape), name)
        return fixed(value, shape, name)[None]

    scale, diffuse = system.shock_scale, start.diffuse
    return Batch(
        np.ascontiguousarray(y, dtype=np.float64),
        fixed(system.transition, (states, states), "transition"),
        timed(system.intercept, (states,), "intercept"),
        fixed(split_covariance(system.impact, system.scaled), (2, states, states), "impact"),
        np.ones(1) if scale is None else timed(scale, (), "shock_scale")[0],
        timed(system.loading, (series, states), "loading"),
        timed(system.offset, (series,), "offset"),
        timed(system.noise_variance, (series,), "noise_variance"),
        fixed(start.mean, (states,), "mean"),
        fixed(start.covariance, (states, states), "covariance"),
        np.zeros(states)
        if diffuse is None
        else fixed(_diffuse_scale(system, diffuse), (states,), "diffuse")[0],
    )


def _diffuse_scale(system: System, diffuse: Mask) -> Floats:
    """Offsets large or small loadings, such as a regressor's, to the nearest power of 16."""
    largest = np.abs(system.loading).reshape(-1, len(diffuse)).max(axis=0)
    return np.asarray(diffuse * 256.0 ** -np.round(np.log2(np.where(largest > 0, largest, 1)) / 4))


def split_covariance(impact: Floats, scaled: Mask | None) -> Floats:
    """`Batch.shock_covariance`, from one impact matrix or from several."""
    flags = np.ones(impact.shape[-1], dtype=bool) if scaled is None else scaled
    parts = impact[..., None, :, :] * np.array([~flags, flags])[:, None]
    return parts @ parts.mT
