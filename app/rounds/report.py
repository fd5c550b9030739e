"""A round as one HTML file. Its tables are written here; its charts are the console's own."""

import base64
import hashlib
from collections.abc import Callable, Hashable, Iterable
from datetime import UTC, datetime
from functools import cache
from typing import TypeVar

import jinja2

from app.console import bundle
from app.console.words import fixed, signed, words_of
from app.rounds.annotation import annotated
from app.rounds.checks import by_reader
from app.rounds.headlines import ANNUAL
from app.rounds.schemas import Headlines
from models import __version__
from models.data.meaning import Concept
from models.translation import Language

Item = TypeVar("Item")

_LATEST = {"natural-rate": "rstar", "potential-output": "gap.average"}
_PATHS = ("gdp.yoy", "inflation.yoy", "unemployment", "rate")
_CHARTED = {"series", "failed_series", "source", "provisional", "steps"}


def _grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _moment(at: datetime) -> str:
    return f"{at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def _allowed(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("app.rounds", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"fixed": fixed, "signed": signed, "moment": _moment}
    # The order of the series is the order of a chart's colours.
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False}
    return environment.get_template("report.html")


def round_report(round_: Headlines, before: Headlines | None, language: Language) -> bytes:
    """`before` is the round that it is compared with."""
    round_ = annotated(round_).in_language(language)
    words, series = words_of(language), round_.series
    script = bundle.script("report.js")
    styles = bundle.styles("base.css", "charts/charts.css", "report.css")
    figures = {
        "round": round_.model_dump(include=_CHARTED),
        "before": before and before.model_dump(include={"series": set(_PATHS), "source": True}),
        "words": words.translations,
    }
    source_first = sorted(round_.annual, key=lambda row: row.step != round_.source)
    by_figure = _grouped(round_.revisions, lambda row: (row.variable, row.period))
    page = _template().render(
        round=round_,
        before=before,
        steps={step.name: step for step in round_.steps},
        yearly=[name for name in ANNUAL if name in series],
        latest={engine: name for engine, name in _LATEST.items() if name in series},
        paths={name: series[name] for name in _PATHS if name in series},
        annual={
            name: _grouped((x for x in source_first if x.variable == name), lambda row: row.step)
            for name in ANNUAL
        },
        revisions=[row for rows in by_figure for row in rows],
        effects=_grouped(round_.scenarios, lambda row: (row.variable, row.concept or row.label)),
        has_deflator=any(row.concept is Concept.GDP_DEFLATOR for row in round_.annual),
        checks=by_reader(round_.checks),
        language=language,
        words=words,
        t=words.text,
        version=__version__,
        figures=figures,
        script=script,
        styles=styles,
        policy=f"default-src 'none'; script-src {_allowed(script)}; style-src {_allowed(styles)}",
    )
    return page.encode()
