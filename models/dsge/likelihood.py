"""The Kalman filter over a solved model, from its unconditional distribution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats
from models.dsge.economy import Solved
from models.errors import NumericalError
from models.statespace import kalman
from models.statespace.stationary import filter_complete, unconditional
from models.statespace.system import Start, System


@dataclass(frozen=True)
class Observations:
    values: Floats
    """By period and observable; NaN where missing or masked."""
    shock_scale: Floats
    means: Floats | None
    """What stands in for the observables' steady state, if the data are demeaned."""

    @cached_property
    def regular(self) -> int:
        """How many of the first periods are complete, with shocks of the usual size."""
        irregular = np.isnan(self.values).any(axis=1) | (self.shock_scale != 1)
        return int(np.append(irregular, True).argmax())

    def up_to(self, row: int) -> "Observations":
        return Observations(self.values[: row + 1], self.shock_scale[: row + 1], self.means)

    def centre(self, solved: Solved) -> Floats:
        return solved.steady[solved.observed] if self.means is None else self.means


def log_likelihood(solved: Solved, data: Observations) -> float:
    """Minus infinity if the model leaves some observation no variance."""
    try:
        total, rest = _regular_part(solved, data, to_the_end=False)
        return total + (kalman.log_likelihood(*rest) if rest else 0.0)
    except NumericalError:
        return -np.inf


def last_state(solved: Solved, data: Observations) -> tuple[Floats, Floats]:
    """The mean and covariance of the states in the last period."""
    rest = _regular_part(solved, data, to_the_end=True)[1]
    assert rest is not None
    filtered, n = kalman.kalman_filter(*rest), solved.observables
    return filtered.means[-1, n:], filtered.covariances[-1, n:, n:]


def smoothed(solved: Solved, data: Observations) -> tuple[Floats, Floats]:
    """The states before the first period, and the shocks in their usual standard deviations."""
    joint = unconditional(*solved.system)
    system = _system(solved, np.append(1.0, data.shock_scale))
    # An empty period comes first, since the smoother gives no shocks for its first one.
    y = np.vstack([np.full(solved.observables, np.nan), data.values - data.centre(solved)])
    found = kalman.smooth(kalman.kalman_filter(system, Start(np.zeros(len(joint)), joint), y))
    return found.means[0, solved.observables :], found.shocks[1:] * data.shock_scale[:, None]


def _system(solved: Solved, shock_scale: Floats) -> System:
    (ahead, impact), n = solved.system, solved.observables
    return System(
        transition=np.hstack([np.zeros((len(ahead), n)), ahead]),
        impact=impact,
        loading=np.eye(n, len(ahead)),
        shock_scale=shock_scale,
    )


def _regular_part(
    solved: Solved, data: Observations, to_the_end: bool
) -> tuple[float, tuple[System, Start, Floats] | None]:
    """The log-likelihood of what the quick filter can take, and the rest for the ordinary one."""
    y, n = data.values - data.centre(solved), solved.observables
    joint = unconditional(*solved.system)
    count = min(data.regular, len(y) - to_the_end)
    total, mean, lowered = filter_complete(y[:count], solved.system[0], joint)
    if np.isnan(total):
        count, total, mean, lowered = 0, 0.0, np.zeros_like(mean), lowered[:0]
    if count == len(y):
        return total, None
    joint[n:, n:] -= lowered.T @ lowered
    system = _system(solved, data.shock_scale[count:])
    return total, (system, Start.after(system, np.append(np.zeros(n), mean), joint), y[count:])
