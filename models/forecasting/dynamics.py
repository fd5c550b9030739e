"""A linear model's future, for many parameter draws at once."""

from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from models.arrays import Floats, Ints


class Linear(Protocol):
    """What forecasting needs: draws whose paths are linear in their innovations, as below."""

    def __len__(self) -> int: ...
    def __getitem__(self, draws: slice) -> "Linear": ...
    @property
    def shocks(self) -> int: ...
    @property
    def unknowns(self) -> int: ...
    def mean(self, steps: int) -> Floats: ...
    def effect(self, innovations: Floats, scale: Floats) -> Floats: ...
    def sensitivity(self, steps: Ints, variables: Ints, scale: Floats) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Every array has a leading axis of parameter draws. With standard normal e and z:

        state[t] = intercept + transition @ state[t-1] + scale[t] * impact @ e[t]
        y[t]     = offset + loading @ state[t]
        state[-1] = state + spread @ z

    All of a path's randomness is one vector of *innovations*: z, then e[0], e[1] and so on.
    A model whose state is not observed takes `state` and `spread` from the Kalman filter, and puts
    any measurement noise in the state.
    """

    transition: Floats
    intercept: Floats
    impact: Floats
    loading: Floats
    offset: Floats
    state: Floats
    spread: Floats

    def __len__(self) -> int:
        return len(self.transition)

    def __getitem__(self, draws: slice | Ints) -> "Dynamics":
        return Dynamics(**{item.name: getattr(self, item.name)[draws] for item in fields(self)})

    @property
    def shocks(self) -> int:
        return int(self.impact.shape[2])

    @property
    def unknowns(self) -> int:
        """How many innovations describe the starting state."""
        return int(self.spread.shape[2])

    def mean(self, steps: int) -> Floats:
        """The path with no innovations: draw, step, variable."""
        state, path = self.state[..., None], []
        for _ in range(steps):
            state = self.transition @ state + self.intercept[..., None]
            path.append((self.loading @ state)[..., 0] + self.offset)
        return np.stack(path, axis=1)

    def effect(self, innovations: Floats, scale: Floats) -> Floats:
        """What innovations (draw, innovation) add to the mean: draw, step, variable."""
        state, path = self.spread @ innovations[:, : self.unknowns, None], []
        shocks = innovations[:, self.unknowns :].reshape(len(self), len(scale), self.shocks, 1)
        for step, size in enumerate(scale):
            state = self.transition @ state + size * self.impact @ shocks[:, step]
            path.append((self.loading @ state)[..., 0])
        return np.stack(path, axis=1)

    def responses(self, steps: int) -> Floats:
        """To shocks of one standard deviation, impact first: draw, step, variable, shock."""
        return self._propagate(self.impact, steps)

    def sensitivity(self, steps: Ints, variables: Ints, scale: Floats) -> Floats:
        """How the cells (step, variable) depend on the innovations: draw, cell, innovation."""
        reach = int(steps.max()) + 1
        age = steps[:, None] - np.arange(len(scale))
        weight = np.where(age >= 0, scale, 0)[..., None]
        shocks = self.responses(reach)[:, np.maximum(age, 0), variables[:, None]] * weight
        start = self._propagate(self.transition @ self.spread, reach)[:, steps, variables]
        return np.concatenate([start, shocks.reshape(len(self), len(steps), -1)], axis=2)

    def _propagate(self, columns: Floats, steps: int) -> Floats:
        path = [self.loading @ columns]
        for _ in range(steps - 1):
            columns = self.transition @ columns
            path.append(self.loading @ columns)
        return np.stack(path, axis=1)
