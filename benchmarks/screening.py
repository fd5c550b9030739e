"""How often `data_break` finds an injected slip, and how often it doubts a published value."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.checks.columns import column_doubts
from models.checks.peers import Peers
from models.country import profile_of
from models.data.meaning import Unit
from models.data.series import Dataset, Series

Slip = Callable[[Floats, int], None]
"""Spoils values in place, from a row on or in that row alone."""


def _one(factor: float) -> Slip:
    return lambda values, row: values.__setitem__(row, values[row] * factor)


def _from(factor: float) -> Slip:
    return lambda values, row: values.__setitem__(slice(row, None), values[row:] * factor)


def _growth_rates(values: Floats, row: int) -> None:
    values[row:] = 100 * (values[row:] / values[row - 4 : -4] - 1)


SLIPS: dict[str, Slip] = {
    "a decimal point": _one(10),
    "a unit": _from(0.001),
    "a growth rate": _growth_rates,
    "a slip of 30%": _one(1.3),
    "a join, 25% higher": _from(1.25),
    "a base, 8% lower": _from(1 / 1.08),
}
FOR_RATES = ("a decimal point", "a unit")


def spoiled(data: Dataset, column: str, row: int, slip: Slip) -> Dataset:
    series = data.series[column]
    values = series.values.copy()
    slip(values, row)
    return replace(data, series={**data.series, column: Series(series.first, values)})


def false_alarms(data: Dataset, columns: list[str]) -> list[str]:
    peers = Peers(data, profile_of(data))
    return [f"{name} {x.first}" for name in columns for x in column_doubts(name, peers)]


def trials(
    data: Dataset, columns: list[str], kind: str, count: int, at_end: bool
) -> Iterator[tuple[str, bool]]:
    """For each random column and period, whether the slip is found there."""
    rng, profile = np.random.default_rng(0), profile_of(data)
    clean = Peers(data, profile)
    for column in data.series:
        clean.moves(column)
    if kind not in FOR_RATES:
        levels = (x for x in columns if profile.unit_of(x) is not Unit.PERCENT)
        columns = [x for x in levels if np.nanmin(data.series[x].values) > 0]
    for column in rng.choice(columns, count).tolist():
        series = data.series[column]
        rows = np.flatnonzero(~np.isnan(series.values + np.roll(series.values, 4)))
        row = int(rows[-1] if at_end else rng.choice(rows[rows >= 4]))
        peers = clean.with_column(column, spoiled(data, column, row, SLIPS[kind]).series[column])
        yield column, any(x.first == series.first + row for x in column_doubts(column, peers))
