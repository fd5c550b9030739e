"""A posterior explored in independent parts: climbs, the curvature at each peak, then chains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.arrays import Bundle, Floats
from models.engine import Stage, Work
from models.errors import NumericalError
from models.messages import Message
from models.sampling.metropolis import Sample, metropolis
from models.sampling.mixture import Mixture
from models.sampling.modes import Mode, climb, examine, random_start
from models.sampling.target import Target
from models.sampling.tempering import temper

MOST_MODES = 6
# A peak this far below the highest, in log posterior, has no mass to speak of.
NEGLIGIBLE = 20
FAR_HEAVIER = 10
# The work of a stage is counted in evaluations, of which reporting takes about this many.
REPORT_COST = 1500


@dataclass(frozen=True)
class Plan:
    method: Literal["mode", "mcmc", "smc"]
    starts: int
    chains: int
    sweeps: int
    burn: int
    particles: int


@dataclass(frozen=True)
class Search:
    modes: list[Mode]
    """Distinct, and highest first."""
    peaks: list[tuple[float, int]]
    """The height of every distinct peak, with the number of climbs that ended there."""

    @property
    def chosen(self) -> Mode:
        """The highest, unless another that can be trusted holds far more of the posterior."""
        highest = self.modes[0]
        trusted = [mode for mode in self.modes if mode.converged and not mode.flat.any()]
        heaviest = max(trusted, key=lambda mode: mode.log_mass, default=highest)
        return heaviest if heaviest.log_mass > highest.log_mass + np.log(FAR_HEAVIER) else highest

    def to_bundle(self) -> Bundle:
        stacked = {x: np.array([vars(mode)[x] for mode in self.modes]) for x in vars(self.modes[0])}
        return Bundle(stacked, {"peaks": self.peaks})

    @classmethod
    def of(cls, bundle: Bundle) -> "Search":
        rows = zip(*bundle.arrays.values(), strict=True)
        modes = [Mode(**dict(zip(bundle.arrays, row, strict=True))) for row in rows]
        return cls(modes, [(height, count) for height, count in bundle.facts["peaks"]])

    @classmethod
    def joined(cls, parts: Sequence[Bundle]) -> "Search":
        """A closer look may show that two peaks are one."""
        found = [cls.of(part) for part in parts if part.arrays]
        modes: list[Mode] = []
        counts: list[int] = []
        for part in sorted(found, key=lambda part: -part.modes[0].height):
            (mode,), count = part.modes, part.peaks[0][1]
            distances = [
                np.linalg.norm(np.linalg.solve(x.root, mode.point - x.point)) for x in modes
            ]
            if min(distances, default=1) < 1:
                counts[int(np.argmin(distances))] += count
            else:
                modes.append(mode)
                counts.append(count)
        peaks = [(float(mode.height), count) for mode, count in zip(modes, counts, strict=True)]
        return cls(modes, peaks + found[0].peaks[1:])


def stages(target: Target, plan: Plan, extra: Stage | None = None) -> list[Stage]:
    """The last stage's outputs are the `Search`, then the chains, then those of `extra`.

    Each part of `extra` is handed that first output.
    """
    size, chains = len(target), 0 if plan.method == "mode" else plan.chains

    def start(part: int, _: Sequence[Bundle], work: Work) -> Bundle:
        given = [x for x in map(target.point, target.starts) if target.height(x) > -np.inf]
        first = given[part] if part < len(given) else random_start(target, work.rng)
        if first is None:
            return Bundle()
        point = climb(target, first, work.progress)
        return Bundle({"point": point}, {"height": target.height(point)})

    def look(part: int, climbs: Sequence[Bundle], work: Work) -> Bundle:
        peaks = _distinct(climbs)
        near = [peak for peak in peaks[:MOST_MODES] if peak[1] > peaks[0][1] - NEGLIGIBLE]
        if part >= len(near):
            return Bundle()
        others = [peak[1:] for peak in peaks[len(near) :]]
        mode = examine(target, near[part][0], work.progress)
        return Search([mode], [near[part][1:], *others]).to_bundle()

    def sample(part: int, looks: Sequence[Bundle], work: Work) -> Bundle:
        search = Search.joined(looks)
        if part == 0:
            return search.to_bundle()
        if extra and part > chains:
            return extra.run(part - chains - 1, [search.to_bundle()], work)
        mixture, mode = Mixture.around(search.modes, target), (part - 1) % len(search.modes)
        if plan.method == "mcmc":
            drawn = metropolis(target, mixture, mode, plan.burn, plan.sweeps, work)
        else:
            drawn = temper(target, mixture, mode, plan.burn, plan.particles, work)
        return Bundle({name: np.asarray(value) for name, value in vars(drawn).items()})

    steps = plan.burn + (plan.sweeps if plan.method == "mcmc" else 25 * plan.particles)
    last = chains * steps / REPORT_COST + (extra.weight if extra else 0.01)
    return [
        Stage(plan.starts, start, plan.starts * 80 * size / REPORT_COST),
        Stage(min(plan.starts, MOST_MODES), look, 2 * size**2 / REPORT_COST),
        Stage(1 + chains + (extra.parts if extra else 0), sample, last),
    ]


def outputs(plan: Plan, parts: Sequence[Bundle]) -> tuple[Search, list[Sample], Sequence[Bundle]]:
    """The last stage's, sorted out."""
    end = 1 if plan.method == "mode" else 1 + plan.chains
    samples = [
        Sample(x["points"], float(x["log_marginal_likelihood"]), float(x["acceptance"]))
        for x in (part.arrays for part in parts[1:end])
    ]
    return Search.of(parts[0]), samples, parts[end:]


def _distinct(climbs: Sequence[Bundle]) -> list[tuple[Floats, float, int]]:
    """Highest first, each with its height and the number of climbs that reached it."""
    peaks: list[tuple[Floats, float, int]] = []
    for found in sorted((x for x in climbs if x.arrays), key=lambda x: -x.facts["height"]):
        point, height = found.arrays["point"], found.facts["height"]
        for index, (other, level, count) in enumerate(peaks):
            if level - height < 0.05 and np.abs(point - other).max() < 0.2:
                peaks[index] = other, level, count + 1
                break
        else:
            peaks.append((point, height, 1))
    if not peaks:
        message = Message(
            "The posterior has no value at any start: the model has no solution within the "
            "priors' bounds, or leaves some observable no variance."
        )
        raise NumericalError("no-likelihood", message)
    return peaks
