"""What a person at a terminal sees."""

import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar
from rich.table import Table
from rich.text import Text

from app.datasets.naming import suggested_names
from app.datasets.schemas import Inspection, columns_of
from models.country import profile_of
from models.data.series import Dataset
from models.engine import Progress
from models.errors import listing
from models.results import Check, Result, ResultSeries

SHOWN_PERIODS = 12
COLUMNS = 4
SHOWN_TABLES = 6
_AUDIENCES = ("board", "analyst", "technical")
# Series whose names end so are in the result, but would crowd the summary.
_DETAIL = re.compile(
    r"\.(history|nowcast|actual|level|qoq|mom|yoy|year"
    r"|baseline|percent|add_factor|filtered|unadjusted)\b"
)


def _console(stderr: bool = False) -> Console:
    # Names come from users' files, so nothing in them is read as markup.
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    columns = TextColumn("{task.description:<24}", markup=False), BarColumn(), TaskProgressColumn()
    with Bar(
        *columns,
        TimeElapsedColumn(),
        console=_console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda fraction, message: bar.update(task, completed=fraction, description=message)


def show_dataset(data: Dataset, checks: Sequence[Check] = ()) -> None:
    table = Table("series", "frequency", "first", "last", box=box.SIMPLE_HEAD, pad_edge=False)
    table.columns[0].overflow = "fold"
    table.add_column("values", justify="right")
    table.add_column("latest", justify="right")
    for column in columns_of(data):
        latest = f"{data.series[column.name].values[-1]:.10g}"
        counts = str(column.observations), latest
        table.add_row(column.name, column.frequency, column.first, column.last, *counts)
    console = _console()
    console.print(table)
    profile = profile_of(data)
    console.print(f"Country: {profile.name}")
    for note in data.notes:
        console.print(f"Note: {note}")
    for title, name in suggested_names(data.series, profile).items():
        console.print(f"Suggested: --read 'names={title}={name}'")
    for check in checks:
        _show_in_full(console, check)


def show_result(result: Result) -> None:
    console = _console()
    data = "simulated data" if result.provenance.simulated else "data"
    console.print(
        f"{result.engine} on {data} from {result.sample.first} to {result.sample.last}",
        style="bold",
    )
    console.print(", ".join(f"{k} {_figure(v)}" for k, v in result.statistics.items()))
    groups = list(_groups(result))
    for group in groups[:SHOWN_TABLES]:
        console.print(_table(group, result.sample.last))
        for name, series in group.items():
            unit = f", {series.unit}" if series.unit else ""
            console.print(f"{name}: {series.label}{unit}", style="dim")
    if left := [name for group in groups[SHOWN_TABLES:] for name in group]:
        console.print(f"\nAlso in the result, which --out writes: {listing(left, 12)}.")
    console.print()
    _show_checks(console, result.checks)


def _by_importance(checks: Iterable[Check]) -> list[Check]:
    """The board's first, and within each audience the failures."""
    return sorted(checks, key=lambda x: (_AUDIENCES.index(x.audience), x.status != "failed"))


def _status(check: Check) -> tuple[str, str]:
    return f"{check.status}: ", {"ok": "green", "warning": "yellow", "failed": "red"}[check.status]


def _show_in_full(console: Console, check: Check) -> None:
    advice = f" {check.advice}" if check.advice else ""
    console.print(Text.assemble(_status(check), check.message, advice))
    if check.place:
        flag = shlex.quote(f"{check.place.column}={check.place.period}")
        console.print(f"  If it is real: --confirm {flag}", style="dim")


def _show_checks(console: Console, checks: Sequence[Check]) -> None:
    """The board's checks and failures in full, an analyst's without advice, the rest by name."""
    folded: dict[str, list[str]] = {"Technical warnings": [], "Passed": []}
    is_shortened = False
    for check in _by_importance(checks):
        if check.audience == "board" or check.status == "failed" or check.place:
            _show_in_full(console, check)
            continue
        is_shortened = True
        if check.audience == "analyst":
            console.print(Text.assemble(_status(check), (check.message, "dim")))
        else:
            folded["Passed" if check.status == "ok" else "Technical warnings"].append(check.name)
    for title, names in folded.items():
        if names:
            console.print(f"{title}: {', '.join(dict.fromkeys(names))}.", style="dim")
    if is_shortened:
        console.print("--out writes every check in full, to a .json or .xlsx file.", style="dim")


def show_warnings(found: Result | Inspection) -> None:
    """For a job whose output is piped, so that its log still has them."""
    for check in _by_importance(found.checks):
        if check.status != "ok":
            print(f"{check.status}: {check.message}", file=sys.stderr)


def _groups(result: Result) -> Iterator[dict[str, ResultSeries]]:
    """Series over the same periods, a few to a table."""
    by_periods: dict[tuple[str, ...], list[str]] = {}
    for name, series in result.series.items():
        if series.periods and not _DETAIL.search(name):
            by_periods.setdefault(tuple(series.periods), []).append(name)
    for names in sorted(by_periods.values(), key=lambda names: ".annual" in names[0]):
        names.sort(key=lambda name: name.endswith(".difference"))
        for start in range(0, len(names), COLUMNS):
            yield {name: result.series[name] for name in names[start : start + COLUMNS]}


def _table(group: dict[str, ResultSeries], origin: str) -> Table:
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    periods = next(iter(group.values())).periods
    columns = []
    for name, series in group.items():
        level = max(series.bands, key=float, default=None)
        table.add_column(f"{name}\n[{level}% band]" if level else name, justify="right")
        table.columns[-1].overflow = "fold"
        numbers = [series.values]
        if level:
            numbers += [series.bands[level].lower, series.bands[level].upper]
        size = max((abs(x) for row in numbers for x in row if x), default=1)
        decimals = 0 if size >= 1000 else 2 if size >= 0.1 else 4
        cells = [["-" if x is None else f"{x:.{decimals}f}" for x in row] for row in numbers]
        columns.append(
            [
                Text.assemble(value, (f" [{' '.join(band)}]" if band else "", "dim"))
                for value, *band in zip(*cells, strict=True)
            ]
        )
    rows = list(zip(periods, *columns, strict=True))
    # What lies nearest to today: the start of a forecast, or the end of a history.
    is_forecast = periods[0][:4] >= origin[:4]
    for period, *row in rows[:SHOWN_PERIODS] if is_forecast else rows[-SHOWN_PERIODS:]:
        table.add_row(period, *row)
    if len(rows) > SHOWN_PERIODS:
        table.caption = f"{len(rows) - SHOWN_PERIODS} more periods are in the result"
    return table


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.5g}"
