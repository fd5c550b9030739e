"""How often `data_break` finds an injected slip, and how often it doubts a published value."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks.measuring import TAIWAN, reference_data, reference_file, seconds
from models import seasonal
from models.arrays import Floats
from models.checks import Subject, with_shared_checks
from models.checks.columns import column_doubts
from models.checks.peers import Peers
from models.checks.uploads import new_breaks
from models.country import profile_of
from models.data.meaning import Unit
from models.data.periods import Period
from models.data.series import Dataset, Series
from models.running import prepare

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
TRIALS = 200
HEADLINE_LEVELS = {
    TAIWAN: ["gdp_real_sa_chained", "cpi"],
    "data/taiwan_monthly.csv": ["cpi"],
    "data/taiwan_indicators.csv": [],
    "data/us/fred_qd.csv": ["GDPC1", "CPIAUCSL"],
}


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


def _rates(file: str) -> None:
    data = reference_data(file)
    standard = [name for name in data.series if name in profile_of(data).columns]
    values = sum(int(np.isfinite(x.values).sum()) for x in data.series.values())
    alarms = false_alarms(data, list(data.series))
    print(f"  {file}: {len(alarms)} alarms in {values:,} values: {', '.join(alarms)}")
    for kind in SLIPS:
        shares = [
            np.mean([found for _, found in trials(data, columns, kind, TRIALS, at_end)])
            for columns in filter(None, (standard, HEADLINE_LEVELS[file]))
            for at_end in (False, True)
        ]
        print(f"    {kind}: {', '.join(f'{share:.0%}' for share in shares)}")


def _vintages() -> None:
    """Each true vintage of US GDP, uploaded alone over the one before."""
    rows: dict[str, dict[str, float]] = {}
    with reference_file("data/us/gdp_vintages.csv").open() as file:
        for row in csv.DictReader(file):
            rows.setdefault(row["vintage"], {})[row["period"]] = float(row["gdp_real"])
    vintages = [
        Dataset({"GDPC1": Series(Period.parse(min(x)), np.array(list(x.values())))})
        for x in rows.values()
    ]
    alarms = [x.place.period for a, b in pairwise(vintages) for x in new_breaks(a, b) if x.place]
    print(
        f"  {len(vintages) - 1} true vintages of US GDP: {len(alarms)} alarms: {', '.join(alarms)}"
    )


def _cost() -> None:
    data = reference_data(TAIWAN)

    def run() -> None:
        seasonal._x13.cache_clear()
        prepare("var", {}, data).run()

    job = prepare("var", {}, data)
    result, forecaster = job.run()[1], job.engine.forecaster
    assert forecaster is not None
    subject = Subject(data, job.readings, forecaster.variables(job.problem))
    checking = seconds(lambda: with_shared_checks(result, subject), 31)
    for title, whole in (
        ("default var", seconds(run)),
        ("the same without X-13", seconds(job.run)),
    ):
        share = checking / (whole - checking)
        print(f"  {title}: {whole:.2f} s; checks {1000 * checking:.1f} ms, adding {share:.1%}")


def main() -> None:
    _cost()
    print(
        "  Found: in standard columns, anywhere and at the end; then in GDP and the CPI, likewise"
    )
    for file in HEADLINE_LEVELS:
        _rates(file)
    _vintages()
