"""Sorts `changes` into conditions on the forecast and new values of parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats
from models.data.periods import Period
from models.dsge.calibration import Calibration, refuse_idle, refuse_impossible
from models.dsge.economy import Economy
from models.dsge.headlines import Headline
from models.dsge.spec import DsgeSpec
from models.errors import InputError, NumericalError, listing, suggest
from models.forecasting.changes import Change, place
from models.forecasting.scenario import Layout, Scenario, compile_scenario
from models.messages import Message

_LONGEST_DELAY = 12


@dataclass(frozen=True)
class Changes:
    layout: Layout | None = None
    """Its variables are the observables, then the unobserved ones to forecast."""
    conditions: Scenario | None = None
    parameters: dict[str, Change] = field(default_factory=dict)


def layout_of(economy: Economy, spec: DsgeSpec, as_var: bool) -> Layout:
    file, solved = economy.model.file, economy.calibrated
    named = [change.variable for change in spec.changes if change.kind != "shock"]
    wanted = dict.fromkeys([*spec.variables, *named])
    unobserved = [x for x in wanted if x in file.variables and x not in file.observed]
    if as_var and unobserved:
        message = Message(
            "A DSGE-VAR has only the observables, and not {unobserved}. Use dsge.",
            unobserved=listing(unobserved),
        )
        raise InputError("bad-spec", message, "variables" if spec.variables else "changes")
    names = [*file.observed, *unobserved]
    responses = np.abs(solved.responses(_LONGEST_DELAY)[:, economy.rows_of(names)])
    moves = responses > 1e-9 * responses.max(axis=(0, 2))[:, None] + 1e-14
    delays = np.where(moves.any(axis=0), moves.argmax(axis=0), -1)
    abroad = np.isin(names, spec.foreign or [])
    foreign_shocks = np.asarray((delays[abroad] >= 0).any(axis=0))
    if foreign_shocks.all():
        message = Message(
            "In this model every shock moves these, so they are not a block of their own. Use []."
        )
        raise InputError("bad-spec", message, "foreign")
    if as_var:
        # The VAR has no zeros but the foreign block's.
        delays = np.where(abroad[:, None] & ~foreign_shocks, -1, np.where(delays == 0, 0, 1))
    # A variable that only foreign shocks move belongs to that block, observed or not.
    abroad |= foreign_shocks.any() & (delays[:, ~foreign_shocks] < 0).all(axis=1) & (not as_var)
    return Layout(names, economy.shocks.names, abroad, foreign_shocks, delays)


def compile_changes(
    spec: DsgeSpec,
    calibration: Calibration,
    headlines: Sequence[Headline],
    first: Period,
    as_var: bool,
) -> Changes:
    economy = calibration.economy
    layout, model = layout_of(economy, spec, as_var), economy.model
    by_name = {headline.variable.name: headline for headline in headlines}
    conditions, fields, parameters = [], [], dict[str, Change]()
    corrections: list[tuple[Floats, int]] = []
    for index, change in enumerate(spec.changes):
        where, name = f"changes[{index}]", change.variable
        if change.kind != "shock" and name in model.value_names:
            _refuse_parameter_change(change, where, calibration, first, spec.horizon, as_var)
            if parameters.setdefault(name, change) is not change:
                raise InputError(
                    "conflicting-changes",
                    Message("An earlier change sets {name}.", name=name),
                    where,
                )
            continue
        if change.kind != "shock" and name in by_name:
            change, correction = _on_observable(
                change, where, by_name[name], layout, first, spec.horizon
            )
            corrections.append((correction, by_name[name].column))
        elif change.kind != "shock" and name not in layout.variables:
            known = [*by_name, *model.file.variables, *model.value_names]
            hint = (
                Message("It is a shock: use the kind `shock`.")
                if name in layout.shocks
                else suggest(name, known)
            )
            message = Message(
                "The model has no variable or parameter '{name}'. {hint}", name=name, hint=hint
            )
            raise InputError("bad-change", message, f"{where}.variable")
        conditions.append(change)
        fields.append(where)
    scenario = compile_scenario(conditions, layout, first, spec.horizon, fields)
    for correction, column in corrections:
        assert scenario is not None
        scenario.constant[:, column] += correction
    changes = Changes(layout, scenario, parameters)
    if parameters and spec.estimate == "none":
        refuse_unsolvable(calibration, changes, economy.calibration)
    return changes


def _on_observable(
    change: Change, where: str, headline: Headline, layout: Layout, first: Period, horizon: int
) -> tuple[Change, Floats]:
    """The change in its observable's units, and what the headline's addition adds to that path."""
    item, correction = place(change, where, first, horizon), np.zeros(horizon)
    factor = item.values if change.kind == "scale" else change.kind == "add"
    correction[item.steps] = (factor - 1.0) * headline.addition(first, horizon)[item.steps]
    values = item.values if change.kind == "scale" else item.values / headline.factor
    update = {"variable": layout.variables[headline.column], "value": values.tolist()}
    return change.model_copy(update=update), correction


def _refuse_parameter_change(
    change: Change, where: str, calibration: Calibration, first: Period, horizon: int, as_var: bool
) -> None:
    model, name = calibration.economy.model, change.variable
    if as_var:
        message = Message(
            "{name} is a parameter, and in a DSGE-VAR those only shape the prior. Use dsge.",
            name=name,
        )
        raise InputError("bad-change", message, where)
    item = place(change, where, first, horizon)
    if (
        change.kind not in ("set", "add", "scale")
        or len(item.steps) < horizon
        or np.ptp(item.values)
    ):
        raise InputError(
            "bad-change",
            Message(
                "{name} is a parameter, so it changes once, for good, as the forecast starts. Use "
                "`set`, `add` or `scale` with one value, and no `first` or `last`.",
                name=name,
            ),
            where,
        )
    refuse_idle(model, model.file.value_name(name, where), where)
    if name.startswith("stderr ") and name.split()[1] not in calibration.economy.shocks.names:
        raise InputError("bad-change", Message("This shock has no size in the baseline."), where)


def changed_values(calibration: Calibration, changes: Changes, values: Floats) -> Floats:
    """What the file derives from a changed parameter follows it, unless that is estimated."""
    model = calibration.economy.model
    place_of, new = model.value_names.index, {}
    for name, change in changes.parameters.items():
        old, value = values[place_of(name)], float(np.ravel(change.value)[0])
        new[name] = float({"add": old + value, "scale": old * value}.get(change.kind, value))
    fixed = [name for name in new if name not in calibration.priors]
    if derived := model.file.derived_from(fixed):
        edited = model.file.values(calibration.overrides | {name: new[name] for name in fixed})
        new |= {
            x: edited[x]
            for x in derived
            if x in model.value_names and x not in calibration.priors and x not in new
        }
    changed = values.copy()
    changed[[place_of(name) for name in new]] = list(new.values())
    return changed


def refuse_unsolvable(calibration: Calibration, changes: Changes, values: Floats) -> None:
    economy = calibration.economy
    changed = dict(
        zip(economy.model.value_names, changed_values(calibration, changes, values), strict=True)
    )
    for name in changes.parameters:
        refuse_impossible(name, changed[name], "changes")
    try:
        Economy.at(economy.model, economy.shocks, changed)
    except NumericalError as error:
        new = listing(
            Message("{name} at {value:.6g}", name=name, value=changed[name])
            for name in changes.parameters
        )
        raise InputError(
            error.code,
            Message("With {values}: {reason}", values=new, reason=error.message),
            "changes",
        ) from None
