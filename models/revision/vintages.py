"""The datasets that lie between two vintages."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from models.data.periods import spans
from models.data.series import Dataset, Series
from models.errors import InputError
from models.results import Table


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
    """The new vintage's columns, as far as the old one's reached."""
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
            old = self.old.series[name]
            count, added = _count_revised(old, revised), self.new.series[name].cut(old.last + 1)
            if count or len(added):
                periods = spans(added.periods(np.isfinite(added.values))) or None
                rows.append({"column": name, "revised": count, "new_periods": periods})
        return rows


def _count_revised(old: Series, new: Series) -> int:
    first = min(old.first, new.first)
    then, now = old.over(first, old.last), new.over(first, old.last)
    return int(((then != now) & ~(np.isnan(then) & np.isnan(now))).sum())


def bridge(old: Dataset, new: Dataset, read: Mapping[str, set[str]]) -> Bridge:
    """A value that is withdrawn, or that fills an earlier period, counts as a revision."""
    revised, wanted = {}, set().union(*read.values())
    for name in (x for x in new.series if x in wanted and x in old.series):
        then, now = old.series[name], new.series[name]
        if then.frequency is not now.frequency:
            message = f"The column {name} was {then.frequency}, and is now {now.frequency}."
            raise InputError("not-comparable", message, "new")
        revised[name] = now.cut(last=then.last)
    is_restated = any(_count_revised(old.series[name], x) for name, x in revised.items())
    longer = {name for name in revised if new.series[name].last > old.series[name].last}
    return Bridge(old, new, revised, is_restated, [x for x in read if read[x] & longer])
