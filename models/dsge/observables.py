"""A model's observables, built from the data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.autoregression.sample import unused_values
from models.country import Profile, profile_of
from models.data.periods import Frequency, Period, period_of
from models.data.series import Dataset
from models.dsge.headlines import Headline, headline_notes, headlines_of
from models.dsge.spec import DsgeSpec
from models.errors import InputError, listing
from models.expressions.evaluation import columns
from models.expressions.logs import log_form
from models.expressions.parser import parse
from models.forecasting.own_columns import screen_own_columns
from models.inputs import (
    Inputs,
    Standard,
    Variable,
    build_inputs,
    default_expressions,
    for_country,
    refuse_unknown_inputs,
)
from models.messages import Message, joined
from models.results import Check
from models.specs import Sample

_GROWTH_RATES = {
    "c_obs": ("dlog({consumption}/{smooth_population})", "Consumption per head"),
    "i_obs": ("dlog({capital_formation}/{smooth_population})", "Investment per head"),
    "yx_obs": ("dlog({exports}/{smooth_population})", "Exports per head"),
    "y_obs": ("dlog({real_gdp}/{smooth_population})", "Real GDP per head"),
    "pid_obs": ("dlog({gdp_deflator})", "GDP deflator"),
    "q_obs": ("{house_price_growth} - dlog({gdp_deflator})", "Real house prices"),
    "w_obs": ("dlog(sa({earnings:published}/{consumer_prices:published}))", "Real earnings"),
    "pistar_obs": ("dlog({foreign_prices})", "US GDP deflator"),
}
_INTEREST_RATES = {
    "R_obs": ("{overnight_rate}/400", "Overnight rate"),
    "Rstar_obs": ("{foreign_rate}/400", "Federal funds rate"),
}
STANDARDS = {
    **{k: Standard(*x, "log change over a quarter") for k, x in _GROWTH_RATES.items()},
    **{k: Standard(*x, "decimal, a quarter") for k, x in _INTEREST_RATES.items()},
}
FOREIGN = ["pistar_obs", "Rstar_obs"]
# For a profile that has no `expressions` of these names.
_PLAIN = {"smooth_population": "{population}", "house_price_growth": "dlog({house_prices})"}
# No quarterly decimal is typically this large, and few percentages are this small.
_LARGEST_DECIMAL = 0.1


@dataclass(frozen=True)
class Observed:
    spec: DsgeSpec
    variables: tuple[Variable, ...]
    headlines: tuple[Headline, ...]
    checks: tuple[Check, ...]


def are_standard(names: Sequence[str]) -> bool:
    return set(names) == set(STANDARDS)


def observe(spec: DsgeSpec, names: Sequence[str], taken: Sequence[str], data: Dataset) -> Observed:
    """No headline takes a name in `taken`."""
    refuse_unknown_inputs(spec.series, names)
    is_standard = are_standard(names)
    if spec.population and not is_standard:
        raise InputError(
            "bad-spec", Message("This needs the ten standard observables."), "population"
        )
    profile = profile_of(data)
    expressions = {name: profile.fill(x) for name, x in _PLAIN.items()} | profile.expressions
    people = expressions["smooth_population"]
    expressions["smooth_population"] = _divisor(spec, people, data)
    profile = profile.model_copy(update={"expressions": expressions})
    standards = for_country(STANDARDS, profile) if is_standard else {}
    defaults = {x: x for x in names} | default_expressions(standards, standards, data)
    quarterly = standards if spec.frequency in (None, Frequency.QUARTERLY) else {}
    series, doubts = screen_own_columns(
        defaults | spec.series, quarterly, data, spec.sample, chosen=spec.series
    )
    by_default = [x for x in standards if series[x] == standards[x].expression]
    sample = _from_first(spec.sample, profile) if by_default else spec.sample
    logs = [x for x in standards if x in _GROWTH_RATES]
    undeclared = {x: 1.0 for x in logs if not _is_log(x, series[x])}
    try:
        inputs = build_inputs(series, standards, data, sample, spec.frequency, undeclared)
    except InputError as error:
        if error.code == "unknown-column" and str(error.field).partition(".")[2] not in spec.series:
            advice = Message("\nThis is the observable's default. Give its expression in `series`.")
            raise InputError(error.code, error.message + advice, error.field) from None
        raise
    checks = (
        *doubts,
        *inputs.checks,
        *(() if spec.frequency else _averaged(series, data)),
        *unused_values(series, inputs.variables, data, sample),
        *(() if spec.sample.first else _default_start(standards, by_default, inputs, profile)),
    )
    filled = {
        "frequency": inputs.variables[0].history.frequency,
        "population": people if is_standard and f"/{people}" in series["y_obs"] else "",
        "foreign": FOREIGN if is_standard else [],
    }
    unset = {field: value for field, value in filled.items() if getattr(spec, field) is None}
    spec = spec.model_copy(update={"series": series, "sample": sample, **unset})
    if not is_standard:
        return Observed(spec, inputs.variables, (), checks)
    variables = {variable.name: variable for variable in inputs.variables}
    if odd := [x for x in names if not _is_quarterly_decimal(variables[x], x in logs)]:
        warning = Check.warning(
            "headlines",
            Message(
                "There is no gdp, inflation or rate, since these are not quarterly decimals: "
                "{names}.",
                names=listing(odd),
            ),
            Message("The standard observables need 0.01 for one per cent a quarter."),
        )
        plain = tuple(
            replace(x, growth=None) if x.name in undeclared else x for x in inputs.variables
        )
        return Observed(spec, plain, (), (*checks, warning))
    headlines = headlines_of(variables, spec, data, by_default)
    kept = tuple(x for x in headlines if x.variable.name not in taken)
    return Observed(spec, inputs.variables, kept, (*checks, *headline_notes(spec, headlines, data)))


def _divisor(spec: DsgeSpec, default: str, data: Dataset) -> str:
    """Of the standard series per head, so that what is put back is what was taken out."""
    if not spec.population or spec.population == default:
        return default
    try:
        columns(parse(spec.population), spec.population, data)
    except InputError as error:
        raise error.at("population") from None
    return f"({spec.population})"


def _from_first(sample: Sample, profile: Profile) -> Sample:
    """The sample, starting where the country's standard observables do unless it says otherwise."""
    first, last = sample.bounds(Frequency.QUARTERLY)
    if first or not profile.dsge_first:
        return sample
    if last and last < period_of(profile.dsge_first, Frequency.QUARTERLY, "dsge_first"):
        message = Message(
            "The standard observables start in {first}, unless `sample.first` is earlier.",
            first=profile.dsge_first,
        )
        raise InputError("bad-period", message, "sample.last")
    return Sample(first=profile.dsge_first, last=sample.last)


