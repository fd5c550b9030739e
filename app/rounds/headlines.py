"""Picks a round's main figures out of its runs' results."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from app.recent import Recent
from app.rounds.schemas import Annual, Effect, Explained, Headlines, Moved, Round, StepCheck
from app.rounds.state import find_round, get_round
from app.runs.service import result_json
from models.registry import find_engine
from models.results import Check, Number, Result, ResultSeries, Table

ANNUAL = ("gdp.annual", "inflation.annual")
_LATEST = ("rstar", "gap.average")
_FORECAST = r"((gdp|inflation)\.(yoy|annual)|unemployment|rate)(\.history|\.nowcast)?"
_OF_ENGINE = {
    "natural-rate": r"rstar|real_rate|trend_growth",
    "potential-output": r"gap\.[^.]+|nairu",
}
_COMPARED = r"((gdp|inflation)\.annual|(unemployment|rate)\.year)(\.baseline)?"
_KEPT = "|".join([_FORECAST, _COMPARED, *_OF_ENGINE.values(), r".+\.new"])


@dataclass(frozen=True)
class _Excerpt:
    series: dict[str, ResultSeries]
    revision: Table
    checks: list[Check]

    def matching(self, pattern: str) -> dict[str, ResultSeries]:
        return {name: x for name, x in self.series.items() if re.fullmatch(pattern, name)}


# A result never changes, and a console asks for a running round's figures every few seconds.
_excerpts = Recent[_Excerpt](capacity=100)


def _excerpt(connection: sa.Connection, run: str) -> _Excerpt:
    def read() -> _Excerpt:
        result = Result.model_validate_json(result_json(connection, run))
        series = {name: x for name, x in result.series.items() if re.fullmatch(_KEPT, name)}
        rows = [x for x in result.tables.get("revision", []) if x["variable"] in ANNUAL + _LATEST]
        doubts = [x for x in result.checks if x.status != "ok" and x.name != "simulated_data"]
        return _Excerpt(series, rows, doubts)

    return _excerpts.get(run, read)


def headlines_json(connection: sa.Connection, public_id: str) -> str:
    stored = find_round(connection, public_id).headlines
    return (
        stored or gather_headlines(connection, get_round(connection, public_id)).model_dump_json()
    )


def gather_headlines(connection: sa.Connection, round_: Round) -> Headlines:
    found = {
        step.name: _excerpt(connection, step.run)
        for step in round_.steps
        if step.run and step.status == "succeeded"
    }
    runs = [step for step in round_.steps if step.kind == "run"]
    # The first combination is the forecast. Until it has succeeded, the first model stands in.
    ranked = sorted(
        (step for step in runs if _forecasts(step.engine)),
        key=lambda step: step.engine != "combination",
    )
    hopeful = [x.name for x in ranked if x.name not in found or found[x.name].matching(_FORECAST)]
    source = next((name for name in hopeful if name in found), None)
    patterns = {source: _FORECAST} if source else {}
    for engine, pattern in _OF_ENGINE.items():
        first = next((step.name for step in runs if step.engine == engine), None)
        patterns |= {first: pattern} if first in found and first else {}
    chosen = {
        name: (step, item)
        for step, pattern in patterns.items()
        for name, item in found[step].matching(pattern).items()
    }
    before = round_.previous and Headlines.model_validate_json(
        headlines_json(connection, round_.previous)
    )

    provisional = source is not None and source != hopeful[0]
    scenarios = [x for x in round_.steps if x.kind == "scenario" and x.name in found]

    def of_kind(kind: str) -> list[tuple[str, _Excerpt]]:
        return [(x.name, found[x.name]) for x in round_.steps if x.kind == kind and x.name in found]

    return Headlines(
        **dict(round_),
        source=source,
        provisional=provisional,
        series={name: item for name, (_, item) in chosen.items()},
        annual=[row for step, x in of_kind("run") for row in _annual(step, x)],
        moves=list(_moves(before, chosen, provisional)) if before else [],
        revisions=[row for step, x in of_kind("revision") for row in _explained(step, x)],
        scenarios=[
            row for x in scenarios for row in _effects(x.name, found[x.name], found[x.needs[0]])
        ],
        checks=[
            StepCheck(**dict(check), step=step.name)
            for step in round_.steps
            for check in (found[step.name].checks if step.name in found else ())
            # A scenario repeats those of its base.
            if step.kind != "scenario" or check not in found[step.needs[0]].checks
        ],
    )


def _forecasts(engine: str) -> bool:
    return engine == "combination" or find_engine(engine).forecaster is not None


def _points(item: ResultSeries | None) -> dict[str, float]:
    return item.points if item else {}


def _annual(step: str, excerpt: _Excerpt) -> Iterator[Annual]:
    for name, item in excerpt.matching("|".join(ANNUAL)).items():
        for period, value in item.points.items():
            yield Annual(step=step, variable=name, label=item.label, period=period, value=value)


def _moves(
    before: Headlines, chosen: Mapping[str, tuple[str, ResultSeries]], provisional: bool
) -> Iterator[Moved]:
    """Each year that the last round forecast; and r* and the gap where that round left them."""
    for name in (x for x in ANNUAL + _LATEST if x in chosen):
        step, item = chosen[name]
        then: Mapping[str, Number] = _points(before.series.get(name))
        if name in ANNUAL:
            # A stand-in differs from the last combination though nothing has changed. And the
            # label tells one price index from another.
            like = step if provisional else before.source, name, item.label
            then = {
                x.period: x.value for x in before.annual if (x.step, x.variable, x.label) == like
            }
        now = _points(chosen.get(f"{name}.history", (step, None))[1]) | item.points
        shared = [period for period in then if period in now]
        for period in shared[-1:] if name in _LATEST else shared:
            figure = {"step": step, "variable": name, "label": item.label, "period": period}
            yield Moved(**figure, old=then[period], new=now[period])


def _explained(step: str, excerpt: _Excerpt) -> Iterator[Explained]:
    for row in excerpt.revision:
        item = excerpt.series[f"{row['variable']}.new"]
        if row["variable"] in ANNUAL or row["period"] == item.periods[-1]:
            about = {"step": step.partition(".")[0], "label": item.label.replace(", new", "")}
            yield Explained.model_validate(row | about)


def _effects(step: str, excerpt: _Excerpt, base: _Excerpt) -> Iterator[Effect]:
    """Against its base step. The run's own baseline lacks that step's changes as well."""
    for name, item in excerpt.matching(_COMPARED).items():
        unchanged = f"{name}.baseline"
        baseline = _points(
            base.series[name] if unchanged in base.series else excerpt.series.get(unchanged)
        )
        for period, value in item.points.items():
            if (without := baseline.get(period)) is not None:
                figure = {"step": step, "variable": name, "label": item.label, "period": period}
                yield Effect(**figure, baseline=without, value=value, difference=value - without)
