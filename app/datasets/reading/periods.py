"""A column of labels as periods. The column as a whole settles what one label leaves open."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.datasets.reading.labels import Label
from app.datasets.reading.options import Options
from models.arrays import Ints
from models.data.periods import Frequency
from models.errors import InputError

ROC_OFFSET = 1911
YEARS = range(1700, 2300)
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_PER_YEAR = {"year": 1, "quarter": 4, "month": 12}

Blame = Callable[[int, str], InputError]
"""Takes the place of a label in its column, and the key of a message about `{label}`."""
Placed = dict[Label, tuple[int, int]]
"""Each label's periods a year and its ordinal, as in a `Calendar`."""
Doubt = tuple[Label, str] | None


@dataclass(frozen=True)
class Calendar:
    per_year: Ints
    """For each row; 0 for a date, whose ordinal is then its month's."""
    ordinals: Ints


class _Unclear(Exception):
    """Why a label cannot be read, as the key of a message about `{label}`."""


def read_periods(
    labels: Sequence[Label], title: str, options: Options, blame: Blame, notes: list[str]
) -> Calendar:
    distinct = list(dict.fromkeys(labels))
    is_roc = "民國" in title or title in ("年", "年別", "年度", "年份")
    calendar = options.calendar or ("roc" if is_roc else None)
    expanded = _digits(distinct, calendar, notes)
    if calendar is None and any(len(x.year) == 3 for x in expanded):
        calendar = "roc"
    if calendar == "roc":
        expanded = [_year_first(label) for label in expanded]
    if options.calendar == "western":
        expanded = [label._replace(calendar="western") for label in expanded]
    stated = options.frequency or _frequency_of_title(title)
    seasons, day_first = _seasons(expanded, stated), _day_first(expanded, options)
    found: Placed = {}
    for original, label in zip(distinct, expanded, strict=True):
        try:
            if label.kind == "either":
                if day_first is None and label.day != label.season:
                    raise _Unclear(
                        "{label!r} could have its day or its month first. Set `day_first`."
                    )
                label = label if day_first else _swapped(label)
            found[original] = _placed(label, calendar, seasons, options)
        except _Unclear as reason:
            raise blame(labels.index(original), str(reason)) from None
    resolved = dict(zip(distinct, expanded, strict=True))
    if doubt := _doubt(resolved, found, options, day_first) or _regroup(
        resolved, found, options.frequency, stated, notes
    ):
        raise blame(labels.index(doubt[0]), doubt[1])
    short = {x.calendar or calendar or "western" for x in expanded if len(x.year) < 4}
    notes += ["Years were read as ROC years."] * ("roc" in short)
    notes += ["Two-digit years were read as 1950 to 2049."] * ("western" in short)
    if any(label.kind == "season" for label in expanded):
        notes.append(
            f"Labels such as 2026:1 were read as {'quarters' if seasons == 4 else 'months'}."
        )
    if any(label.kind == "either" for label in expanded):
        notes.append(f"Dates were read with the {'day' if day_first else 'month'} first.")
    places = {label: at for at, label in enumerate(found)}
    table = np.array(list(found.values()), dtype=np.int64)[[places[label] for label in labels]]
    return Calendar(table[:, 0], table[:, 1])


def _frequency_of_title(title: str) -> Frequency | None:
    quarters, months = (re.search(x, title.lower()) for x in ("quarter|季", "month|月"))
    if bool(quarters) == bool(months):
        return None
    return Frequency.QUARTERLY if quarters else Frequency.MONTHLY


def _year_first(label: Label) -> Label:
    """An ROC date such as 99/01/31 always starts with its year."""
    if label.kind != "either" or len(label.year) > 2:
        return label
    return label._replace(kind="day", year=label.day, day=label.year)


