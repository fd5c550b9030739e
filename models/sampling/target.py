"""A posterior, in coordinates that have no bounds and in which each prior is about 1 wide."""

from collections.abc import Callable, Sequence

import numpy as np

from models.arrays import Floats, Mask
from models.sampling.priors import Priors

SHOCK_SIZES = "shock sizes"
_LEVELS = (np.arange(400) + 0.5) / 400


class Target:
    """A *point* is a logit between two bounds, a log beside one, and else the value, over a unit.

    `log_likelihood` takes values, and is minus infinity where the model has no answer. `blocks`
    names each parameter's kind.
    """

    def __init__(
        self,
        priors: Priors,
        log_likelihood: Callable[[Floats], float],
        starts: Sequence[Floats],
        blocks: Sequence[str] = (),
    ) -> None:
        self.blocks = list(blocks) or ["parameters"] * len(priors)
        self.priors, self.log_likelihood, self.starts = priors, log_likelihood, starts
        low, high = np.isfinite(priors.lower), np.isfinite(priors.upper)
        self.two_sided: Mask = low & high
        self._one_sided = low ^ high
        improper = np.array([prior.quantile is None for prior in priors.by_name.values()])
        self.unit_is_guessed: Mask = improper & ~(low | high)
        """The parameters with neither a prior nor a bound, whose unit is their start's size."""
        self._edge = np.where(low, priors.lower, np.where(high, priors.upper, 0))
        self._span = np.where(self.two_sided, priors.upper - priors.lower, np.where(low, 1, -1))
        self.units: Floats = np.ones(len(priors))
        guess = np.where(low | high, 1, np.maximum(np.abs(starts[0]), 0.1))
        grid = priors.quantiles(_LEVELS)
        inside = (priors.lower < grid) & (grid < priors.upper)
        # Each prior's points at even steps of probability, or a spread around the first start.
        self._grid = [
            column[kept] if kept.sum() > 20 else start + unit * np.linspace(-1.5, 1.5, 21)
            for column, kept, start, unit in zip(
                self.point(grid).T, inside.T, self.point(starts[0]), guess, strict=True
            )
        ]
        self.units = np.array([np.ptp(np.quantile(x, [0.16, 0.84])) / 2 for x in self._grid])

    def __len__(self) -> int:
        return len(self.priors)

    def point(self, values: Floats) -> Floats:
        """A value on a bound is moved just inside it."""
        share = (values - self._edge) / self._span
        inner = np.clip(share, 1e-9, 1 - 1e-9)
        logs = np.where(self.two_sided, inner / (1 - inner), np.maximum(share, 1e-30))
        return np.where(self.two_sided | self._one_sided, np.log(logs), values) / self.units

    def values(self, points: Floats) -> Floats:
        raw = points * self.units
        grown = np.exp(np.minimum(raw, 300))
        share = np.where(self.two_sided, grown / (1 + grown), grown)
        return np.where(self.two_sided | self._one_sided, self._edge + self._span * share, raw)

    def log_slopes(self, points: Floats) -> Floats:
        """ln |d value / d point| of each parameter."""
        raw = points * self.units
        slopes = self._one_sided * raw + self.two_sided * (raw - 2 * np.logaddexp(0, raw))
        logs: Floats = slopes + np.log(np.abs(self._span) * self.units)
        return logs

    def heights(self, points: Floats) -> Floats:
        """Log likelihood plus log prior of each row: the density of the values, not the points."""
        values = self.values(points)
        heights: Floats = self.priors.log_densities(values).sum(axis=1)
        for index in np.flatnonzero(heights > -np.inf):
            heights[index] += self.log_likelihood(values[index])
        return heights

    def height(self, point: Floats) -> float:
        return float(self.heights(point[None])[0])

    def log_densities(self, points: Floats) -> Floats:
        """Of the points, which is what a sampler needs."""
        densities: Floats = self.heights(points) + self.log_slopes(points).sum(axis=1)
        return densities

    def held_off(self, point: Floats, depth: float) -> Floats:
        """No nearer a bound than exp(-depth) of the range, or of the prior's median distance."""
        middle = self._one_sided * np.array([np.median(x) for x in self._grid])
        low = np.where(self.two_sided | self._one_sided, middle - depth, -np.inf)
        high = np.where(self.two_sided, depth, np.inf)
        return np.asarray(np.clip(point, low / self.units, high / self.units))

    def prior_points(self, levels: Floats) -> Floats:
        """Quantiles within the bounds, with a column of `levels` for each parameter."""
        columns = [np.quantile(x, p) for x, p in zip(self._grid, levels.T, strict=True)]
        points: Floats = np.array(columns).T / self.units
        return points
