"""The default VAR: its variables, and the years over which it and its close variants are read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.autoregression.panel import Panel
from models.autoregression.sample import late_start
from models.country import profile_of
from models.data.periods import Frequency, Period
from models.data.series import Dataset
from models.errors import InputError, listing
from models.expressions import tree
from models.expressions.logs import log_form
from models.expressions.parser import parse
from models.forecasting.own_columns import LARGEST_PERCENT, screen_own_columns, standard_meaning
from models.inputs import HEADLINES, Standard, Variable, default_expressions, for_country
from models.messages import Message, joined
from models.results import Check
from models.specs import Sample
from models.var.spec import VarSpec


def with_default_series(spec: VarSpec, data: Dataset) -> tuple[VarSpec, list[Check]]:
    """Fills in `series`, and screens the columns that are named like its default variables."""
    if "series" in spec.model_fields_set:
        own = _own_columns(spec, data)
        return spec, screen_own_columns(spec.series, own, data, spec.sample, chosen=own)[1]
    series, standards = default_expressions(HEADLINES, HEADLINES, data), _standards(data)
    declared, doubts = dict(spec.log_differences), list[Check]()
    if spec.frequency in (None, Frequency.QUARTERLY):
        # A column whose unit the user has declared is theirs to answer for.
        undeclared = {name: x for name, x in standards.items() if name not in declared}
        series, doubts = screen_own_columns(series, undeclared, data, spec.sample, chosen=())
    notes = []
    for name in (name for name in series if series[name] == name):
        column = data.series[name]
        _refuse_level_of_gdp(name, float(np.nanmedian(np.abs(column.values))))
        message = Message("{name} is the column of that name.", name=name)
        is_quarterly = {column.frequency, spec.frequency or column.frequency} == {
            Frequency.QUARTERLY
        }
        if is_quarterly and name not in declared:
            message = Message(
                "{name} is the column of that name, taken to be in {unit}.",
                name=name,
                unit=standards[name].unit,
            )
            if form := log_form(parse(standards[name].expression)):
                declared[name] = form.scale
        if not any(name in doubt.series for doubt in doubts):
            notes.append(Check.ok("inputs", message, series=[name]))
    filled = spec.model_copy(update={"series": series, "log_differences": declared})
    return filled, [*doubts, *notes]


def with_meanings(
    variables: tuple[Variable, ...], spec: VarSpec, data: Dataset
) -> tuple[Variable, ...]:
    """A column that stands in for a default variable has that variable's meaning."""
    own = _own_columns(spec, data)
    return tuple(
        replace(x, meaning=standard_meaning(own[x.name], data)) if x.name in own else x
        for x in variables
    )


def _standards(data: Dataset) -> dict[str, Standard]:
    return for_country(HEADLINES, profile_of(data))


def _own_columns(spec: VarSpec, data: Dataset) -> dict[str, Standard]:
    """The default variables that a spec reads from quarterly columns, in their standard units."""
    if spec.series.keys() != HEADLINES.keys() or spec.frequency not in (None, Frequency.QUARTERLY):
        return {}
    found = {}
    for name, standard in _standards(data).items():
        column, form = data.series.get(name), log_form(parse(standard.expression))
        is_own = spec.series[name] == name and column and column.frequency is Frequency.QUARTERLY
        if is_own and spec.log_differences.get(name) == (form and form.scale):
            found[name] = standard
    return found


def _refuse_level_of_gdp(name: str, typical: float) -> None:
    if name == "gdp" and typical > LARGEST_PERCENT:
        message = Message(
            "The column gdp is typically {typical:.6g}, which looks like a level, but "
            'this variable is growth. Give `series`, with "gdp": "100*dlog(gdp)".',
            typical=typical,
        )
        raise InputError("wrong-units", message, "series.gdp")


@dataclass(frozen=True)
class Window:
    """The years that the default VAR reads, and how a spec stands to them."""

    years: int
    first: Period | None
    """None if the spec sets `sample.first`, or if its columns cannot be read."""
    standard: tuple[str, ...]
    """The variables that have a default variable's expression."""
    applies: bool
    """Whether the spec is the default VAR, perhaps with some series swapped for others."""
    cuts: bool
    """Whether every variable has earlier data."""

    @classmethod
    def of(cls, spec: VarSpec, data: Dataset) -> "Window":
        expressions = {"".join(x.expression.split()) for x in _standards(data).values()}
        standard = tuple(k for k, x in spec.series.items() if "".join(x.split()) in expressions)
        fewest = 1 if spec.series.keys() == HEADLINES.keys() else len(HEADLINES) - 1
        applies = len(spec.series) == len(HEADLINES) and len(standard) >= fewest
        years, frequency = profile_of(data).var_years, spec.frequency or Frequency.QUARTERLY
        reaches = [_reach(text, data, frequency) for text in spec.series.values()]
        known = [reach for reach in reaches if reach]
        if spec.sample.first or len(known) < len(reaches):
            return cls(years, None, standard, applies, cuts=False)
        last = spec.sample.bounds(frequency)[1] or max(end for _, end in known)
        first = last + (1 - years * frequency.per_year)
        return cls(years, first, standard, applies, all(start < first for start, _ in known))

    def applied(self, spec: VarSpec) -> VarSpec:
        if not (self.applies and self.cuts):
            return spec
        sample = Sample(first=str(self.first), last=spec.sample.last)
        return spec.model_copy(update={"sample": sample})

    def notes(
        self, spec: VarSpec, variables: tuple[Variable, ...], panel: Panel
    ) -> Iterator[Check]:
        """Why the sample starts where it does. `spec` has had the window applied."""
        expected = spec.sample.bounds(panel.first.frequency)[0]
        others = [name for name in spec.series if name not in self.standard]
        latest = max(variables, key=lambda variable: variable.history.first)
        if self.applies and self.first and latest.name in others:
            starts = [x.history.first for x in variables if x.name in self.standard]
            # The default variables alone may not reach back over the whole window either.
            expected = max(self.first, *starts)
        yield from late_start(variables, panel, expected)
        if not (self.cuts and self.standard):
            return
        about = {"years": self.years, "first": self.first}
        if self.applies:
            message = Message(
                "The default VAR reads the last {years} years, from {first}. Set `sample.first` "
                "to read earlier data.",
                **about,
            )
            if others:
                swapped = Message("It does so with your own {names} too.", names=listing(others))
                message = joined(" ", [message, swapped])
            yield Check.ok("sample", message)
            return
        message = Message(
            "A VAR of {names} is not the default one, so it reads all its data, from {start}. "
            "The default VAR reads only the last {years} years, from {first}.",
            names=listing(spec.series, most=20),
            start=panel.first,
            **about,
        )
        if len(self.standard) < len(HEADLINES) - 1:
            yield Check.ok("sample", message)
        else:
            advice = Message("To compare the two, set `sample.first` to {first}.", first=self.first)
            yield Check.warning("sample", message, advice)


def _reach(text: str, data: Dataset, frequency: Frequency) -> tuple[Period, Period] | None:
    """Where an expression's data start and end. None if it is faulty, which is reported later."""
    try:
        node = parse(text)
    except InputError:
        return None
    read = [data.series.get(name.name) for name in tree.names(node)]
    found = [x for x in read if x is not None and x.frequency.per_year >= frequency.per_year]
    if not found or len(found) < len(read):
        return None
    starts = [column.first.start(frequency) for column in found]
    end = max(column.last.end(frequency) for column in found)
    return min(starts) if tree.splices(node) else max(starts), end
