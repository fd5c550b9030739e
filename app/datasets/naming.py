"""Standard column names: suggesting them for agencies' titles, and remembering a user's choice."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from models.country import Profile, find_profile

# A rate of change is never offered the name of a level.
_CHANGE = re.compile(r"增率|增減|成長率|變動率|貢獻|結構|\((annual|quarterly)\)$")
_PLACEHOLDER = re.compile(r"column_\d+|(obs_)?values?", re.IGNORECASE)
MOST_REMEMBERED = 50

Memory = Sequence[Mapping[str, Any]]
"""Newest first: the `titles` of a file that was read, and the `names` given to some of them."""


def suggested_names(titles: Iterable[str], profile: Profile | None = None) -> dict[str, str]:
    """The profile's standard name for each title, where that title alone fits the name."""
    columns = (profile or find_profile()).columns
    patterns = {name: column.titles for name, column in columns.items() if column.titles}
    titles, fits = list(titles), dict[str, list[str]]()
    for title in titles:
        text = unicodedata.normalize("NFKC", title).lower()
        signs = (name for name, parts in patterns.items() if all(re.search(x, text) for x in parts))
        if not _CHANGE.search(text) and title not in columns and (name := next(signs, None)):
            fits.setdefault(name, []).append(title)
    return {
        found[0]: name for name, found in fits.items() if len(found) == 1 and name not in titles
    }


def is_placeholder(title: str) -> bool:
    """Such a title says nothing of what the series is."""
    return bool(_PLACEHOLDER.fullmatch(title))


def _is_like(titles: Sequence[str], others: Sequence[str]) -> bool:
    """A title such as 合計 means one thing in one table and another in the next."""
    ours, theirs = set(titles), set(others)
    return 2 * len(ours & theirs) > len(ours | theirs)


def recalled(memory: Memory, titles: Sequence[str]) -> dict[str, str]:
    names: Mapping[str, str] = next(
        (item["names"] for item in memory if _is_like(titles, item["titles"])), {}
    )
    return {x: name for x, name in names.items() if x in titles and not is_placeholder(x)}


def remembered(memory: Memory, titles: Sequence[str], names: Mapping[str, str]) -> Memory:
    others = [item for item in memory if not _is_like(titles, item["titles"])]
    return (
        [{"titles": list(titles), "names": dict(names)}, *others][:MOST_REMEMBERED]
        if names
        else memory
    )
