"""A Student t around each mode, and the Metropolis-Hastings move that both samplers make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints
from models.sampling.modes import Mode
from models.sampling.target import Target

DEGREES = 12
ACCEPTANCE = 0.28
"""The share of local moves that tuning aims to have accepted."""
JUMPS = 0.15
# Each mode is proposed at least this often, over their number, however light it looks.
_LEAST_WEIGHT = 0.2
# A mode on a bound has an infinite logit, and the posterior's mass is nowhere near that.
_FURTHEST_LOGIT = 8


@dataclass(frozen=True)
class Mixture:
    centres: Floats
    roots: Floats
    """Cholesky factors of the scale matrices."""
    weights: Floats

    @classmethod
    def around(cls, modes: Sequence[Mode], target: Target) -> "Mixture":
        centres = [
            np.where(x.flat, target.held_off(x.point, _FURTHEST_LOGIT), x.point) for x in modes
        ]
        masses = np.array([mode.log_mass for mode in modes])
        return cls(
            np.array(centres),
            np.array([mode.root for mode in modes]),
            defensive(np.exp(masses - masses.max())),
        )

    @cached_property
    def _inverses(self) -> Floats:
        return np.asarray(np.linalg.inv(self.roots), dtype=float)

    @cached_property
    def _constants(self) -> Floats:
        size = self.centres.shape[1]
        gammas = math.lgamma((DEGREES + size) / 2) - math.lgamma(DEGREES / 2)
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.asarray(
            np.log(self.weights) + gammas - size / 2 * np.log(DEGREES * np.pi) - volumes
        )

    def _terms(self, points: Floats) -> tuple[Floats, Floats]:
        """By component and point: the standardised point, and the weighted log density."""
        standard = (points - self.centres[:, None]) @ self._inverses.mT
        tails = (DEGREES + points.shape[1]) / 2 * np.log1p((standard**2).sum(axis=2) / DEGREES)
        return standard, self._constants[:, None] - tails

    def log_densities(self, points: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self._terms(points)[1], axis=0))

    def owners(self, points: Floats) -> Ints:
        return np.asarray(self._terms(points)[1].argmax(axis=0))

    def draw(self, count: int, rng: np.random.Generator, component: int | None = None) -> Floats:
        standard = rng.standard_normal((count, self.centres.shape[1]))
        standard /= np.sqrt(rng.chisquare(DEGREES, (count, 1)) / DEGREES)
        chosen = self._choose(count, rng) if component is None else np.full(count, component)
        return self._placed(standard, chosen)

    def propose(self, points: Floats, step: float | None, rng: np.random.Generator) -> Floats:
        """A move reversible under the mixture, so that only posterior over mixture decides.

        A small `step` is a random walk, and 1 is a fresh draw around the same mode. With None, each
        point jumps to the matching place around a mode chosen at random.
        """
        (count, size), (standard, terms) = points.shape, self._terms(points)
        chosen = (terms + rng.gumbel(size=terms.shape)).argmax(axis=0)
        own = standard[chosen, np.arange(count)]
        if step is None:
            return self._placed(own, self._choose(count, rng))
        variance = (DEGREES + (own**2).sum(axis=1)) / rng.chisquare(DEGREES + size, count)
        noise = np.sqrt(variance)[:, None] * rng.standard_normal(own.shape)
        return self._placed(math.sqrt(1 - step**2) * own + step * noise, chosen)

    def _choose(self, count: int, rng: np.random.Generator) -> Ints:
        return np.asarray(np.searchsorted(np.cumsum(self.weights)[:-1], rng.random(count)))

    def _placed(self, standard: Floats, components: Ints) -> Floats:
        placed = self.centres[:, None] + standard @ self.roots.mT
        return np.asarray(placed[components, np.arange(len(standard))])


def defensive(masses: Floats) -> Floats:
    return np.asarray((1 - _LEAST_WEIGHT) * masses / masses.sum() + _LEAST_WEIGHT / len(masses))


@dataclass
class Walkers:
    """Points that move under the density mixture^(1 - heat) · posterior^heat."""

    target: Target
    mixture: Mixture
    points: Floats
    excess: Floats
    """Each point's log posterior density over the mixture's."""

    @classmethod
    def at(cls, target: Target, mixture: Mixture, points: Floats) -> "Walkers":
        return cls(
            target, mixture, points, target.log_densities(points) - mixture.log_densities(points)
        )

    def under(self, mixture: Mixture) -> "Walkers":
        change = self.mixture.log_densities(self.points) - mixture.log_densities(self.points)
        return Walkers(self.target, mixture, self.points, self.excess + change)

    def move(
        self,
        step: float | None,
        rng: np.random.Generator,
        heat: float = 1,
        part: slice = slice(None),
    ) -> float:
        """Returns the share accepted."""
        points, excess = self.points[part], self.excess[part]
        tried = Walkers.at(self.target, self.mixture, self.mixture.propose(points, step, rng))
        taken = heat * (tried.excess - excess) > -rng.exponential(size=len(points))
        points[taken], excess[taken] = tried.points[taken], tried.excess[taken]
        return float(taken.mean())


def tuned_step(step: float, accepted: float, rate: float) -> float:
    return min(step * math.exp(rate * (accepted - ACCEPTANCE)), 1.0)
