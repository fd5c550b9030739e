"""A DSGE's forecast paths: from the filtered state, and across a change of parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from models.arrays import Floats, Ints
from models.autoregression.edge import edge_after
from models.dsge.economy import Solved
from models.dsge.likelihood import Observations, last_state
from models.dsge.problem import DsgeProblem
from models.engine import Work
from models.forecasting.conditioning import Edge, Paths, forecast_paths
from models.forecasting.dynamics import Dynamics
from models.forecasting.scenario import Scenario
from models.statespace.system import square_root

BATCH = 250


def forecast(
    problem: DsgeProblem,
    data: Observations,
    solutions: Sequence[Solved],
    changed: Sequence[Solved],
    work: Work,
) -> Paths:
    """The point estimate is first in `solutions`, and in `changed`, which has new parameters."""
    evidence, layout, spec = problem.evidence, problem.changes.layout, problem.spec
    assert evidence is not None and layout is not None
    panel, rows = evidence.panel, problem.economy.rows_of(layout.variables)
    # New parameters take over from the last period's state, so the paths must include that.
    row = min(evidence.jump_off, len(panel.values) - 1 - bool(changed))
    known, starts = data.up_to(row), []
    for done, solved in enumerate(solutions):
        work.progress(0.7 * done / len(solutions), "Filtering")
        starts.append(last_state(solved, known))
    means, covariances = map(np.array, zip(*starts, strict=True))
    centres = np.array([solved.steady[rows] for solved in solutions])
    centres[:, : len(panel.names)] = [data.centre(solved) for solved in solutions]
    model = _dynamics(solutions, rows, centres, means, _spreads(covariances))
    # The solution behind each path. The point estimate is drawn only if there is no other.
    chosen = np.append(0, np.resize(np.arange(len(solutions) > 1, len(solutions)), spec.draws))
    edge, work = edge_after(panel, evidence.variables, row, spec.horizon), work.part(0.7, 0.3)
    if not changed:
        return _paths(model, chosen, edge, problem.changes.conditions, work)

    size = model.state.shape[1]
    whole = replace(
        model,
        loading=np.tile(np.eye(size), (len(model), 1, 1)),
        offset=np.pad(centres, ((0, 0), (0, size - len(rows)))),
    )
    followed = _paths(whole, chosen, edge, None, work.part(0, 0.5)).baseline
    past = len(edge.shock_scale) - spec.horizon
    baseline, handed = followed[..., : len(rows)], followed[:, past - 1]
    levels = problem.economy.state_levels
    shifts = np.array(
        [
            np.append(b.steady[rows] - a.steady[rows], levels(b) - levels(a))
            for a, b in zip(solutions, changed, strict=True)
        ]
    )
    new = _dynamics(
        changed, rows, centres + shifts[:, : len(rows)], means, model.spread[:, len(rows) :, :0]
    )
    ahead, moved = Edge(edge.released[past:], edge.shock_scale[past:]), handed - shifts[chosen]
    conditions = problem.changes.conditions
    if conditions:
        # `add` and `scale` are of the baseline, which has the old parameters.
        path = conditions.factor * baseline[0, past:] + conditions.constant
        conditions = replace(conditions, factor=np.zeros_like(path), constant=path)
    after = _paths(new, chosen, ahead, conditions, work.part(0.5, 0.5), moved)
    effects = _means(new, chosen, moved, spec.horizon) - _means(model, chosen, handed, spec.horizon)
    if conditions and after.effects is not None:
        effects += after.effects
        effects[:, conditions.pinned] = effects[0, conditions.pinned]
    future = after.baseline if after.scenario is None else after.scenario
    return Paths(
        baseline,
        np.concatenate([baseline[:, :past], future], axis=1),
        np.pad(effects, ((0, 0), (past, 0), (0, 0))),
        None if after.shocks is None else np.pad(after.shocks, ((past, 0), (0, 0))),
        after.largest_shocks,
    )


def _dynamics(
    solutions: Sequence[Solved], rows: list[int], centres: Floats, means: Floats, spreads: Floats
) -> Dynamics:
    """The state is the variables to forecast, then the model's own states."""
    kept = [*rows, *range(len(solutions[0].steady))[solutions[0].states]]
    count, before = len(solutions), (len(rows), 0)
    return Dynamics(
        transition=np.pad([x.transition[kept] for x in solutions], ((0, 0), (0, 0), before)),
        intercept=np.zeros((count, len(kept))),
        impact=np.array([x.impact[kept] for x in solutions]),
        loading=np.tile(np.eye(len(rows), len(kept)), (count, 1, 1)),
        offset=centres,
        state=np.pad(means, ((0, 0), before)),
        spread=np.pad(spreads, ((0, 0), before, (0, 0))),
    )


def _spreads(covariances: Floats) -> Floats:
    """Square roots, less the many directions in which the data leave no doubt about the state."""
    roots = np.array([square_root(covariance) for covariance in covariances])
    sizes = (roots**2).sum(axis=1)
    return roots[..., (sizes > 1e-14 * sizes.max(axis=1, keepdims=True)).any(axis=0)]


def _batches(model: Dynamics, chosen: Ints, states: Floats | None) -> Iterator[Dynamics]:
    """The point estimate alone, then the draws. `states` replace each path's start."""
    for part in (slice(1), *(slice(at, at + BATCH) for at in range(1, len(chosen), BATCH))):
        batch = model[chosen[part]]
        yield batch if states is None else replace(batch, state=states[part])


def _means(model: Dynamics, chosen: Ints, states: Floats, steps: int) -> Floats:
    return np.concatenate([batch.mean(steps) for batch in _batches(model, chosen, states)])


def _paths(
    model: Dynamics,
    chosen: Ints,
    edge: Edge,
    scenario: Scenario | None,
    work: Work,
    states: Floats | None = None,
) -> Paths:
    def batches() -> Iterator[Dynamics]:
        for done, batch in enumerate(_batches(model, chosen, states)):
            work.progress(min(done * BATCH / len(chosen), 1), "Drawing forecasts")
            yield batch

    unobserved = ((0, 0), (0, model.offset.shape[1] - edge.released.shape[1]))
    edge = replace(edge, released=np.pad(edge.released, unobserved, constant_values=np.nan))
    stream = batches()
    return forecast_paths(next(stream), stream, edge, scenario, work.rng)
