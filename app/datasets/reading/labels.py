"""What one cell may say about a period, before the rest of its column is known."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from app.datasets.reading.grid import folded, text_of

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: str(number)
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, len(name), 4 if number == 9 else 3)
}
_DIGITS = dict(zip("〇○零一二三四五六七八九", "000123456789", strict=True))
_MARK = re.compile(r"(?<=[0-9年季月均])\s*(?:\(([rpfae])\)|([rpf])|\*+)$|^\(([rpfae])\)\s*")
# 16:00 in UTC is the next day in Taipei, so such a time is not dropped.
_TIME = re.compile(
    r"[ t](?!(?!00:00|23:59).*(z|\+00:?00)$)\d{1,2}:\d\d(:\d\d(\.\d+)?)?"
    r"(z|[+-]\d\d:?\d\d| ?[ap]m)?$"
)
_Y, _S, _GAP = r"(?P<year>\d{2,4})", r"(?P<season>\d{1,2})", r"[-/. _]*"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
# Each form has a kind: a year, a quarter, a month, a day, or what only the column can settle.
_FORMS = [
    (kind, re.compile(pattern))
    for kind, pattern in (
        ("digits", r"(?P<year>\d{1,8})"),
        ("quarter", rf"{_Y}(?: ?年)?[-/. _:]*q ?{_S}"),
        ("quarter", rf"q ?{_S}[-/. _,]+{_Y}"),
        ("quarter", r"(?P<season>\d) ?q[-/. _]*(?P<year>\d\d|\d{4})"),
        ("month", rf"{_Y}[-/. _:]*m ?{_S}"),
        ("month", r"(?P<year>\d{3,4})[-/.](?P<season>\d\d)"),
        ("month", r"(?P<season>\d{1,2})[-/](?P<year>\d{4})"),
        ("season", rf"{_Y}[-/:]{_S}"),
        ("day", rf"(?P<year>\d{{3,4}})[-/.]{_S}[-/.](?P<day>\d{{1,2}})"),
        ("either", rf"(?P<day>\d{{1,2}})[-/.]{_S}[-/.](?P<year>\d\d|\d{{4}})"),
        ("year", rf"{_Y} ?年 ?(?:度|平均|全年|底)?"),
        ("quarter", rf"{_Y} ?年? ?第 ?{_S} ?季底?"),
        ("quarter", rf"{_Y} ?年 ?{_S} ?季底?"),
        ("month", rf"{_Y} ?年 ?{_S} ?月[底份]?"),
        ("day", rf"{_Y} ?年 ?{_S} ?月 ?(?P<day>\d{{1,2}}) ?日"),
        ("month", rf"{_NAME}{_GAP}(?P<year>\d\d|\d{{4}})"),
        ("month", rf"(?P<year>\d{{4}}){_GAP}{_NAME}"),
        ("day", rf"(?P<day>\d{{1,2}}){_GAP}{_NAME}[-/. ,]*(?P<year>\d\d|\d{{4}})"),
        ("day", rf"{_NAME} (?P<day>\d{{1,2}}),? (?P<year>\d{{4}})"),
    )
]


class Label(NamedTuple):
    kind: str
    year: str
    season: str = "1"
    day: str = "1"
    calendar: str | None = None
    """Where the spelling itself tells."""
    is_forecast: bool = False
    is_bare: bool = False
    """Whether it has no letter or word to say what it counts."""


def label_of(cell: object) -> Label | None:
    if isinstance(cell, str):
        return _label(cell) if len(cell) <= 60 else None
    if isinstance(cell, datetime.date):
        return Label("day", f"{cell.year:04}", str(cell.month), str(cell.day))
    return label_of(text_of(cell))


@lru_cache(maxsize=20_000)
def _label(text: str) -> Label | None:
    text = folded(text)
    text = re.sub("[〇○零一二三四五六七八九十百]+", lambda found: _arabic(found.group()), text)
    mark = _MARK.search(text)
    text, era = re.subn("^(中華)?民國 ?", "", _TIME.sub("", _MARK.sub("", text)))
    text = text.removeprefix("西元")
    for kind, form in _FORMS:
        if found := form.fullmatch(text):
            parts = found.groupdict()
            calendar = "roc" if era or re.search("[年季]", text) else None
            if name := parts.pop("name", None):
                if name not in _MONTH_NUMBERS:
                    continue
                parts["season"], calendar = _MONTH_NUMBERS[name], "western"
            is_forecast = bool(mark and "f" in mark.groups())
            is_bare = not any(map(str.isalpha, text))
            return Label(kind, **parts, calendar=calendar, is_forecast=is_forecast, is_bare=is_bare)
    return None


def following(cell: object, above: Label) -> Label | None:
    """A month or quarter written without its year, if it comes next after the label above."""
    found = re.fullmatch(r"(第? ?\w{1,2} ?[季月]|q\d)\W*[rpf]?\W*", folded(cell))
    label = label_of(f"2000年{found.group()}") if found else None
    is_year = above.kind == "year" or (above.kind == "digits" and len(above.year) <= 4)
    if not label or not (is_year or above.kind == label.kind):
        return None
    if int(label.season) != (1 if is_year else int(above.season) + 1):
        return None
    is_forecast = label.is_forecast or (above.is_forecast and not is_year)
    return label._replace(year=above.year, calendar=above.calendar, is_forecast=is_forecast)


def _arabic(numeral: str) -> str:
    """Digit by digit, as 一一二, or by place, as 一百一十二."""
    if not re.search("[十百]", numeral):
        return "".join(_DIGITS[character] for character in numeral)
    total = digit = 0
    for character in numeral:
        if character in "十百":
            total, digit = total + (digit or 1) * (10 if character == "十" else 100), 0
        else:
            digit = int(_DIGITS[character])
    return str(total + digit)
