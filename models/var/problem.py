"""Checks a VAR's spec against the data, before anything is queued."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Ints
from models.autoregression.collinearity import collinearity
from models.autoregression.companion import identification_order
from models.autoregression.edge import refuse_stale
from models.autoregression.lag_order import rows_for_least_squares
from models.autoregression.panel import Panel
from models.country import profile_of
from models.data.periods import Frequency
from models.data.series import Dataset
from models.errors import InputError, suggest
from models.expressions import tree
from models.expressions.logs import log_form
from models.expressions.parser import parse
from models.forecasting.outliers import outlier_notes
from models.forecasting.scenario import Layout, Scenario, compile_scenario
from models.inputs import HEADLINES, Variable, build_inputs, default_expressions, for_country
from models.messages import Message
from models.results import Check
from models.specs import Sample
from models.var.spec import VarSpec

MIN_OBSERVATIONS = 16
LARGEST_GROWTH = 25
_PRIOR_FIELDS = ("tightness", "cross_tightness", "lag_decay", "own_lag_mean")


@dataclass(frozen=True)
class VarProblem:
    spec: VarSpec
    variables: tuple[Variable, ...]
    panel: Panel
    layout: Layout
    scenario: Scenario | None
    checks: tuple[Check, ...]

    @property
    def order(self) -> Ints:
        return identification_order(self.layout.foreign_variables)


def longest_lag(spec: VarSpec) -> int:
    return spec.lags if isinstance(spec.lags, int) else spec.max_lags


def is_long(problem: VarProblem) -> bool:
    spec, size = problem.spec, len(problem.variables)
    steps = spec.horizon + len(problem.panel.values) - problem.panel.last_complete(1)
    return bool(spec.draws * steps * size**2 * longest_lag(spec) > 2e7)


def prepare(spec: VarSpec, data: Dataset) -> VarProblem:
    checks: list[Check] = []
    if "series" not in spec.model_fields_set:
        spec, checks = _with_own_columns(spec, data)
    _refuse_inconsistent(spec)
    standards = for_country(HEADLINES, profile_of(data))
    standard = spec.series == {name: x.expression for name, x in standards.items()}
    try:
        spec = _with_standard_years(spec, data) if standard else spec
        inputs = build_inputs(
            spec.series, HEADLINES, data, spec.sample, spec.frequency, spec.log_differences
        )
    except InputError as error:
        if error.code == "unknown-column" and (standard or checks):
            advice = Message("\nThis is a default variable. Name your own in `series`.")
            raise InputError(error.code, error.message + advice, error.field) from None
        raise
    variables = inputs.variables
    panel = Panel.of(variables, spec.outliers, spec.horizon)
    spec = spec.model_copy(update={"frequency": panel.first.frequency})
    _refuse_too_short(spec, panel, variables)
    checks += [*inputs.checks, *collinearity(panel, longest_lag(spec))]
    checks += outlier_notes(spec.outliers, panel.first, len(panel.values), spec.horizon)
    layout = _layout(spec)
    scenario = compile_scenario(spec.changes, layout, panel.last + 1, spec.horizon)
    return VarProblem(spec, variables, panel, layout, scenario, tuple(checks))


def _with_standard_years(spec: VarSpec, data: Dataset) -> VarSpec:
    if spec.sample.first:
        return spec
    frequency = spec.frequency or Frequency.QUARTERLY
    read = [
        data.series.get(x.name) for text in spec.series.values() for x in tree.names(parse(text))
    ]
    found = [column for column in read if column is not None]
    if len(found) < len(read) or any(x.frequency.per_year < frequency.per_year for x in found):
        return spec
    last = spec.sample.bounds(frequency)[1] or max(x.last.end(frequency) for x in found)
    first = last + (1 - profile_of(data).var_years * frequency.per_year)
    if any(column.first.start(frequency) >= first for column in found):
        return spec
    return spec.model_copy(update={"sample": Sample(first=str(first), last=spec.sample.last)})


def _with_own_columns(spec: VarSpec, data: Dataset) -> tuple[VarSpec, list[Check]]:
    """A quarterly column named like a default variable is taken to be in that variable's units."""
    series, declared, checks = default_expressions(HEADLINES, HEADLINES, data), {}, []
    for name in (name for name in series if name in data.series):
        column, message = data.series[name], Message("{name} is the column of that name", name=name)
        typical = float(np.nanmedian(np.abs(column.values)))
        if name == "gdp" and typical > LARGEST_GROWTH:
            raise InputError(
                "wrong-units",
                Message(
                    "The column gdp is typically {typical:.6g}, which looks like a level, but "
                    'this variable is growth. Give `series`, with "gdp": "100*dlog(gdp)".',
                    typical=typical,
                ),
                "series.gdp",
            )
        if {column.frequency, spec.frequency or column.frequency} == {Frequency.QUARTERLY}:
            message += Message(", taken to be in {unit}", unit=HEADLINES[name].unit)
            if form := log_form(parse(profile_of(data).fill(HEADLINES[name].expression))):
                declared[name] = form.scale
        checks.append(Check.ok("inputs", Message("{message}.", message=message)))
    update = {"series": series, "log_differences": declared | spec.log_differences}
    return spec.model_copy(update=update), checks


def _refuse_inconsistent(spec: VarSpec) -> None:
    for field in ("foreign", "own_lag_mean", "log_differences"):
        for name in getattr(spec, field):
            if name not in spec.series:
                message = Message(
                    "'{name}' is not one of `series`. {hint}",
                    name=name,
                    hint=suggest(name, spec.series),
                )
                raise InputError("bad-spec", message, field)
    if set(spec.foreign) == set(spec.series):
        raise InputError("bad-spec", Message("At least one variable must be domestic."), "foreign")
    if spec.prior == "none":
        for field in _PRIOR_FIELDS:
            if getattr(spec, field) != VarSpec.model_fields[field].default:
                raise InputError(
                    "bad-spec", Message("This has no effect with `prior: none`."), field
                )


def _refuse_too_short(spec: VarSpec, panel: Panel, variables: Sequence[Variable]) -> None:
    lags, size = longest_lag(spec), len(variables)
    chosen = not isinstance(spec.lags, int)
    least_squares = spec.prior == "none" or chosen
    needed = rows_for_least_squares(size, lags) if least_squares else MIN_OBSERVATIONS
    usable = len(panel.complete_runs(lags + 1))
    shortest = min(variables, key=lambda variable: np.isfinite(variable.history.values).sum())
    if usable < needed:
        raise InputError(
            "too-few-observations",
            Message(
                "Too few observations: {size} variable(s) with {lags} lag(s) need {needed} "
                "periods in which every variable and its lags are known, and there are {usable}. "
                "The shortest series is {name} ({first} to {last}). Use a longer sample or a "
                "lower `{which}`.",
                size=size,
                lags=lags,
                needed=needed,
                usable=usable,
                name=shortest.name,
                first=shortest.history.first,
                last=shortest.history.last,
                which="max_lags" if chosen else "lags",
            ),
        )
    refuse_stale(panel, variables, panel.last_complete(lags))


def _layout(spec: VarSpec) -> Layout:
    names = list(spec.series)
    foreign = np.isin(names, spec.foreign)
    rank = np.argsort(identification_order(foreign))
    delays = np.where(foreign[:, None] & ~foreign, -1, rank[:, None] < rank)
    return Layout(names, names, foreign, foreign, delays)
