"""A model with its calibration: from the estimated parameters to a solved state-space form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints
from models.dsge.model import Model
from models.dsge.shocks import Shocks
from models.dsge.solution import Solution, solve, solve_near
from models.errors import NumericalError
from models.messages import Message


@dataclass(frozen=True)
class Solved:
    """With standard normal e:  x[t] = steady + transition @ s[t-1] + impact @ e[t]

    The rows are the model's variables; then, from `measured`, the observables with their errors;
    then the states s, in deviations. The columns of `impact` are those of `Shocks.names`.
    """

    steady: Floats
    transition: Floats
    impact: Floats
    measured: int
    observables: int

    @property
    def system(self) -> tuple[Floats, Floats]:
        """A and B of [y[t]; s[t]] = A s[t-1] + B e[t]."""
        return self.transition[self.measured :], self.impact[self.measured :]

    @property
    def observed(self) -> slice:
        return slice(self.measured, self.measured + self.observables)

    @property
    def states(self) -> slice:
        return slice(self.measured + self.observables, None)

    def responses(self, steps: int) -> Floats:
        """By step, row and shock, impact first."""
        path = [self.impact]
        for _ in range(steps - 1):
            path.append(self.transition @ path[-1][self.states])
        return np.array(path)


@dataclass(frozen=True)
class Economy:
    model: Model
    shocks: Shocks
    calibration: Floats
    """All the model's values, at a point that has a solution."""
    near: Solution
    """The solution there, from which all others are sought. So no figure depends on the path."""

    @classmethod
    def at(cls, model: Model, shocks: Shocks, values: Mapping[str, float]) -> "Economy":
        """Raises `NumericalError`, with the cause, if the model has no solution at these values."""
        calibration = np.array([values.get(name, 0.0) for name in model.value_names])
        if not np.isfinite(shocks.root(calibration)).all():
            message = Message(
                "The correlations of the shocks do not make a positive definite matrix."
            )
            raise NumericalError("bad-covariance", message)
        return cls(model, shocks, calibration, solve(model, calibration))

    @cached_property
    def rows(self) -> Ints:
        """The variable behind each row of a `Solved`."""
        file = self.model.file
        observed = [file.variables.index(name) for name in file.observed]
        return np.array([*range(len(file.variables)), *observed, *self.model.lagged])

    def rows_of(self, names: Sequence[str]) -> list[int]:
        """In a `Solved`. An observable's is the row that has its measurement error."""
        file = self.model.file
        rows = {name: row for row, name in enumerate([*file.variables, *file.observed])}
        return [rows[name] for name in names]

    def state_levels(self, solved: Solved) -> Floats:
        """The steady state from which the states deviate."""
        levels = np.append(solved.steady[: solved.measured], 0)
        return np.asarray(levels[self.model.sources[self.model.lagged]])

    @property
    def calibrated(self) -> Solved:
        return self._solved(self.near, self.shocks.root(self.calibration))

    def solve(self, values: Floats) -> Solved | None:
        """None where there is no unique stationary solution."""
        root = self.shocks.root(values)
        if self.shocks.pairs and not np.isfinite(root).all():
            return None
        solution = solve_near(self.model, values, self.near)
        return self._solved(solution, root) if solution else None

    def _solved(self, solution: Solution, root: Floats) -> Solved:
        shocks, rows, file = self.shocks, self.rows, self.model.file
        count, structural = len(file.variables), len(shocks.structural)
        impact = (solution.impact[:, shocks.columns] @ root[:structural])[rows]
        impact[count + shocks.error_rows] += root[structural:]
        steady = np.zeros(len(rows))
        reported = count + len(file.observed)
        steady[:reported] = solution.steady[rows[:reported]]
        return Solved(steady, solution.transition[rows], impact, count, len(file.observed))
