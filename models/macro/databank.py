"""A model's series on one calendar: from the data, the calendar, its identities, or a rule."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Mask
from models.data.periods import Frequency, Period, spans
from models.data.series import Dataset, Series
from models.errors import InputError, listing, suggest
from models.inputs import build_inputs, refuse_unknown_inputs
from models.macro.model import Model
from models.macro.notation import Text
from models.macro.spec import MacroSpec, Rule
from models.messages import Message
from models.results import Check
from models.specs import Sample

_TREND_YEARS, _AUTOREGRESSION_YEARS = 5, 20


@dataclass(frozen=True)
class Gathered:
    series: dict[str, Series]
    expressions: dict[str, str]
    checks: list[Check]

    @property
    def frequency(self) -> Frequency:
        return next(iter(self.series.values())).frequency


def gather(text: Text, spec: MacroSpec, data: Dataset) -> Gathered:
    """A series is the spec's expression, else the column of its name, else the text's @DATA."""
    names = [*text.equations, *text.exogenous]
    refuse_unknown_inputs(spec.series, names)
    folded: dict[str, list[str]] = {}
    for column in data.series:
        folded.setdefault(column.casefold(), []).append(column)
    expressions = {}
    for name in names:
        # EViews ignores case, so a lone column that differs only in that will do.
        alike = [
            c for c in folded.get(name.casefold(), []) if c not in names and name not in text.data
        ]
        own = name if name in data.series else alike[0] if len(alike) == 1 else None
        # A column that shares a headline's name, such as `gdp`, need not share its units.
        own = None if name in text.headlines else own
        if found := spec.series.get(name) or (own and f"`{own}`") or text.data.get(name):
            expressions[name] = found
    if not expressions:
        message = Message(
            "The data have none of the model's series, such as {names}.", names=listing(names, 4)
        )
        raise InputError(
            "missing-values",
            Message("{message} Map them in `series`, or choose another `model`.", message=message),
        )
    built = build_inputs(expressions, {}, data, Sample(last=spec.sample.last), None)
    series = {variable.name: variable.history for variable in built.variables}
    return Gathered(series, expressions, list(built.checks))


def calendar_series(name: str, first: Period, count: int) -> Floats | None:
    """Q1 to Q4 are seasonal dummies; D2003 and D2003Q2 are 1 from that period on."""
    ordinals, quarterly = first.ordinal + np.arange(count), first.frequency is Frequency.QUARTERLY
    if quarterly and (season := re.fullmatch(r"Q([1-4])", name)):
        return np.where(ordinals % 4 + 1 == int(season[1]), 1.0, 0.0)
    if re.fullmatch(r"D(19|20)[0-9]{2}" + "(Q[1-4])?" * quarterly, name):
        return np.where(ordinals >= Period.parse(name[1:]).start(first.frequency).ordinal, 1.0, 0.0)
    return None


def table_of(
    model: Model, series: Mapping[str, Series], first: Period, last: Period
) -> tuple[Floats, list[str]]:
    """The data, with add-factors of zero; and the dummies that were generated."""
    values = np.full((last - first + 1, len(model.columns)), np.nan)
    values[:, model.add_factors] = 0
    generated = []
    for column, name in enumerate(model.series):
        if name in series:
            values[:, column] = series[name].over(first, last)
        made = None if name in model.text.equations else calendar_series(name, first, len(values))
        missing = np.isnan(values[:, column])
        # A column of that name that is not this dummy is the user's own series.
        if made is not None and missing.any() and (values[:, column] == made)[~missing].all():
            values[:, column] = made
            generated += [name] * (name not in series)
    _fill_identities(model, values, series)
    return values, generated


def _fill_identities(model: Model, values: Floats, given: Mapping[str, Series]) -> None:
    """An identity's series that the data lack is worked out from the others."""
    order = [index for block in model.blocks for index in block.equations]
    wanted = [i for i in order if not model.behavioural[i] and model.endogenous[i] not in given]
    # Again while there is progress, since one may need the lag of another that comes after it.
    while wanted:
        before = np.isnan(values[:, wanted]).sum()
        for index in wanted:
            values[:, index] = model.as_written(index)(values)[:, 0]
        if np.isnan(values[:, wanted]).sum() == before:
            return


