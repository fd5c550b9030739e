"""What a reader must know about a solution before trusting it."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats, Mask
from models.data.periods import spans
from models.errors import listing
from models.macro.simulation import Simulation, Solved
from models.messages import Message
from models.results import Check

LEAST_HISTORY = 20


def solution_checks(simulation: Simulation, final: Solved) -> Iterator[Check]:
    yield from _method(simulation)
    yield from _identities(simulation)
    yield from _ragged_edge(simulation)
    yield from _changes(simulation, final)
    yield from _beyond_history(simulation, final)


def _method(simulation: Simulation) -> Iterator[Check]:
    problem, solver = simulation.problem, simulation.solver
    if solver.fallbacks:
        periods = spans(solver.origin + row for row in sorted(solver.fallbacks))
        message = Message(
            "Gauss-Seidel did not converge in {periods}, so Newton's method took over from there.",
            periods=periods,
        )
        advice = Message(
            "The solution holds. `method: newton` or a lower `damping` avoids the detour."
        )
        yield Check.warning("solver", message, advice)
    elif problem.spec.solve.method == "newton":
        yield Check.ok("solver", Message("Solved by Newton's method."))
    else:
        yield Check.ok(
            "solver",
            Message(
                "Solved by Gauss-Seidel, in at most {most_sweeps} sweeps.",
                most_sweeps=solver.most_sweeps,
            ),
        )


def _identities(simulation: Simulation) -> Iterator[Check]:
    problem, model = simulation.problem, simulation.problem.model
    rows = slice(
        max(problem.start - model.longest_lag, 0),
        len(problem.inputs) if problem.spec.track else problem.first,
    )
    if broken := _broken_identities(simulation, problem.data, rows):
        names = listing(broken, 20)
        advice = Message(
            "The solution obeys the identities, so it jumps away from the data. Check their units."
        )
        yield Check.warning(
            "identities",
            Message("The data do not satisfy the identities for {names}.", names=names),
            advice,
        )


def _ragged_edge(simulation: Simulation) -> Iterator[Check]:
    problem = simulation.problem
    rows = slice(problem.start, problem.first)
    if broken := _broken_identities(simulation, simulation.baseline.values, rows, problem.pinned):
        yield Check.warning(
            "ragged_identities",
            Message(
                "Before {period}, the released values of {broken} do not agree with the parts of "
                "their identities.",
                period=problem.origin + problem.first,
                broken=listing(broken, 20),
            ),
            Message(
                "A late part is filled in by its own equation, and not from a released total. Add "
                "it to the data, or work it out in `series`."
            ),
        )


def _broken_identities(
    simulation: Simulation, values: Floats, rows: slice, cells: Mask | None = None
) -> list[str]:
    """Those that miss in these rows, or only in those of `cells` among them."""
    model = simulation.problem.model
    misses = np.abs(model.residuals(values, simulation.coefficients)[rows])
    sizes = np.column_stack([np.abs(sides[rows]).max(axis=1) for sides in model.sides(values)])
    broken = (misses > 1e-4 * sizes) & ~model.behavioural & (True if cells is None else cells[rows])
    return [model.endogenous[index] for index in np.flatnonzero(broken.any(axis=0))]


def _changes(simulation: Simulation, final: Solved) -> Iterator[Check]:
    problem, model = simulation.problem, simulation.problem.model
    if steered := [
        f"{edit.change.variable} by {edit.instrument}"
        for edit in problem.edits
        if edit.instrument and not edit.change.instrument
    ]:
        message = Message(
            "Headlines were moved by add-factors: {names}.",
            names=listing(dict.fromkeys(steered), 20),
        )
        yield Check.ok("headlines", message)
    read = {name for x in model.relations for name, _ in x.reads if name != x.name}
    changed = dict.fromkeys(
        edit.change.variable
        for edit in problem.edits
        if not edit.instrument and edit.change.variable in model.text.equations
    )
    if ends := [x for x in changed if x not in read and model.text.equations[x].is_identity]:
        message = Message(
            "No other equation reads {ends}, so that change moves nothing else.",
            ends=listing(ends, 20),
        )
        advice = Message("Change a series that the identity is made from, or use `target`.")
        yield Check.warning("dead_end", message, advice)
    count, baseline = len(model.relations), simulation.baseline.values
    if (
        problem.edits
        and np.allclose(
            final.values[problem.first :, :count], baseline[problem.first :, :count], 1e-8, 0
        )
        and any((edit.values != (edit.change.kind == "scale")).any() for edit in problem.edits)
    ):
        advice = Message("They may equal the baseline, or act only after the last period solved.")
        yield Check.warning("no_effect", Message("The changes move no endogenous series."), advice)


def _beyond_history(simulation: Simulation, final: Solved) -> Iterator[Check]:
    """A model that explodes, or an instrument that is pushed too far, still solves."""
    problem, model = simulation.problem, simulation.problem.model
    instruments = {edit.change.instrument for edit in problem.edits} & set(model.exogenous)
    found = []
    for name in (x for x in model.series if x in model.text.headlines or x in instruments):
        past = problem.data[: problem.sample.stop, model.columns[name]]
        past, path = past[np.isfinite(past)], final.values[problem.first :, model.columns[name]]
        if len(past) < LEAST_HISTORY:
            continue
        low, high = past.min(), past.max()
        # Instruments may trend, so only their sign is watched.
        beyond = (
            np.abs(path - (low + high) / 2) > (high - low) if name not in instruments else False
        )
        if (odd := np.flatnonzero(beyond | ((path < 0) & (low > 0)))).size:
            found.append(
                f"{name} is {path[odd[0]]:.3g} in {problem.origin + problem.first + odd[0]}"
            )
    if found:
        yield Check.warning(
            "beyond_history",
            Message(
                "The solution is far from anything in the data: {found}.", found=listing(found, 20)
            ),
            Message(
                "The estimate may be unstable, or a change too large. The model knows no lower "
                "bounds."
            ),
        )
