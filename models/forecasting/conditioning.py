"""Conditional forecasts: the whole path at once (Waggoner and Zha 1999).

A path is linear in its innovations, so fixing some of its cells, or sums of them, is a set of
linear constraints on the innovations. Moving a draw of those the shortest way onto the constraints
gives an exact draw from the conditional distribution. Released data and scenarios are both handled
that way.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Ints, Mask
from models.errors import NumericalError
from models.forecasting.dynamics import Linear
from models.forecasting.scenario import Scenario
from models.messages import Message

# The most numbers held at once in constraint matrices, which bounds memory whatever the draws.
_WORKING_SIZE = 4_000_000


@dataclass(frozen=True)
class Total:
    """What some steps of one variable add up to: see `models.forecasting.gaps`."""

    variable: int
    steps: Ints
    value: float

    def of(self, paths: Floats) -> Floats:
        return np.asarray(paths[:, self.steps, self.variable].sum(axis=1))


@dataclass(frozen=True)
class Edge:
    """What is known about the steps to simulate: the ragged edge, then the forecast periods."""

    released: Floats
    """By step and variable; NaN where nothing is released."""
    shock_scale: Floats
    """By step."""
    totals: tuple[Total, ...] = ()


@dataclass(frozen=True)
class Paths:
    """By draw, step and variable. Draw 0 is the path at the point estimate, with no noise."""

    baseline: Floats
    scenario: Floats | None = None
    effects: Floats | None = None
    """What the changes do under each parameter draw, apart from any other shock."""
    shocks: Floats | None = None
    """By step and shock: what the changes add to the shocks at the point estimate."""
    largest_shocks: Floats | None = None
    """By draw: the largest of those additions."""


@dataclass(frozen=True)
class _Constraint:
    cells: Mask
    free: Mask
    """The innovations that may move, as little as possible."""
    instruments: Mask
    """The innovations that may move at no cost."""
    totals: tuple[Total, ...]


def forecast_paths(
    point: Linear,
    draws: Iterable[Linear],
    edge: Edge,
    scenario: Scenario | None,
    rng: np.random.Generator,
) -> Paths:
    size = point.unknowns + len(edge.shock_scale) * point.shocks
    known = ~np.isnan(edge.released)
    every = np.ones(size, dtype=bool)
    on_data = [_Constraint(known, every, ~every, edge.totals)]
    cells = known.sum() + sum(len(total.steps) for total in edge.totals)
    cells += scenario.pinned.sum() if scenario else 0
    most = max(1, _WORKING_SIZE // max(1, int(cells) * size))

    def batches() -> Iterator[tuple[Linear, Floats]]:
        yield point, np.zeros((1, size))
        for batch in draws:
            noise = rng.standard_normal((len(batch), size))
            for start in range(0, len(batch), most):
                yield batch[start : start + most], noise[start : start + most]

    baseline, changed, effects, largest = [], [], [], []
    plan = shocks = None
    for model, noise in batches():
        mean = model.mean(len(edge.shock_scale))
        path, noise = _steer(model, edge, on_data, mean, edge.released, noise)
        baseline.append(path)
        if scenario is None:
            continue
        plan = plan or _Plan.of(scenario, edge, point.unknowns, path[0])
        push = np.broadcast_to(plan.push, noise.shape)
        changed.append(_steer(model, edge, plan.constraints, mean, plan.wanted, noise + push)[0])
        gaps = plan.wanted - baseline[0][0]
        effect, moved = _steer(model, edge, plan.on_effects, np.zeros_like(mean), gaps, push)
        effects.append(effect)
        largest.append(np.abs(moved).max(axis=1))
        if shocks is None:
            shocks = moved[0, point.unknowns :].reshape(-1, point.shocks)
    if scenario is None:
        return Paths(_joined(baseline))
    return Paths(_joined(baseline), _joined(changed), _joined(effects), shocks, _joined(largest))


@dataclass(frozen=True)
class _Plan:
    """A scenario in terms of all steps and innovations."""

    push: Floats
    wanted: Floats
    constraints: list[_Constraint]

    @property
    def on_effects(self) -> list[_Constraint]:
        """The constraints on what the changes add to a path, which is nothing to a known total."""
        return [
            replace(item, totals=tuple(replace(total, value=0) for total in item.totals))
            for item in self.constraints
        ]

    @classmethod
    def of(cls, scenario: Scenario, edge: Edge, unknowns: int, baseline: Floats) -> "_Plan":
        layout, steps = scenario.layout, len(edge.shock_scale)
        before = ((steps - len(scenario.pinned), 0), (0, 0))

        def innovations(by_step: Mask, start: bool = False) -> Mask:
            return np.append(np.full(unknowns, start), by_step)

        pinned, known = np.pad(scenario.pinned, before), ~np.isnan(edge.released)
        path = np.pad(scenario.factor, before) * baseline + np.pad(scenario.constant, before)
        instruments = np.pad(scenario.instruments, before)
        free = ~np.pad(scenario.shocked, before) & ~instruments
        abroad, home = layout.foreign_variables, ~layout.foreign_variables
        # Foreign paths are settled first. Domestic ones are then met by domestic shocks alone,
        # so that assuming something about the home economy never moves the rest of the world.
        constraints = []
        if (pinned & abroad).any():
            steering = instruments & layout.foreign_shocks
            cells, movable = known | pinned & abroad, innovations(free, True)
            constraints.append(_Constraint(cells, movable, innovations(steering), edge.totals))
            instruments = instruments & ~steering
        if (pinned & home).any():
            movable = innovations(free & ~layout.foreign_shocks, start=not abroad.any())
            totals = tuple(total for total in edge.totals if home[total.variable])
            constraints.append(
                _Constraint((known | pinned) & home, movable, innovations(instruments), totals)
            )
        push = np.append(np.zeros(unknowns), np.pad(scenario.shocks, before))
        return cls(push, np.where(pinned, path, edge.released), constraints)


def _steer(
    model: Linear,
    edge: Edge,
    constraints: list[_Constraint],
    mean: Floats,
    wanted: Floats,
    innovations: Floats,
) -> tuple[Floats, Floats]:
    """The path that meets `wanted` wherever that is not NaN, and the innovations behind it."""
    for constraint in constraints:
        if constraint.totals or constraint.cells.any():
            rows, targets = _equations(model, edge, constraint, mean, wanted)
            gaps = targets - (rows @ innovations[..., None])[..., 0]
            innovations = innovations + _shortest_move(rows, gaps, constraint)
    effect = model.effect(innovations, edge.shock_scale)
    path, fixed = mean + effect, ~np.isnan(wanted)
    # Rounding is judged against the sizes involved. It is then removed, so a fixed value is exact.
    allowed = 1e-6 * (np.abs(mean) + np.abs(effect)).max(axis=1, keepdims=True) + 1e-9
    if (np.abs(path - wanted) > allowed)[:, fixed].any():
        raise _unreachable()
    for total in (total for constraint in constraints for total in constraint.totals):
        if (np.abs(total.of(path) - total.value) > allowed[:, 0, total.variable]).any():
            raise _unreachable()
    path[:, fixed] = wanted[fixed]
    return path, innovations


def _equations(
    model: Linear, edge: Edge, constraint: _Constraint, mean: Floats, wanted: Floats
) -> tuple[Floats, Floats]:
    """The constraint as rows @ innovations == targets, by draw: first its cells, then its sums."""
    steps, variables = np.nonzero(constraint.cells)
    rows, targets = [], [wanted[steps, variables] - mean[:, steps, variables]]
    if steps.size:
        rows.append(model.sensitivity(steps, variables, edge.shock_scale))
    for total in constraint.totals:
        column = np.full(len(total.steps), total.variable)
        terms = model.sensitivity(total.steps, column, edge.shock_scale)
        rows.append(terms.sum(axis=1, keepdims=True))
        targets.append((total.value - total.of(mean))[:, None])
    return np.concatenate(rows, axis=1), np.hstack(targets)


def _shortest_move(rows: Floats, gaps: Floats, constraint: _Constraint) -> Floats:
    """The least |move[free]|² such that rows @ move == gaps.

    By QR, because the normal equations would lose half the digits that an explosive draw leaves.
    """
    length = np.linalg.norm(rows, axis=2, keepdims=True)
    if not length.all():
        raise _unreachable()
    rows, wanted = rows / length, gaps[..., None] / length
    free, steering = rows[..., constraint.free], rows[..., constraint.instruments]
    count, move = steering.shape[2], np.zeros((len(rows), rows.shape[2]))
    if count:
        # Rotated so that the instruments enter the first constraints only, which they then meet.
        rotation, steering = np.linalg.qr(steering, mode="complete")
        free, wanted = rotation.mT @ free, rotation.mT @ wanted
    try:
        basis, triangle = np.linalg.qr(free[:, count:].mT)
        least = basis @ np.linalg.solve(triangle.mT, wanted[:, count:])
        steered = np.linalg.solve(steering[:, :count], (wanted - free @ least)[:, :count])
    except np.linalg.LinAlgError:
        raise _unreachable() from None
    move[:, constraint.free], move[:, constraint.instruments] = least[..., 0], steered[..., 0]
    return move


def _unreachable() -> NumericalError:
    return NumericalError(
        "conditions-unreachable",
        Message(
            "The model cannot meet all the released values and changes together: the shocks that "
            "are free to move have next to no hold on them. Fix fewer values, or use another "
            "instrument."
        ),
    )


def _joined(batches: list[Floats]) -> Floats:
    paths = np.concatenate(batches)
    if not np.isfinite(paths).all():
        raise NumericalError(
            "explosive-forecast",
            Message(
                "The forecast overflows: the model is explosive. Difference the trending series, "
                "or shorten the horizon."
            ),
        )
    return paths