def rules_of(model: Model, spec: MacroSpec) -> dict[str, Rule]:
    for name in spec.extend:
        if name != "*" and name not in model.exogenous:
            message = Message(
                "'{name}' is not an exogenous series. {hint}",
                name=name,
                hint=suggest(name, model.exogenous),
            )
            raise InputError("bad-spec", message, "extend")
    rest = dict.fromkeys(model.exogenous, spec.extend["*"]) if "*" in spec.extend else {}
    return rest | model.text.rules | {n: rule for n, rule in spec.extend.items() if n != "*"}


def extend(values: Floats, name: str, rule: Rule, first: Period) -> str | None:
    """Fills the column after its last value, and says how."""
    present, per_year = np.flatnonzero(~np.isnan(values)), first.frequency.per_year
    if not present.size or present[-1] == len(values) - 1:
        return None
    end = present[-1] + 1
    past, steps = values[:end], np.arange(1, len(values) - end + 1)
    how = Message("is held at {past:.6g}", past=past[-1])
    if isinstance(rule.value, list):
        given = rule.value[: len(steps)]
        values[end : end + len(given)], how = given, Message("follows the path given")
    elif rule.rule == "growth":
        years = min(_TREND_YEARS, (end - 1 - present[0]) // per_year)
        ratio = (
            past[-1] / past[-1 - years * per_year]
            if years and past[-1 - years * per_year]
            else np.nan
        )
        if rule.value is None and not ratio > 0:
            message = Message(
                "{name} has no past growth to go by. Give a rate as `value`.", name=name
            )
            raise InputError("bad-spec", message, "extend")
        rate = 100 * (ratio ** (1 / years) - 1) if rule.value is None else rule.value
        values[end:], how = (
            past[-1] * (1 + rate / 100) ** (steps / per_year),
            Message("grows by {rate:.3g}% a year", rate=rate),
        )
    elif rule.rule == "autoregression":
        recent = past[-_AUTOREGRESSION_YEARS * per_year :]
        mean = np.nanmean(recent)
        centred = np.nan_to_num(recent - mean)
        rho = centred[1:] @ centred[:-1] / (centred @ centred or 1)
        values[end:] = mean + (past[-1] - mean) * rho**steps
        how = Message("returns to {mean:.6g} with persistence {rho:.2f}", mean=mean, rho=rho)
    else:
        values[end:] = past[-1]
    return f"{name} {how} from {first + end}"


def needed(model: Model, active: Mask, first: int, static: bool) -> Mask:
    """The cells that a solution from row `first` takes from the data. `active` is by row and
    equation. Rows before the table are counted as its first, which is kept empty."""
    wanted = np.zeros((len(active), len(model.columns)), dtype=bool)
    for index, relation in enumerate(model.relations):
        rows = np.flatnonzero(active[:, index])
        for name, lag in relation.reads:
            read = rows - lag
            if name in model.text.equations and not (static and lag):
                read = read[read < first]
            wanted[read.clip(0), model.columns[name]] = True
    return wanted


def refuse_missing(
    model: Model, wanted: Mask, values: Floats, first: Period, data: Dataset, why: str = ""
) -> None:
    found, absent, missing = [], [], wanted & np.isnan(values[: len(wanted)])
    for column, name in enumerate(model.series):
        if (rows := np.flatnonzero(missing[:, column])).size:
            found.append(f"{name} in {spans(first + row for row in rows)}")
            absent += [name] * bool(np.isnan(values[:, column]).all())
    if found:
        hint = (
            Message(
                " The data have no column '{absent}'. {hint}",
                absent=absent[0],
                hint=suggest(absent[0], data.series, 5),
            )
            if absent
            else ""
        )
        shown = "; ".join(found[:30]) + (
            f"; and {len(found) - 30} more series" if found[30:] else ""
        )
        raise InputError(
            "missing-values",
            Message(
                "Missing values{why}: {shown}.{hint} Add them to the data, change `solve`, or "
                "give exogenous series a rule in `extend`.",
                why=why,
                shown=shown,
                hint=hint,
            ),
        )
