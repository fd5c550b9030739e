"""Turns `changes` into conditions on a linear model, and refuses those that cannot hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints, Mask
from models.data.periods import Period
from models.errors import InputError, suggest
from models.forecasting.changes import Change, Placed, place
from models.messages import Message

_SHOCK, _VARIABLE = Message("shock"), Message("variable")


@dataclass(frozen=True)
class Layout:
    """What can be known of a model's variables and shocks before it is estimated."""

    variables: Sequence[str]
    shocks: Sequence[str]
    foreign_variables: Mask
    foreign_shocks: Mask
    """Foreign variables answer to these shocks alone."""
    delays: Ints
    """By variable and shock: periods until the variable first responds, or -1 for never."""


@dataclass(frozen=True)
class Scenario:
    """By forecast period, and by variable or shock.

    Where `pinned`, a variable's path is `factor` × its baseline + `constant`.
    """

    layout: Layout
    pinned: Mask
    factor: Floats
    constant: Floats
    shocked: Mask
    shocks: Floats
    instruments: Mask
    """The shocks that move as far as it takes to reach the targets."""


def compile_scenario(
    changes: Sequence[Change],
    layout: Layout,
    first: Period,
    horizon: int,
    fields: Sequence[str] = (),
) -> Scenario | None:
    """`fields` say where each change stands in the spec, if they are not all of its changes."""
    if not changes:
        return None
    paths, shocks = (horizon, len(layout.variables)), (horizon, len(layout.shocks))
    scenario = Scenario(
        layout,
        pinned=np.zeros(paths, dtype=bool),
        factor=np.zeros(paths),
        constant=np.zeros(paths),
        shocked=np.zeros(shocks, dtype=bool),
        shocks=np.zeros(shocks),
        instruments=np.zeros(shocks, dtype=bool),
    )
    fields = fields or [f"changes[{index}]" for index in range(len(changes))]
    placed = [place(c, field, first, horizon) for c, field in zip(changes, fields, strict=True)]
    for item in placed:
        _add(scenario, item, first)
    _refuse_mixed_blocks(scenario, placed)
    _refuse_tied_instruments(scenario, placed)
    _refuse_overdetermined(scenario, first)
    return scenario


def _index(name: str, known: Sequence[str], noun: Message, field: str) -> int:
    if name not in known:
        message = Message(
            "The model has no {noun} '{name}'. {hint}",
            noun=noun,
            name=name,
            hint=suggest(name, known),
        )
        raise InputError("bad-change", message, field)
    return known.index(name)


def _shock_named(name: str) -> Message:
    return Message("the {name} shock", name=name)


def _claim(taken: Mask, column: int, steps: Ints, what: str, item: Placed, first: Period) -> None:
    if (clash := steps[taken[steps, column]]).size:
        raise InputError(
            "conflicting-changes",
            Message(
                "An earlier change already sets {what} in {period}.",
                what=what,
                period=first + clash[0],
            ),
            item.field,
        )


def _add(scenario: Scenario, item: Placed, first: Period) -> None:
    change, layout, steps = item.change, scenario.layout, item.steps
    if change.kind == "add_factor":
        raise InputError(
            "bad-change",
            Message(
                "This model has no add-factors. Use `shock` to disturb an equation, or `add` to "
                "move a path."
            ),
            f"{item.field}.kind",
        )
    spoken_for = scenario.shocked | scenario.instruments
    if change.kind == "shock":
        shock = _index(change.variable, layout.shocks, _SHOCK, f"{item.field}.variable")
        _claim(spoken_for, shock, steps, _shock_named(change.variable), item, first)
        scenario.shocked[steps, shock] = True
        scenario.shocks[steps, shock] = item.values
        return
    variable = _index(change.variable, layout.variables, _VARIABLE, f"{item.field}.variable")
    _claim(scenario.pinned, variable, steps, change.variable, item, first)
    scenario.pinned[steps, variable] = True
    scenario.factor[steps, variable] = (
        item.values if change.kind == "scale" else change.kind == "add"
    )
    scenario.constant[steps, variable] = 0 if change.kind == "scale" else item.values
    if change.instrument is not None:
        shock = _index(change.instrument, layout.shocks, _SHOCK, f"{item.field}.instrument")
        moved = steps - _delay(layout.delays[variable, shock], item, first)
        _claim(spoken_for, shock, moved, _shock_named(change.instrument), item, first)
        scenario.instruments[moved, shock] = True


def _delay(delay: int, item: Placed, first: Period) -> int:
    """An instrument that acts with a delay has to move that much earlier than its target."""
    variable, instrument = item.change.variable, item.change.instrument
    if delay < 0:
        message = Message(
            "The {instrument} shock never moves {variable}.",
            instrument=instrument,
            variable=variable,
        )
        raise InputError("bad-change", message, f"{item.field}.instrument")
    if item.steps[0] < delay:
        raise InputError(
            "bad-change",
            Message(
                "The {instrument} shock takes {delay} {noun}(s) to move {variable}, so the target "
                "cannot start before {period}.",
                instrument=instrument,
                delay=delay,
                noun=first.frequency.noun,
                variable=variable,
                period=first + delay,
            ),
            item.field,
        )
    return delay


def _refuse_mixed_blocks(scenario: Scenario, placed: Sequence[Placed]) -> None:
    layout = scenario.layout
    if not scenario.pinned[:, layout.foreign_variables].any():
        return
    for item in placed:
        change = item.change
        if (
            change.instrument is not None
            and layout.foreign_shocks[layout.shocks.index(change.instrument)]
            and not layout.foreign_variables[layout.variables.index(change.variable)]
        ):
            raise InputError(
                "conflicting-changes",
                Message(
                    "The foreign {instrument} shock cannot steer {variable} while another change "
                    "fixes a foreign path.",
                    instrument=change.instrument,
                    variable=change.variable,
                ),
                item.field,
            )


def _refuse_tied_instruments(scenario: Scenario, placed: Sequence[Placed]) -> None:
    """If the instrument's own variable may not move, other shocks would do the steering."""
    layout = scenario.layout
    for item in placed:
        name = item.change.instrument
        if name and name in layout.variables and name != item.change.variable:
            moving = scenario.instruments[:, layout.shocks.index(name)]
            if scenario.pinned[moving, layout.variables.index(name)].any():
                message = Message(
                    "Another change fixes {name} while it is this target's instrument.", name=name
                )
                raise InputError("conflicting-changes", message, item.field)


def _refuse_overdetermined(scenario: Scenario, first: Period) -> None:
    """Each fixed value needs a shock of its own that can reach it and that no change has set."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    layout = scenario.layout
    steps, variables = np.nonzero(scenario.pinned)
    if not steps.size or not scenario.shocked.any():
        return
    when, shocks = np.nonzero(~scenario.shocked)
    delays = layout.delays[np.ix_(variables, shocks)]
    same_block = layout.foreign_variables[variables, None] == layout.foreign_shocks[shocks]
    usable = same_block | scenario.instruments[when, shocks]
    reaches = (delays >= 0) & (when + delays <= steps[:, None]) & usable
    unmatched = maximum_bipartite_matching(csr_array(reaches), perm_type="column") < 0
    if unmatched.any():
        cell = int(np.argmax(unmatched))
        raise InputError(
            "conflicting-changes",
            Message(
                "{variable} cannot be fixed in {period}: other changes already take every shock "
                "that could move it.",
                variable=layout.variables[variables[cell]],
                period=first + steps[cell],
            ),
            "changes",
        )
