"""The observables from the data, and the headline figures that the standard ten give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.data.periods import Frequency, Period
from models.data.series import Dataset, Series
from models.dsge.spec import DsgeSpec
from models.errors import InputError, listing
from models.expressions.evaluation import columns
from models.expressions.logs import log_form
from models.expressions.parser import parse
from models.inputs import (
    Growth,
    Standard,
    Variable,
    build_inputs,
    default_expressions,
    refuse_unknown_inputs,
)
from models.messages import Message
from models.results import Check
from models.specs import Sample

# A mean over the year, since the quarterly count is seasonal and steps at each census.
POPULATION = "ma(population_15plus_implied, 4)"
_GROWTH, _RATE = "log change over a quarter", "decimal, a quarter"
_HOUSES = "sa(coalesce(dlog(house_price_sinyi), dlog(house_price_moi))) - dlog(sa(gdp_deflator))"


def _standards(people: str) -> dict[str, Standard]:
    return {
        "c_obs": Standard(
            f"dlog(sa(private_consumption_real)/{people})", "Consumption per head", _GROWTH
        ),
        "i_obs": Standard(
            f"dlog(sa(capital_formation_real)/{people})", "Investment per head", _GROWTH
        ),
        "yx_obs": Standard(f"dlog(sa(exports_real)/{people})", "Exports per head", _GROWTH),
        "y_obs": Standard(f"dlog(gdp_real_sa_chained/{people})", "Real GDP per head", _GROWTH),
        "pid_obs": Standard("dlog(sa(gdp_deflator))", "GDP deflator", _GROWTH),
        "R_obs": Standard("overnight_rate/400", "Overnight rate", _RATE),
        "q_obs": Standard(_HOUSES, "Real house prices", _GROWTH),
        "w_obs": Standard("dlog(sa(earnings_total/cpi))", "Real earnings", _GROWTH),
        "pistar_obs": Standard("dlog(us_gdp_deflator)", "US GDP deflator", _GROWTH),
        "Rstar_obs": Standard("us_fed_funds_rate/400", "Federal funds rate", _RATE),
    }


STANDARDS = _standards(POPULATION)
FOREIGN = ["pistar_obs", "Rstar_obs"]
# Where the report's sample starts.
FIRST = Period.parse("2001Q1")
# No quarterly decimal is typically this large, and few percentages are this small.
_LARGEST_DECIMAL = 0.1


@dataclass(frozen=True)
class Headline:
    """factor × (an observable + `added`), in the units that the `var` engine uses."""

    variable: Variable
    column: int
    factor: float
    added: Series | None = None

    def addition(self, first: Period, count: int) -> Floats:
        """Beyond its data, `added` goes on at its last year's mean."""
        if self.added is None:
            return np.zeros(count)
        known = self.added.over(first, first + (count - 1))
        return np.where(np.isnan(known), np.nanmean(self.added.values[-4:]), known)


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
    standards = _standards(_divisor(spec, data)) if is_standard else {}
    defaults = {x: x for x in names} | default_expressions(standards, standards, data)
    series = defaults | spec.series
    by_default = [x for x in standards if series[x] == standards[x].expression]
    sample = _from_first(spec.sample) if by_default else spec.sample
    logs = [x for x in standards if standards[x].unit == _GROWTH]
    undeclared = {x: 1.0 for x in logs if not _is_log(x, series[x])}
    try:
        inputs = build_inputs(series, standards, data, sample, spec.frequency, undeclared)
    except InputError as error:
        if error.code == "unknown-column" and str(error.field).partition(".")[2] not in spec.series:
            advice = Message("\nThis is the observable's default. Give its expression in `series`.")
            raise InputError(error.code, error.message + advice, error.field) from None
        raise
    checks = (*inputs.checks, *(() if spec.frequency else _averaged(series, data)))
    filled = {
        "frequency": inputs.variables[0].history.frequency,
        "population": POPULATION if "y_obs" in by_default else "",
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
                "{odd}.",
                odd=listing(odd),
            ),
            Message("taiwan-soe needs 0.01 for one per cent a quarter."),
        )
        plain = tuple(
            replace(x, growth=None) if x.name in undeclared else x for x in inputs.variables
        )
        return Observed(spec, plain, (), (*checks, warning))
    headlines = _headlines(variables, spec, data, by_default)
    kept = tuple(x for x in headlines if x.variable.name not in taken)
    return Observed(spec, inputs.variables, kept, (*checks, _definitions(spec, headlines)))


