"""Builds and checks the data of each method, before anything is queued."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.checks.trend_inputs import refuse_short, refuse_wrong_logs, screen
from models.components.parameters import Cycle, Space, refuse_bad_values, refuse_outside
from models.components.unused import idle_fields, no_effect, shorter_than_asked, values_after
from models.country import profile_of
from models.data.meaning import Concept
from models.data.periods import Frequency, Period, spans
from models.data.series import Dataset, Series
from models.errors import InputError
from models.forecasting.outliers import without_masked
from models.inputs import build_inputs, default_expressions, for_country, refuse_unknown_inputs
from models.messages import Message
from models.potential_output import production
from models.potential_output.declarations import TREND_CYCLE, apel_jansson
from models.potential_output.spec import INPUTS, STANDARDS, PotentialOutputSpec
from models.results import Check
from models.specs import Sample

_NEEDS = {
    "hp": (),
    "trend-cycle": (),
    "production-function": ("unemployment", "employment"),
    "system": ("unemployment", "inflation"),
}
# The inputs that are also read unadjusted, to put the seasons back into the results.
_WITH_TWINS = {"output": Concept.REAL_GDP, "unemployment": Concept.UNEMPLOYMENT_RATE}
_HISTORY = 4


@dataclass(frozen=True)
class PotentialOutputProblem:
    spec: PotentialOutputSpec
    inputs: dict[str, Series]
    """Employment and capital are 100·log here."""
    usable: dict[str, Series]
    """The same with masked quarters missing, and the supply shocks as z1, z2 and so on."""
    first: Period
    last: Period
    shock_scale: Floats
    checks: tuple[Check, ...]

    def column(self, name: str) -> Floats:
        return self.inputs[name].over(self.first, self.last)

    def fixed(self, model: str) -> dict[str, float]:
        return _fixed(self.spec, model)


def _fixed(spec: PotentialOutputSpec, model: str) -> dict[str, float]:
    prefix = f"{model}."
    return {k.removeprefix(prefix): x for k, x in spec.parameters.items() if k.startswith(prefix)}


def prepare(spec: PotentialOutputSpec, data: Dataset) -> PotentialOutputProblem:
    _refuse_inconsistent(spec)
    spec = spec.model_copy(update={"series": _expressions(spec, data)})
    inputs, checks = _evaluate(spec, data)
    asked_first, _ = spec.sample.bounds(Frequency.QUARTERLY)
    first, last = inputs["output"].cut(asked_first).first, inputs["output"].last
    modelled = [name for name in inputs if not name.endswith("_unadjusted") and name in INPUTS]
    checks += screen({name: inputs[name] for name in modelled}, first, last)
    checks += [*_idle_settings(spec), *shorter_than_asked(spec.sample, first, last, "output")]
    checks += values_after({name: inputs[name] for name in modelled if name != "capital"}, last)
    for name in ("employment", "capital"):
        if name in inputs:
            inputs[name] = _logged(inputs[name], name)
    if "output_unadjusted" in inputs:
        _refuse_other_output(inputs["output_unadjusted"] - inputs["output"])
        checks += _unadjusted_checks(inputs["output"].cut(first), inputs["output_unadjusted"])
    usable, scale, notes = without_masked(inputs, spec.outliers, first, last)
    for method in spec.methods:
        needed = ["output", *_NEEDS[method], *["capital"] * (method == "production-function")]
        needed += [f"z{n + 1}" for n in range(len(spec.supply_shocks) * (method == "system"))]
        together = sum((usable[name] * 0 for name in needed[1:]), usable["output"])
        refuse_short(first, last, {Message("what {method} reads", method=method): together})
    return PotentialOutputProblem(spec, inputs, usable, first, last, scale, (*checks, *notes))


def _refuse_inconsistent(spec: PotentialOutputSpec) -> None:
    refuse_unknown_inputs(spec.series, INPUTS)
    if len(set(spec.methods)) < len(spec.methods):
        raise InputError("bad-spec", Message("A method is named twice."), "methods")
    if spec.supply_shocks and "system" not in spec.methods:
        raise InputError(
            "bad-spec", Message("Only the method `system` reads these."), "supply_shocks"
        )
    cycle = TREND_CYCLE.layout.parameters
    known = {
        "trend-cycle": cycle,
        "system": apel_jansson(len(spec.supply_shocks)).layout.parameters,
        "production-function": production.PARAMETERS,
    }
    known = {method: names for method, names in known.items() if method in spec.methods}
    if "production-function" in known and spec.nairu_method == "trend-cycle":
        known["unemployment"] = cycle
    names = [f"{model}.{name}" for model, own in known.items() for name in own]
    refuse_bad_values(spec.parameters, names, "parameters")
    for model in known:
        lags = ("delta1", "delta2") if model == "system" else ("phi1", "phi2")
        cycles = [Cycle(*lags, spec.largest_root)]
        refuse_outside(Space({}, _fixed(spec, model), cycles), f"{model}.")
    if not 0 < _fixed(spec, "production-function").get("capital_share", 0.5) < 1:
        field = "parameters.production-function.capital_share"
        raise InputError("bad-spec", Message("This must lie between 0 and 1."), field)


def _idle_settings(spec: PotentialOutputSpec) -> Iterator[Check]:
    """Warns of inputs and fields that none of the chosen methods reads."""
    methods, unread = set(spec.methods), Message("none of `methods` reads it")
    read = {"output", *(name for method in methods for name in _NEEDS[method])}
    reasons = dict[str, Message]()
    if "production-function" not in methods:
        reasons |= dict.fromkeys(["nairu_method", "depreciation"], unread)
    else:
        read |= {"capital", "investment"}
        if "capital" in spec.series:
            reasons["depreciation"] = Message("a capital stock is given")
            if "investment" in spec.series:
                yield no_effect("series.investment", reasons["depreciation"])
    if not methods & {"hp", "production-function"}:
        reasons["smoothing"] = unread
    if methods == {"hp"}:
        reasons |= dict.fromkeys(["prior", "largest_root"], unread)
    yield from idle_fields(spec, reasons)
    for name in spec.series:
        if name.removesuffix("_unadjusted") not in read:
            yield no_effect(f"series.{name}", unread)


def _unadjusted_checks(output: Series, unadjusted: Series) -> Iterator[Check]:
    lacking = np.isnan(unadjusted.over(output.first, output.last)) & ~np.isnan(output.values)
    if lacking.any():
        message = Message(
            "output_unadjusted is missing in {periods}, so growth rates that need it are those of "
            "the adjusted series.",
            periods=spans(output.periods(lacking)),
        )
        advice = Message("Extend it, so that all the growth rates are on one footing.")
        yield Check.warning(
            "missing_values", message, advice, series=["potential_growth", "growth_gap"]
        )


def _expressions(spec: PotentialOutputSpec, data: Dataset) -> dict[str, str]:
    wanted = ["output", *(name for method in spec.methods for name in _NEEDS[method])]
    if "production-function" in spec.methods:
        given = "capital" in spec.series or (
            "capital" in data.series and "investment" not in spec.series
        )
        wanted.append("capital" if given else "investment")
    defaults = default_expressions(
        [name for name in wanted if name not in spec.series], STANDARDS, data
    )
    profile = profile_of(data)
    standards = for_country(STANDARDS, profile)

    def has_unadjusted(concept: Concept) -> bool:
        return profile.column_of(concept, seasonal=True) in data.series

    # In a country's standard panel, a column that is named `employment` may be unadjusted.
    is_seasonal = profile.column_of(Concept.EMPLOYMENT, seasonal=True) == "employment"
    if "employment" in defaults and is_seasonal and has_unadjusted(Concept.UNEMPLOYMENT_RATE):
        defaults["employment"] = standards["employment"].expression
    chosen = defaults | spec.series
    for name, concept in _WITH_TWINS.items():
        twin = f"{name}_unadjusted"
        standard = chosen.get(name) == standards[name].expression and has_unadjusted(concept)
        if name in chosen and twin not in chosen and (standard or twin in data.series):
            chosen |= default_expressions([twin], STANDARDS, data)
    return {name: chosen[name] for name in INPUTS if name in chosen}


def _evaluate(spec: PotentialOutputSpec, data: Dataset) -> tuple[dict[str, Series], list[Check]]:
    def build(expressions: dict[str, str], sample: Sample) -> dict[str, Series]:
        built = build_inputs(
            expressions, STANDARDS, data, sample, Frequency.QUARTERLY, margin=(_HISTORY, 0)
        )
        refuse_wrong_logs(built.variables, annual_inflation=False)
        checks.extend(check for check in built.checks if check not in checks)
        return {variable.name: variable.history for variable in built.variables}

    checks: list[Check] = []
    shocks = {f"z{number}": text for number, text in enumerate(spec.supply_shocks.values(), 1)}
    try:
        inputs = build(spec.series | shocks, spec.sample)
    except InputError as error:
        if error.field in (
            fields := {f"series.{z}": n for z, n in zip(shocks, spec.supply_shocks, strict=True)}
        ):
            raise error.at(f"supply_shocks.{fields[error.field]}") from None
        if error.code == "unknown-column":
            advice = Message("\nGive this input in `series`, or leave its method out of `methods`.")
            raise InputError(error.code, error.message + advice, error.field) from None
        raise
    if inputs.pop("investment", None) is not None and "capital" not in inputs:
        # The stock builds on all earlier investment, wherever the sample starts.
        whole = {name: spec.series[name] for name in ("investment", "output")}
        investment = build(whole, Sample(last=spec.sample.last))["investment"]
        refuse_short(investment.first, investment.last, {"investment": investment})
        inputs["capital"] = production.perpetual_inventory(investment, spec.depreciation)
        message = Message(
            "No capital stock was given, so one was built by perpetual inventory from investment "
            "since {first}, with {depreciation:.1%} depreciation a year.",
            first=investment.first,
            depreciation=spec.depreciation,
        )
        checks.append(Check.ok("capital_stock", message))
    return inputs, checks


def _logged(series: Series, name: str) -> Series:
    if bad := series.periods(series.values <= 0):
        message = Message(
            "This is a level, so it must be positive, and is not in {periods}.", periods=spans(bad)
        )
        raise InputError("non-positive-log", message, f"series.{name}")
    return replace(series, values=100 * np.log(series.values))


def _refuse_other_output(difference: Series) -> None:
    if not len(difference) or abs(np.nanmean(difference.values)) > 2:
        raise InputError(
            "wrong-units",
            Message(
                "This must be 100*log of the same output, in the same prices, before adjustment."
            ),
            "series.output_unadjusted",
        )
