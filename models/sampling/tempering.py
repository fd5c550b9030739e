"""Sequential Monte Carlo: particles tempered from a mixture around the modes to the posterior."""

import numpy as np

from models.arrays import Floats
from models.engine import Work
from models.errors import NumericalError
from models.messages import Message
from models.sampling.metropolis import Sample, burn_in, draw_walkers
from models.sampling.mixture import Mixture, Walkers, tuned_step
from models.sampling.target import Target

# Each stage heats as far as leaves this share of the particles effective.
_RETAINED = 0.7
_MOVES = 4
MAX_STAGES = 100


def temper(
    target: Target, first: Mixture, start: int, burn: int, particles: int, work: Work
) -> Sample:
    """One island of particles. A pilot chain of `burn` steps fits the mixture first."""
    share = burn / (burn + 25 * particles)
    pilot, _ = burn_in(target, first, start, burn, work.part(0, share))
    mixture, rng, work = pilot.mixture, work.rng, work.part(share, 1 - share)
    walkers = draw_walkers(target, mixture, particles, work.part(0, 0.05), "Drawing particles")
    if (walkers.excess > -np.inf).sum() < particles / 20:
        message = Message(
            "The model has a solution at fewer than one particle in twenty. Tighten the priors."
        )
        raise NumericalError("sampler-failed", message)
    heat, evidence, step, accepted = 0.0, 0.0, 0.8, 0.0
    for _ in range(MAX_STAGES):
        before, heat = heat, _next_heat(walkers.excess, heat)
        logs = (heat - before) * walkers.excess
        weights = np.exp(logs - logs.max())
        evidence += logs.max() + np.log(weights.mean())
        marks = (rng.random() + np.arange(particles)) / particles * weights.sum()
        kept = np.searchsorted(np.cumsum(weights)[:-1], marks, side="right")
        walkers = Walkers(target, mixture, walkers.points[kept], walkers.excess[kept])
        moves = [True] * _MOVES * (2 if heat == 1 else 1) + [False] * (len(mixture.weights) > 1)
        for number, is_local in enumerate(moves):
            shares = []
            for begin in range(0, particles, 50):
                done = (number + begin / particles) / len(moves)
                work.progress(0.05 + 0.95 * (before + done * (heat - before)), "Tempering")
                part = slice(begin, begin + 50)
                shares.append(walkers.move(step if is_local else None, rng, heat, part))
            if is_local:
                accepted = float(np.mean(shares))
                step = tuned_step(step, accepted, 2)
        if heat == 1:
            return Sample(walkers.points, float(evidence), accepted)
    message = Message(
        "Tempering did not reach the posterior in {limit} stages. Raise `burn` or `starts`.",
        limit=MAX_STAGES,
    )
    raise NumericalError("sampler-failed", message)


def _next_heat(excess: Floats, heat: float) -> float:
    from scipy.optimize import brentq

    alive = excess[excess > -np.inf] - excess.max()

    def spare(rise: float) -> float:
        weights = np.exp(rise * alive)
        return float(weights.sum() ** 2 / (weights**2).sum() / len(alive) - _RETAINED)

    return 1.0 if spare(1 - heat) >= 0 else heat + float(brentq(spare, 0, 1 - heat, xtol=1e-300))
