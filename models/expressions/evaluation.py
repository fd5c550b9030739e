"""Evaluates an expression over a dataset's columns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from models import seasonal
from models.arrays import Floats
from models.country import profile_of
from models.data.periods import Frequency, Period, spans
from models.data.series import Dataset, Series
from models.errors import InputError, suggest
from models.expressions.filters import filters_of
from models.expressions.tree import (
    OPERATORS,
    Binary,
    Call,
    Name,
    Node,
    Number,
    Shift,
    names,
    pointed,
)
from models.lunar_new_year import Filter
from models.messages import Message
from models.results import Check

# A missing month makes its quarter's mean and sum missing: part of a quarter is not the quarter.
_AGGREGATES: dict[str, Callable[[Floats], Floats]] = {
    "mean": lambda rows: rows.mean(axis=1),
    "sum": lambda rows: rows.sum(axis=1),
    "last": lambda rows: rows[:, -1],
}
_CAUSES = {"divide": Message("a division by zero"), "power": Message("an impossible power")}

Value = Series | float


def columns(node: Node, text: str, data: Dataset) -> dict[str, Series]:
    """The columns that an expression reads."""
    found = {}
    for name in names(node):
        if name.name not in data.series:
            message = Message(
                "The data have no column '{name}'. {hint}",
                name=name.name,
                hint=suggest(name.name, data.series),
            )
            raise pointed("unknown-column", message, text, name.place)
        found[name.name] = data.series[name.name]
    return found


@dataclass(frozen=True)
class Evaluator:
    """Evaluates nodes of the expression `text`, at one frequency, on the data up to `cutoff`.

    Each node is asked only for the periods from `first` on, so that a bad value before the sample
    does no harm. `checks` collects what there is to say about the result.
    """

    text: str
    data: Dataset
    frequency: Frequency
    cutoff: Period | None = None
    checks: list[Check] = field(default_factory=list)
    forgiven: Period | None = None
    """A value that is undefined before this period counts as missing."""

    def series(self, node: Node, first: Period | None = None) -> Series:
        value = self._value(node, first)
        if not isinstance(value, Series):
            raise self._fault(
                "bad-expression", Message("A series is needed here, not a number."), node
            )
        return value.cut(first)

    def _value(self, node: Node, first: Period | None) -> Value:
        match node:
            case Number():
                return node.value
            case Name():
                return self._column(node, first)
            case Shift():
                return self.series(node.operand, first and first + node.steps).shifted(node.steps)
            case Binary():
                left, right = self._value(node.left, first), self._value(node.right, first)
                return self._apply(node, OPERATORS[node.operator], left, right)
            case Call():
                return self._call(node, first)

    def _column(self, node: Name, first: Period | None) -> Series:
        column = columns(node, self.text, self.data)[node.name]
        if column.frequency.per_year < self.frequency.per_year:
            raise self._fault(
                "mixed-frequencies",
                Message(
                    "'{name}' is {frequency}, and {wanted} values cannot be made from it.",
                    name=node.name,
                    frequency=column.frequency,
                    wanted=self.frequency,
                ),
                node,
            )
        known = column.cut(last=self.cutoff and self.cutoff.end(column.frequency))
        return self._lowered(known, "mean", node).cut(first)

    def _lowered(self, series: Series, how: str, node: Node) -> Series:
        lowered = series.aggregated(self.frequency, _AGGREGATES[how])
        if len(series) and len(left := series.cut(lowered.last.end(series.frequency) + 1)):
            unused = spans(left.periods(~np.isnan(left.values)))
            message = Message(
                "{text} in {unused} is not used: the {noun} is incomplete.",
                text=self._quote(node),
                unused=unused,
                noun=self.frequency.noun,
            )
            self.checks.append(Check.ok("unused_values", message))
        return lowered

    def _unforgiven(self, periods: list[Period]) -> list[Period]:
        start = self.forgiven and self.forgiven.start(self.frequency)
        return [period for period in periods if start is None or period >= start]

    def _call(self, node: Call, first: Period | None) -> Value:
        operand = node.arguments[0]
        match node.function:
            case "log":
                return self._log(operand, self._value(operand, first))
            case "exp":
                return self._apply(node, np.exp, self._value(operand, first))
            case "d" | "dlog":
                level: Value = self.series(operand, first and first + -1)
                if node.function == "dlog":
                    level = self._log(operand, level)
                assert isinstance(level, Series)
                return self._apply(node, np.subtract, level, level.shifted(-1))
            case "ma":
                return self._moving_average(node, first)
            case "sa":
                return self._adjusted(operand, first)
            case "coalesce":
                return self._coalesce(node, first)
            case _:
                return self._aggregate(node, first)

    def _apply(self, node: Node, function: np.ufunc, *operands: Value) -> Value:
        series = [operand for operand in operands if isinstance(operand, Series)]
        if not series:
            with np.errstate(all="ignore"):
                number = float(function(*operands))
            if not np.isfinite(number):
                raise self._fault("undefined-value", Message("This has no finite value."), node)
            return number
        first, last = max(s.first for s in series), min(s.last for s in series)
        arrays = [x.over(first, last) if isinstance(x, Series) else x for x in operands]
        missing = np.isnan(np.broadcast_arrays(*arrays)).any(axis=0)
        with np.errstate(all="ignore"):
            result = Series(first, np.where(missing, np.nan, function(*arrays)))
        if undefined := self._unforgiven(result.periods(~np.isfinite(result.values) & ~missing)):
            raise self._fault(
                "undefined-value",
                Message(
                    "{text} has no finite value in {periods} ({cause}).",
                    text=self._quote(node),
                    periods=spans(undefined),
                    cause=_CAUSES.get(function.__name__, Message("an overflow")),
                ),
                node,
            )
        result.values[np.isinf(result.values)] = np.nan
        return result.trimmed()

    def _log(self, operand: Node, value: Value) -> Value:
        if isinstance(value, Series) and (
            bad := self._unforgiven(value.periods(value.values <= 0))
        ):
            others = Message(", and is not positive in {periods} either", periods=spans(bad[1:]))
            raise self._fault(
                "non-positive-log",
                Message(
                    "The log of a non-positive value: {text} is {value:g} in {period}{others}. "
                    "Correct the data, or choose a sample that leaves this out.",
                    text=self._quote(operand),
                    value=value.values[bad[0] - value.first],
                    period=bad[0],
                    others=others if bad[1:] else "",
                ),
                operand,
            )
        return self._apply(operand, np.log, value)

    def _moving_average(self, node: Call, first: Period | None) -> Series:
        operand, length = node.arguments
        assert isinstance(length, Number)
        back = int(length.value) - 1
        return self.series(operand, first and first + -back).moving_average(back + 1)

    def _adjusted(self, operand: Node, first: Period | None) -> Series:
        # All the history is adjusted, so that the figures do not depend on `sample.first`.
        series = replace(self, forgiven=first or self.forgiven).series(operand)
        if gaps := series.periods(np.isnan(series.values)):
            if first is None or gaps[-1] >= first:
                raise self._fault(
                    "gap-in-series",
                    Message(
                        "Seasonal adjustment needs an unbroken series, but {text} is missing in "
                        "{periods}. Fill the gap, or start the sample after {last_gap}.",
                        text=self._quote(operand),
                        periods=spans(gaps),
                        last_gap=gaps[-1],
                    ),
                    operand,
                )
            series = series.cut(gaps[-1] + 1)
        adjusted, check = seasonal.adjust(
            series, self._quote(operand), *self._holiday_filters(operand)
        )
        self.checks.append(check)
        return adjusted.cut(first)

    def _holiday_filters(self, node: Node) -> tuple[list[Filter], list[Filter]]:
        """How the columns that are marked with the Lunar New Year enter, and how the others do."""
        if self.frequency is not Frequency.MONTHLY:
            return [], []
        marked = {name for name, x in profile_of(self.data).columns.items() if x.lunar_new_year}
        if not marked:
            return [], []
        return filters_of(node, marked), filters_of(node, self.data.series.keys() - marked)

    def _coalesce(self, node: Call, first: Period | None) -> Series:
        values = [self._value(argument, first) for argument in node.arguments]
        series = [value for value in values if isinstance(value, Series)]
        if not series:
            raise self._fault("bad-expression", Message("coalesce() needs a series."), node)
        if len(series) < len(values):
            # A number stands in over the whole span of the data.
            series = list(self.data.series.values())
        series = [s for s in series if len(s)] or series
        begin = min(s.first.start(self.frequency) for s in series)
        end = max(s.last.end(self.frequency) for s in series)
        merged = np.full(max(end - begin + 1, 0), np.nan)
        for value in values:
            filler = value.over(begin, end) if isinstance(value, Series) else value
            merged = np.where(np.isnan(merged), filler, merged)
        return Series(begin, merged).cut(first, self.cutoff and self.cutoff.end(self.frequency))

    def _aggregate(self, node: Call, first: Period | None) -> Series:
        """The operand is worked out at its columns' own frequency, and only then aggregated."""
        (operand,) = node.arguments
        own = [column.frequency for column in columns(operand, self.text, self.data).values()]
        coarsest = min(own, key=lambda f: f.per_year, default=self.frequency)
        frequency = max(coarsest, self.frequency, key=lambda f: f.per_year)
        inner = replace(self, frequency=frequency)
        series = inner.series(operand, first and first.start(frequency))
        return self._lowered(series, node.function, operand)

    def _quote(self, node: Node) -> str:
        return self.text[node.place[0] : node.place[1]]

    def _fault(self, code: str, message: str, node: Node) -> InputError:
        return pointed(code, message, self.text, node.place)
