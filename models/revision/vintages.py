"""The datasets that lie between two vintages."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from models.data.periods import spans
from models.data.series import Dataset, Series
from models.errors import InputError
from models.results import Table


class Watched(Mapping[str, Series]):
    """A dataset's columns, which note the names that an engine asks for."""

    def __init__(self, series: Mapping[str, Series]) -> None:
        self._series = series
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> Series:
        found = self._series[name]
        self.read.add(name)
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)


@dataclass(frozen=True)
class Bridge:
    old: Dataset
    new: Dataset
    revised: dict[str, Series]
    """The new vintage's figures, as far as the old one reached."""
    restated: list[str]
    released: list[str]
    """The columns that go further than they did."""

    def with_releases(self, names: Collection[str]) -> Dataset:
        """With none, this is the old vintage as revised; with all, the new one."""
        held = {name: self.revised[name] for name in self.released if name not in names}
        return replace(self.new, series={**self.new.series, **held})

    def table(self) -> Table:
        rows: Table = []
        for name in (x for x in self.revised if x in self.restated or x in self.released):
            old, new = self.old.series[name], self.new.series[name]
            added = new.cut(first=old.last + 1)
            rows.append(
                {
                    "series": name,
                    "revised": _count_revised(old, self.revised[name]),
                    "new_periods": spans(added.periods(np.isfinite(added.values))) or None,
                }
            )
        return rows


def _count_revised(old: Series, new: Series) -> int:
    first = min(old.first, new.first)
    then, now = old.over(first, old.last), new.over(first, old.last)
    return int(((then != now) & ~(np.isnan(then) & np.isnan(now))).sum())


def bridge(old: Dataset, new: Dataset, read: Collection[str]) -> Bridge:
    """A value that is withdrawn, or that fills an earlier period, counts as a revision."""
    revised = {}
    for name in (x for x in new.series if x in read and x in old.series):
        then, now = old.series[name], new.series[name]
        if then.frequency is not now.frequency:
            message = f"The column {name} was {then.frequency}, and is now {now.frequency}."
            raise InputError("not-comparable", message, "new")
        revised[name] = now.cut(last=then.last)
    restated = [name for name, x in revised.items() if _count_revised(old.series[name], x)]
    released = [name for name in revised if new.series[name].last > old.series[name].last]
    return Bridge(old, new, revised, restated, released)