def _default_start(
    standards: Mapping[str, Standard], by_default: Sequence[str], inputs: Inputs, profile: Profile
) -> Iterator[Check]:
    """Says whether the country's usual start was applied, for a spec that gives none."""
    first = min(variable.history.first for variable in inputs.variables)
    if not standards or not profile.dsge_first or first.frequency is not Frequency.QUARTERLY:
        return
    usual = Period.parse(profile.dsge_first)
    own = [name for name in standards if name not in by_default]
    if by_default and first == usual:
        message = Message(
            "The standard observables are read from {first}. Set `sample.first` to read earlier "
            "data.",
            first=usual,
        )
        if own:
            also = Message("That applies to your own {names} too.", names=listing(own, most=10))
            message = joined(" ", [message, also])
        yield Check.ok("sample", message)
    elif first < usual:
        message = Message(
            "Every observable is your own ({names}), so the sample starts with the data, in "
            "{first}. The standard ones start in {usual}.",
            names=listing(own, most=10),
            first=first,
            usual=usual,
        )
        advice = Message("Set `sample.first` to choose the start.")
        yield Check.warning("sample", message, advice)


def _averaged(series: Mapping[str, str], data: Dataset) -> Iterator[Check]:
    """A .mod file does not say how long its period is."""
    read = [x for text in series.values() for x in columns(parse(text), text, data).values()]
    if read and all(column.frequency is Frequency.MONTHLY for column in read):
        yield Check.warning(
            "frequency",
            Message(
                "Every column is monthly, but the model is taken to be quarterly, and given "
                "quarters."
            ),
            Message("Set `frequency` to the model's own: monthly or quarterly."),
        )


def _is_quarterly_decimal(variable: Variable, is_growth: bool) -> bool:
    history, growth = variable.history, variable.growth
    return (
        history.frequency is Frequency.QUARTERLY
        and bool(np.nanmedian(np.abs(history.values)) <= _LARGEST_DECIMAL)
        and not (is_growth and growth and (growth.scale, growth.lag) != (1, 1))
    )


def _is_log(name: str, text: str) -> bool:
    try:
        return log_form(parse(text)) is not None
    except InputError as error:
        raise error.at(f"series.{name}") from None
