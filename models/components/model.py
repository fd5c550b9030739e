"""A declared model on its data: likelihoods for a search, and states for a report."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Mask
from models.components.declaration import Declaration, Layout
from models.data.periods import Period
from models.data.series import Series
from models.statespace import kalman
from models.statespace.system import Start, System

Values = Mapping[str, float]


@dataclass(frozen=True)
class Reading:
    """The readouts' means and variances: by filtered or smoothed, then period, then readout."""

    names: list[str]
    means: Floats
    variances: Floats

    def filtered(self, name: str) -> Floats:
        return self.means[0, :, self.names.index(name)]

    def smoothed(self, name: str) -> Floats:
        return self.means[1, :, self.names.index(name)]


@dataclass(frozen=True)
class Model:
    """A `start` is the state one period before `first`; the arrays then begin with an empty row
    for it. Otherwise the `trends` start diffuse, and the other states from their stationary law."""

    layout: Layout
    first: Period
    y: Floats
    regressors: Floats
    unreadable: Mask
    """By period and readout: data that it needs are missing."""
    lost: Mask
    """By period and observed series: the value exists, but data that explain it are missing."""
    shock_scale: Floats
    trends: Mask
    start: Start | None

    @classmethod
    def of(
        cls,
        declaration: Declaration,
        data: Mapping[str, Series],
        first: Period,
        last: Period,
        start: Start | Collection[str],
        shock_scale: Floats | None = None,
    ) -> "Model":
        """`start` is the state before the sample, or the names of the states that start diffuse."""
        layout, count = declaration.layout, last - first + 1
        terms = [*layout.observed, *layout.regressors]
        columns = [data[name].shifted(shift).over(first, last) for name, shift in terms]
        y, x = np.hsplit(np.column_stack([*columns, np.ones(count)]), [len(layout.observed)])
        blocked, unreadable = np.hsplit(np.isnan(x[:, :-1]) @ layout.needs, [y.shape[1]])
        given = start if isinstance(start, Start) else None
        trends = () if isinstance(start, Start) else start
        rows = ((1 if given else 0, 0), (0, 0))
        scale = np.ones(count) if shock_scale is None else shock_scale
        return cls(
            layout,
            first,
            np.ascontiguousarray(
                np.pad(np.where(blocked, np.nan, y), rows, constant_values=np.nan)
            ),
            np.pad(np.nan_to_num(x), rows),
            unreadable,
            blocked & ~np.isnan(y),
            np.pad(scale, rows[0], constant_values=1),
            np.array([name in trends for name, _ in layout.states]),
            given,
        )

    def starting(self, start: Start) -> "Model":
        return replace(self, start=start)

    def vector(self, values: Values) -> Floats:
        return np.array([values[name] for name in self.layout.parameters], dtype=float)

    def log_densities(self, vectors: Floats) -> Floats:
        """By parameter vector and period; NaN where the model breaks down."""
        return kalman.log_densities(self._batch(vectors))

    def log_likelihood(self, values: Values) -> float:
        return float(self.log_densities(self.vector(values)[None]).sum())

    def filter(self, vector: Floats) -> kalman.Filtered:
        batch = self._batch(vector[None])
        system = System(
            transition=batch.transition[0],
            impact=self.layout.for_reading(vector[None])[0][0],
            loading=batch.loading[0, 0],
            offset=batch.offset[0],
            noise_variance=batch.noise_variance[0],
            shock_scale=self.shock_scale,
            scaled=self.layout.passing_shocks,
        )
        start = Start(batch.first_mean[0], batch.first_covariance[0], self.trends)
        return kalman.kalman_filter(system, start, self.y)

    def read(self, vector: Floats) -> Reading:
        filtered = self.filter(vector)
        smoothed = kalman.smooth(filtered)
        _, (loading,), (coefficients,) = self.layout.for_reading(vector[None])
        kept = slice(len(self.y) - len(self.unreadable), None)
        means = np.stack([filtered.means, smoothed.means]) @ loading.T
        means = (means + self.regressors @ coefficients)[:, kept]
        means[:, self.unreadable] = np.nan
        if self.start is None:
            means[0][filtered.unknown @ (loading.T != 0)] = np.nan
        pairs = (loading[:, :, None] * loading[:, None]).reshape(len(loading), -1).T
        covariances = np.stack([filtered.covariances[kept], smoothed.covariances[kept]])
        variances = covariances.reshape(*means.shape[:2], -1) @ pairs
        return Reading(self.layout.readouts, means, np.maximum(variances, 0))

    def _batch(self, vectors: Floats) -> kalman.Batch:
        transition, shocks, loading, offsets, noise = self.layout.for_likelihood(vectors)
        count, states = transition.shape[:2]
        if self.start is None:
            mean = np.zeros((count, states))
            covariance = _stationary(transition, shocks.sum(axis=1), ~self.trends)
        else:
            mean = self.start.mean[None].repeat(count, axis=0)
            covariance = self.start.covariance[None].repeat(count, axis=0)
        sd = self.regressors @ noise
        sd *= self.shock_scale[:, None]
        return kalman.Batch(
            self.y,
            transition,
            np.zeros((count, 1, states)),
            shocks,
            self.shock_scale,
            loading[:, None],
            self.regressors @ offsets,
            sd * sd,
            mean,
            covariance,
            self.trends.astype(float),
        )


def _stationary(transition: Floats, shocks: Floats, stable: Mask) -> Floats:
    """Solves P = T P T' + Q on the stable block, which is a few states, for each model."""
    (index,) = np.nonzero(stable)
    block, count, size = (slice(None), index[:, None], index), len(transition), len(index) ** 2
    own = transition[block]
    kronecker = np.einsum("bij,bkl->bikjl", own, own).reshape(count, size, size)
    solved = np.linalg.solve(np.eye(size) - kronecker, shocks[block].reshape(count, size, 1))
    covariance = np.zeros_like(shocks)
    covariance[block] = solved.reshape(own.shape)
    return covariance
