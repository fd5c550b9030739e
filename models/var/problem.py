"""Checks a VAR's spec against the data, before anything is queued."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Ints
from models.autoregression.collinearity import collinearity
from models.autoregression.companion import identification_order
from models.autoregression.edge import refuse_stale
from models.autoregression.lag_order import rows_for_least_squares
from models.autoregression.panel import Panel
from models.autoregression.sample import unused_values
from models.data.series import Dataset
from models.errors import InputError, suggest
from models.expressions.logs import log_form
from models.expressions.parser import parse
from models.forecasting.outliers import outlier_notes
from models.forecasting.scenario import Layout, Scenario, compile_scenario
from models.inputs import HEADLINES, Variable, build_inputs
from models.messages import Message
from models.results import Check
from models.var.defaults import Window, with_default_series, with_meanings
from models.var.spec import VarSpec

MIN_OBSERVATIONS = 16
_PRIOR_FIELDS = ("tightness", "cross_tightness", "lag_decay", "own_lag_mean")


@dataclass(frozen=True)
class VarProblem:
    spec: VarSpec
    variables: tuple[Variable, ...]
    panel: Panel
    layout: Layout
    scenario: Scenario | None
    checks: tuple[Check, ...]
    sample_notes: tuple[Check, ...]
    """Why the sample starts where it does. They are about the estimate, and stored with it."""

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
    is_default = "series" not in spec.model_fields_set or spec.series == VarSpec().series
    spec, checks = with_default_series(spec, data)
    _refuse_inconsistent(spec)
    window = Window.of(spec, data)
    spec = window.applied(spec)
    try:
        inputs = build_inputs(
            spec.series, HEADLINES, data, spec.sample, spec.frequency, spec.log_differences
        )
    except InputError as error:
        if error.code == "unknown-column" and is_default:
            advice = Message("\nThis is a default variable. Name your own in `series`.")
            raise InputError(error.code, error.message + advice, error.field) from None
        raise
    variables = with_meanings(inputs.variables, spec, data)
    panel = Panel.of(variables, spec.outliers, spec.horizon)
    spec = spec.model_copy(update={"frequency": panel.first.frequency})
    _refuse_too_short(spec, panel, variables)
    checks += [*inputs.checks, *_overridden_units(spec), *collinearity(panel, longest_lag(spec))]
    checks += unused_values(spec.series, variables, data, spec.sample)
    checks += outlier_notes(spec.outliers, panel.first, len(panel.values), spec.horizon)
    layout = _layout(spec)
    scenario = compile_scenario(spec.changes, layout, panel.last + 1, spec.horizon)
    notes = tuple(window.notes(spec, variables, panel))
    return VarProblem(spec, variables, panel, layout, scenario, tuple(checks), notes)


def _overridden_units(spec: VarSpec) -> Iterator[Check]:
    """`log_differences` overrides what an expression itself says that it is."""
    for name, scale in spec.log_differences.items():
        form = log_form(parse(spec.series[name]))
        if form and (form.scale, form.lag) != (scale, 1):
            message = Message(
                "`log_differences` takes {name} to be {scale:g} x a log change over one period, "
                "which {expression} is not. Its level and growth rates are wrong.",
                name=name,
                scale=scale,
                expression=spec.series[name],
            )
            advice = Message("Take {name} out of `log_differences`.", name=name)
            yield Check.warning("inputs", message, advice, series=[name])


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
                "lower `{field}`.",
                size=size,
                lags=lags,
                needed=needed,
                usable=usable,
                name=shortest.name,
                first=shortest.history.first,
                last=shortest.history.last,
                field="max_lags" if chosen else "lags",
            ),
        )
    refuse_stale(panel, variables, panel.last_complete(lags))


def _layout(spec: VarSpec) -> Layout:
    names = list(spec.series)
    foreign = np.isin(names, spec.foreign)
    rank = np.argsort(identification_order(foreign))
    delays = np.where(foreign[:, None] & ~foreign, -1, rank[:, None] < rank)
    return Layout(names, names, foreign, foreign, delays)