def _doubt(
    labels: dict[Label, Label], found: Placed, options: Options, day_first: bool | None
) -> Doubt:
    """What each label allows, but not all of them together."""
    years = {x.year: original for original, x in labels.items()}
    if {"49", "50"} <= set(years):
        per_year, ordinal = found[years["49"]]
        if ordinal // (per_year or 12) == 2049:
            return years["49"], "{label!r} may be in 1949 or in 2049. Write the years in full."
    spans = (
        x.is_bare and x.kind == "month" and int(x.season) == (int(x.year) + 1) % 100
        for x in labels.values()
    )
    if len(years) > 1 and all(spans) and not options.frequency:
        return next(iter(labels)), (
            "{label!r} may be a month or span two years. Write one year, or set `frequency` to "
            "monthly."
        )
    starts = {
        int(x.season if x.kind == "either" and not day_first else x.day) == 1: original
        for original, x in labels.items()
        if x.kind in ("day", "either")
    }
    if len(starts) > 1 and not options.frequency:
        return starts[False], (
            "{label!r} ends a month, but other dates start one. If each date stands for a whole "
            "period, set `frequency`."
        )
    return None


def _regroup(
    labels: dict[Label, Label],
    found: Placed,
    given: Frequency | None,
    stated: Frequency | None,
    notes: list[str],
) -> Doubt:
    """What looks like a month may stand for a quarter: 2026-06 by its end, 202602 by its number."""
    months = {label: at for label, (per_year, at) in found.items() if per_year == 12}
    if not months or given is Frequency.MONTHLY:
        return None
    held, first = set(months.values()), next(iter(months))
    step = int(np.gcd.reduce(np.diff(sorted(held))))
    may_count = all(labels[x].is_bare and at % 12 < 4 for x, at in months.items())
    is_spaced = step % (12 // given.per_year if given else 3) == 0
    if may_count and stated is Frequency.QUARTERLY and step != 3:
        if all(at % 12 == 3 for at in held):
            return first, "{label!r} may be April or the fourth quarter. Write a quarter as 2026Q4."
        found.update({label: (4, at // 12 * 4 + at % 12) for label, at in months.items()})
        notes.append("Labels such as 202602 were read as quarters.")
    elif is_spaced and (given or (len(held) > 3 and step % 12 in (0, 3))):
        found.update({label: (0, at) for label, at in months.items()})
    elif given is Frequency.QUARTERLY:
        return first, "{label!r} is one of several months in a quarter. Leave out `frequency`."
    elif given:
        return first, "{label!r} is one of several months in a year. Leave out `frequency`."
    elif may_count and any(at % 12 == 3 and at + 9 in held for at in held):
        return first, "{label!r} may be a quarter or a month. Set `frequency`."
    return None


def _digits(labels: list[Label], calendar: str | None, notes: list[str]) -> list[Label]:
    """2026, 202608, 20260831; the ROC's 115, 11508 and 1150831; 20263; or Excel's count of days."""
    fives = [x.year for x in labels if x.kind == "digits" and len(x.year) == 5]
    days = [_EXCEL_EPOCH + datetime.timedelta(int(x)) for x in fives]
    are_roc = calendar == "roc" or all(x < "13" and "01" <= x[3:] <= "12" for x in fives)
    are_days = len(days) > 1 and all(_is_edge(day) for day in days) and not are_roc
    fours = [x.year for x in labels if x.kind == "digits" and len(x.year) == 4]
    are_roc_quarters = calendar == "roc" and all(re.fullmatch("1[0-2].[1-4]", x) for x in fours)
    are_quarters = all(int(x[:4]) in range(1900, 2100) and x[4] in "1234" for x in fives)
    notes += ["Numbers were read as Excel's dates."] * are_days

    def expanded(label: Label) -> Label:
        text, size = label.year, len(label.year)
        if size == 5 and are_days:
            day = _EXCEL_EPOCH + datetime.timedelta(int(text))
            return label._replace(
                kind="day", year=str(day.year), season=str(day.month), day=str(day.day)
            )
        if size == 5 and are_quarters:
            return label._replace(kind="quarter", year=text[:4], season=text[4])
        if size == 4 and are_roc_quarters:
            return label._replace(kind="quarter", year=text[:3], season=text[3])
        if size == 3 and fours and are_roc_quarters and text > "200":
            return label._replace(kind="quarter", year=text[:2], season=text[2])
        if size in (5, 6) or (size == 4 and calendar == "roc" and int(text) not in YEARS):
            return label._replace(kind="month", year=text[:-2], season=text[-2:])
        if size > 6:
            return label._replace(kind="day", year=text[:-4], season=text[-4:-2], day=text[-2:])
        # A count of rows would pass for ROC years.
        return label._replace(kind="year" if size == 4 or calendar or label.calendar else "digits")

    return [expanded(label) if label.kind == "digits" else label for label in labels]


def _seasons(labels: list[Label], stated: Frequency | None) -> int:
    """What the 1 of 2026:1 or 2026/1 counts; 0 if that is unclear."""
    own = [label for label in labels if label.kind == "season"]
    if stated:
        return stated.per_year
    if any(int(x.season) > 4 for x in own) or any(x.kind == "month" for x in labels):
        return 12
    held = {(int(x.year), int(x.season)) for x in own}
    return 4 if any(season == 4 and (year + 1, 1) in held for year, season in held) else 0


def _swapped(label: Label) -> Label:
    return label._replace(day=label.season, season=label.day)


def _day_first(labels: list[Label], options: Options) -> bool | None:
    """Within one year, 1/2 and 1/3 may be two days. Over several, they can only be two months."""
    own = [label for label in labels if label.kind == "either"]
    if options.day_first is not None:
        return options.day_first
    if any(int(x.day) > 12 for x in own) or any(int(x.season) > 12 for x in own):
        return any(int(x.day) > 12 for x in own)
    if len({x.year for x in own}) > 1 and 1 in {
        max(int(x.day) for x in own),
        max(int(x.season) for x in own),
    }:
        return all(int(x.day) == 1 for x in own)
    return None


def _is_edge(day: datetime.date) -> bool:
    return 1 in (day.day, (day + datetime.timedelta(1)).day)


def _placed(label: Label, calendar: str | None, seasons: int, options: Options) -> tuple[int, int]:
    year, calendar = int(label.year), label.calendar or calendar
    if len(label.year) < 4:
        if label.kind == "digits" or calendar is None:
            raise _Unclear(
                "{label!r} may be in ROC or in Western years. Set `calendar` to roc or western."
            )
        if len(label.year) == 3 and (calendar != "roc" or year > 200):
            raise _Unclear("{label!r} is not a period.")
        year += ROC_OFFSET if calendar == "roc" else 1900 if year >= 50 else 2000
    if year not in YEARS:
        raise _Unclear(
            "{label!r} is not a period. If it starts with an ROC year, set `calendar` to roc."
            if label.is_bare
            else "{label!r} is not a period."
        )
    if label.kind in ("day", "either"):
        try:
            day = datetime.date(year, int(label.season), int(label.day))
        except ValueError:
            raise _Unclear("{label!r} is not a date.") from None
        if not _is_edge(day) and not options.frequency:
            raise _Unclear(
                "{label!r} is neither the first nor the last day of a month. Daily and weekly "
                "data are not read. If each date stands for a whole period, set `frequency`."
            )
        return 0, 12 * year + day.month - 1
    per_year = _PER_YEAR.get(label.kind, seasons)
    if not per_year:
        raise _Unclear("{label!r} may be a quarter or a month. Set `frequency`.")
    if not 1 <= int(label.season) <= per_year:
        raise _Unclear("{label!r} is not a period.")
    return per_year, per_year * year + int(label.season) - 1


def frequency_of_dates(months: Ints) -> Frequency | None:
    """By their spacing. None if there are too few to tell."""
    gaps = np.diff(np.unique(months))
    step = int(np.gcd.reduce(gaps)) if gaps.size else 0
    if step % 3:
        return Frequency.MONTHLY
    if gaps.size < 2 and step not in (3, 12):
        return None
    return Frequency.QUARTERLY if step % 12 else Frequency.ANNUAL
