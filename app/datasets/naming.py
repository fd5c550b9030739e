"""Standard column names: suggesting them for agencies' titles, and remembering a user's choice."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# Each title is searched for all of these, once it is known not to be a rate of change.
_SIGNS = {
    "gdp_real_sa_chained": ("國內生產毛額|gdp", "連鎖|實質", "季節?調"),
    "gdp_real": ("國內生產毛額|gdp$", "連鎖|實質"),
    "gdp_nominal": ("國內生產毛額|gdp$", "當期|名目"),
    "gdp_deflator": ("國內生產毛額|gdp$", "平減"),
    **{
        f"{part}_{kind}": (title, prices)
        for part, title in (
            ("private_consumption", "民間消費"),
            ("government_consumption", r"(^|[. ])政府消費"),
            ("fixed_investment", "固定資本形成"),
            ("exports", "商品及服務輸出"),
            ("imports", "商品及服務輸入"),
        )
        for kind, prices in (("real", "連鎖|實質"), ("nominal", "當期|名目"))
    },
    "capital_formation_real": ("資本形成", "連鎖|實質"),
    "core_cpi": ("核心|不含蔬果及能源",),
    "cpi": ("^總指數|^消費者物價",),
    "unemployment_rate": ("^失業率",),
    "employment": ("^就業(人數|者)",),
    "participation_rate": ("^勞動力參與率",),
    "labour_force": (r"^勞動力(\(|$)",),
    "population_15plus": (r"^15歲以上民間人口(\(|$)",),
    "population_total": ("^總人口數",),
    "earnings_total": ("^總薪資( 原始值)?$",),
    "overnight_rate": ("隔夜",),
    "discount_rate": ("重貼現率",),
    "m1b": ("m1b",),
    "m2": (r"\bm2\b",),
    "reer_broad": ("rbtw",),
    "us_fed_funds_rate": ("^fedfunds$",),
    "us_gdp_real": ("^gdpc1$",),
    "us_gdp_deflator": ("^gdpdef$",),
}
_CHANGE = re.compile(r"增率|增減|成長率|變動率|貢獻|結構|\((annual|quarterly)\)$")
_PLACEHOLDER = re.compile(r"column_\d+|(obs_)?values?", re.IGNORECASE)
MOST_REMEMBERED = 50

Memory = Sequence[Mapping[str, Any]]
"""Newest first: the `titles` of a file that was read, and the `names` given to some of them."""


def suggested_names(titles: Iterable[str]) -> dict[str, str]:
    """Only where one title alone fits a name."""
    titles, fits = list(titles), dict[str, list[str]]()
    for title in titles:
        text = unicodedata.normalize("NFKC", title).lower()
        signs = (name for name, parts in _SIGNS.items() if all(re.search(x, text) for x in parts))
        if not _CHANGE.search(text) and title not in _SIGNS and (name := next(signs, None)):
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
