"""The datasets that lie between two vintages."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from models.data.periods import Period, spans
from models.data.rebasing import rebasing_factor
from models.data.series import Dataset, Series
from models.errors import InputError
from models.messages import Message
from models.results import Table

Assumed = Mapping[str, tuple[Period, Period]]
"""Columns that run on into the future, each with its last outturn in the old run and the new."""


@dataclass(frozen=True)
class Watched(Dataset):
    """Notes the columns that each of an engine's inputs reads."""

    read: dict[str, set[str]] = field(default_factory=dict)

    def for_input(self, name: str, columns: Collection[str]) -> Dataset:
        self.read.setdefault(name, set()).update(columns)
        return self


@dataclass(frozen=True)
class _PartlyReleased(Dataset):
    """By input and not by column, or a ratio's news would go to whichever of its two came last."""

    held: Mapping[str, Dataset] = field(default_factory=dict)

    def for_input(self, name: str, columns: Collection[str]) -> Dataset:
        return self.held.get(name, self)


@dataclass(frozen=True)
class Bridge:
    old: Dataset
    new: Dataset
    revised: dict[str, Series]
    """The new vintage's columns, as far as the old one's outturns reached."""
    reached: dict[str, Period]
    """Each column's last outturn in the old vintage."""
    is_restated: bool
    released: list[str]
    """The engine's inputs that have a column which goes further than it did."""

    def with_releases(self, names: Collection[str]) -> Dataset:
        """With none, this is the old vintage as revised; with all, the new one."""
        before = replace(self.new, series={**self.new.series, **self.revised})
        held = {name: before for name in self.released if name not in names}
        return _PartlyReleased(**vars(self.new), held=held)

    def table(self) -> Table:
        rows: Table = []
        for name, revised in self.revised.items():
            old, new = self.old.series[name], self.new.series[name]
            added = new.cut(self.reached[name] + 1)
            is_news = np.isfinite(added.values) & (
                added.values != old.over(added.first, added.last)
            )
            count, periods = _count_revised(old, revised), spans(added.periods(is_news))
            if count or periods:
                rows.append({"column": name, "revised": count, "new_periods": periods or None})
        return rows

    def rebased(self) -> dict[str, float]:
        pairs = ((name, self.old.series[name], x) for name, x in self.revised.items())
        return {name: x for name, old, new in pairs if (x := rebasing_factor(old, new))}


def _count_revised(old: Series, new: Series) -> int:
    first = min(old.first, new.first)
    then, now = old.over(first, old.last), new.over(first, old.last)
    return int(((then != now) & ~(np.isnan(then) & np.isnan(now))).sum())


def _spliced(base: Series, part: Series) -> Series:
    """`base`, with `part` in place of it wherever that reaches."""
    if not len(part) or not len(base):
        return part if len(part) else base
    first = min(base.first, part.first)
    values = base.over(first, max(base.last, part.last))
    values[part.first - first : part.last - first + 1] = part.values
    return Series(first, values)


def _ending(column: Series, last: Period) -> Period:
    """The last of the column's own periods that ends with `last` or before."""
    return (last + 1).start(column.frequency) + -1


def refuse_other_frequencies(old: Dataset, new: Dataset, columns: Collection[str]) -> None:
    for name in (x for x in new.series if x in columns and x in old.series):
        then, now = old.series[name].frequency, new.series[name].frequency
        if then is not now:
            message = Message(
                "The column {name} was {then}, and is now {now}.", name=name, then=then, now=now
            )
            raise InputError("not-comparable", message, "new")


def as_first_assumed(old: Dataset, new: Dataset, assumed: Assumed) -> tuple[Dataset, list[str]]:
    """The new vintage with the old one's assumptions for what is still to come; and which moved."""
    refuse_other_frequencies(old, new, assumed)
    restored = {}
    for name, (_, last) in assumed.items():
        ahead = old.series[name].cut(_ending(old.series[name], last) + 1)
        now = new.series.get(name)
        if now is not None and len(ahead) and _count_revised(ahead, now.cut(ahead.first)):
            restored[name] = _spliced(now, ahead)
    return replace(new, series={**new.series, **restored}), list(restored)


def without_earlier_periods(old: Dataset, new: Dataset) -> Dataset:
    cut = {
        name: x.cut(old.series[name].first.start(x.frequency))
        for name, x in new.series.items()
        if name in old.series
    }
    return replace(new, series={**new.series, **cut})


def bridge(old: Dataset, new: Dataset, read: Mapping[str, set[str]], assumed: Assumed) -> Bridge:
    """A value that is withdrawn, or that fills an earlier period, counts as a revision."""
    revised, reached, longer, wanted = {}, {}, set(), set().union(*read.values())
    refuse_other_frequencies(old, new, wanted)
    for name in (x for x in new.series if x in wanted and x in old.series):
        then, now = old.series[name], new.series[name]
        reached[name] = last = _ending(then, assumed[name][0]) if name in assumed else then.last
        revised[name] = _spliced(now.cut(last=last), then.cut(last + 1))
        if now.last > then.last or _count_revised(now, revised[name]):
            longer.add(name)
    is_restated = any(_count_revised(old.series[name], x) for name, x in revised.items())
    is_restated |= not wanted <= old.series.keys()
    released = [x for x in read if read[x] & longer]
    return Bridge(old, new, revised, reached, is_restated, released)