def _divisor(spec: DsgeSpec, data: Dataset) -> str:
    """Of the standard series per head, so that what is put back is what was taken out."""
    if not spec.population or spec.population == POPULATION:
        return POPULATION
    try:
        columns(parse(spec.population), spec.population, data)
    except InputError as error:
        raise error.at("population") from None
    return f"({spec.population})"


def _from_first(sample: Sample) -> Sample:
    first, last = sample.bounds(Frequency.QUARTERLY)
    if not first and last and last < FIRST:
        message = Message(
            "The standard observables start in {first}, unless `sample.first` is earlier.",
            first=FIRST,
        )
        raise InputError("bad-period", message, "sample.last")
    return sample if first else Sample(first=str(FIRST), last=sample.last)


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


def _headlines(
    variables: dict[str, Variable], spec: DsgeSpec, data: Dataset, by_default: Sequence[str]
) -> list[Headline]:
    def headline(name: str, label: str, unit: str, source: str, factor: float) -> Headline:
        of = variables[source]
        if source not in by_default and spec.series[source] != source:
            label = f"{name}, from {spec.series[source]}"
        growth = of.growth and replace(of.growth, scale=of.growth.scale * factor)
        variable = Variable(name, label, unit, of.history * factor, growth)
        return Headline(variable, list(variables).index(source), factor)

    per_head = " per head" * ("y_obs" in by_default and not spec.population)
    gdp = headline("gdp", f"Real GDP{per_head}", "% a quarter (100 x log change)", "y_obs", 100)
    return [
        _with_population(gdp, spec, data) if spec.population else gdp,
        headline("inflation", "GDP deflator", "% a year (400 x log change)", "pid_obs", 400),
        headline("rate", "Overnight rate", "%", "R_obs", 400),
    ]


def _with_population(gdp: Headline, spec: DsgeSpec, data: Dataset) -> Headline:
    per_head, growth = gdp.variable.history, gdp.variable.growth
    try:
        # Under that name, so that a revision releases the two together.
        expression = {"y_obs": f"dlog({spec.population})"}
        (people,) = build_inputs(expression, {}, data, spec.sample, Frequency.QUARTERLY).variables
    except InputError as error:
        raise error.at("population") from None
    history = per_head + people.history * 100
    if np.isfinite(history.values).sum() < np.isfinite(per_head.values).sum():
        raise InputError(
            "gap-in-series", Message("This must cover every period of y_obs."), "population"
        )
    assert people.growth is not None
    if growth:
        logs = people.growth.log_level
        logs = logs + -float(logs.over(history.last, history.last)[0]) if growth.is_index else logs
        growth = Growth(growth.scale, growth.lag, growth.log_level + logs, growth.is_index)
    variable = replace(gdp.variable, history=history, growth=growth)
    return replace(gdp, variable=variable, added=people.history)


def _definitions(spec: DsgeSpec, headlines: Sequence[Headline]) -> Check:
    gdp = (
        "gdp is total GDP: y_obs plus population growth, which goes on at its last year's rate"
        if spec.population
        else "gdp is 100 x y_obs, so it is per head if that is: `population` puts people back"
    )
    return Check.ok(
        "definitions",
        Message(
            "{gdp}. inflation is 400 x pid_obs ({label}), and the var engine's is the CPI's. rate "
            "is 400 x R_obs.",
            gdp=gdp,
            label=headlines[1].variable.label,
        ),
    )
