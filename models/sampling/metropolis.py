"""One adaptive Metropolis-Hastings chain, and its estimate of the marginal likelihood."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.engine import Work
from models.errors import NumericalError
from models.messages import Message
from models.sampling.mixture import JUMPS, Mixture, Walkers, defensive, tuned_step
from models.sampling.target import Target

MOST_KEPT = 25_000
"""A longer chain is thinned to this, so that memory does not grow with its length."""
_WINDOW = 250
# Where the posterior has a longer tail than the mixture, only a short step is ever accepted.
_SHORT_STEPS = 0.25
# The curvature at a mode counts for this many steps of a chain for each parameter.
_TRUST = 60


@dataclass(frozen=True)
class Sample:
    points: Floats
    log_marginal_likelihood: float
    acceptance: float


def burn_in(
    target: Target, first: Mixture, start: int, steps: int, work: Work
) -> tuple[Walkers, float]:
    """The walker, from around mode `start`, under a mixture fitted to its path; and its step."""
    candidates = Walkers.at(target, first, first.draw(100, work.rng, start))
    if not (valid := np.flatnonzero(candidates.excess > -np.inf)).size:
        message = Message(
            "The model has no solution at any of 100 draws around the mode. Tighten the priors."
        )
        raise NumericalError("sampler-failed", message)
    walker = Walkers.at(target, first, candidates.points[valid[:1]])
    step, path = min(2.4 / np.sqrt(len(target)), 1.0), np.empty((steps, len(target)))
    for done in range(steps):
        if done % 50 == 0:
            work.progress(done / steps, "Tuning the sampler")
        if _jumps(first, work.rng):
            walker.move(None, work.rng)
        else:
            step = tuned_step(step, walker.move(step, work.rng), 2 / (20 + done) ** 0.6)
        path[done] = walker.points[0]
        if (done + 1) % max(_WINDOW, steps // 20) == 0:
            walker = walker.under(_refitted(first, walker.mixture, path[done // 10 : done + 1]))
    return walker, step


def _jumps(mixture: Mixture, rng: np.random.Generator) -> bool:
    return len(mixture.weights) > 1 and rng.random() < JUMPS


def _refitted(first: Mixture, current: Mixture, path: Floats) -> Mixture:
    """Each component moves from its mode's curvature toward the points that it owns."""
    owners, trust = current.owners(path), _TRUST * path.shape[1]
    centres, roots, counts = [], [], np.bincount(owners, minlength=len(first.weights))
    for index, (centre, root) in enumerate(zip(first.centres, first.roots, strict=True)):
        own = path[owners == index]
        centres.append((trust / 10 * centre + own.sum(axis=0)) / (trust / 10 + len(own)))
        spread = own - centres[-1]
        roots.append(
            np.linalg.cholesky((trust * root @ root.T + spread.T @ spread) / (trust + len(own)))
        )
    return Mixture(np.array(centres), np.array(roots), defensive(counts + trust * first.weights))


def metropolis(
    target: Target, first: Mixture, start: int, burn: int, sweeps: int, work: Work
) -> Sample:
    """Nothing adapts after the burn-in, so the kept draws are those of an ordinary chain."""
    fresh = min(sweeps // 10, 5000) + 100
    tuning, drawing = (count / (burn + sweeps + fresh) for count in (burn, sweeps))
    walker, step = burn_in(target, first, start, burn, work.part(0, tuning))
    thin, accepted, moves = -(-sweeps // MOST_KEPT), 0.0, 0
    points, excess = np.empty((sweeps // thin, len(target))), np.empty(sweeps // thin)
    for done in range(len(points) * thin):
        if done % 50 == 0:
            work.progress(tuning + drawing * done / sweeps, "Sampling the posterior")
        if _jumps(first, work.rng):
            walker.move(None, work.rng)
        elif work.rng.random() < _SHORT_STEPS:
            walker.move(step * 0.3, work.rng)
        else:
            accepted, moves = accepted + walker.move(step, work.rng), moves + 1
        points[done // thin], excess[done // thin] = walker.points[0], walker.excess[0]
    rest = work.part(tuning + drawing, 1 - tuning - drawing)
    proposed = draw_walkers(
        target, walker.mixture, fresh, rest, "Estimating the marginal likelihood"
    )
    return Sample(points, _bridge(excess, proposed.excess), accepted / max(moves, 1))


def draw_walkers(target: Target, mixture: Mixture, count: int, work: Work, doing: str) -> Walkers:
    points, excess = mixture.draw(count, work.rng), np.empty(count)
    for start in range(0, count, 50):
        work.progress(start / count, doing)
        excess[start : start + 50] = Walkers.at(target, mixture, points[start : start + 50]).excess
    return Walkers(target, mixture, points, excess)


def _bridge(of_posterior: Floats, of_mixture: Floats) -> float:
    """Bridge sampling, from the excess at draws of each. The two sets count alike."""
    from scipy.optimize import brentq
    from scipy.special import expit

    def miss(guess: float) -> float:
        return float(expit(of_mixture - guess).mean() - expit(guess - of_posterior).mean())

    low, high = of_posterior.min() - 50, of_posterior.max() + 50
    return float(brentq(miss, low, high)) if miss(low) > 0 > miss(high) else np.nan
