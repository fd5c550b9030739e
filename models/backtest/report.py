"""Joins the origins' records into the findings of a backtest, or into a live forecast."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from models.arrays import Floats
from models.backtest import scoring
from models.backtest.combining import Mix, equal_mix, scored_mix
from models.backtest.problem import Pool, window_start
from models.backtest.records import LEVELS, Record
from models.backtest.scoring import Row, Sheet
from models.backtest.spec import COMBINATION, EQUAL, RULES, CombinationSpec
from models.data.periods import Period, spans
from models.data.series import Series
from models.engine import Work
from models.errors import NumericalError, listing
from models.forecasting.conditioning import Paths
from models.forecasting.growth import View, growth_views, level_views
from models.forecasting.reporting import Presentation, forecast_series
from models.messages import Message
from models.results import Check, Findings, ResultSeries, Span, Table, result_series

Records = Mapping[Period, Record]


def _mix(pool: Pool, records: Records, origin: Period, name: str) -> Mix:
    if pool.spec.weights == "equal":
        return equal_mix(records[origin], name)
    return scored_mix(records, origin, name, pool.spec.memory)


def _weight_rows(mix: Mix, origin: Period, name: str) -> Iterator[Row]:
    for label, weight in mix.weights.items():
        yield {
            "candidate": label,
            "variable": name,
            "origin": str(origin),
            "weight": weight,
            "spread": mix.spread,
        }


def backtest_findings(pool: Pool, records: Records, work: Work) -> Findings:
    names = (
        "summary",
        "scores",
        "forecasts",
        "comparisons",
        "efficiency",
        "pit",
        "weights",
        "annual",
    )
    tables: dict[str, Table] = {name: [] for name in names}
    series: dict[str, ResultSeries] = {}
    checks = [*pool.checks, *_checks(pool, records)]
    for done, (name, scored) in enumerate(pool.scored.items()):
        work.progress(done / len(pool.scored), "Scoring")
        sheet = _sheet(pool, records, name, tables["weights"])
        scores, summary = scoring.score_tables(sheet)
        for title, rows in (
            ("summary", summary),
            ("scores", scores),
            ("forecasts", scoring.forecast_rows(sheet)),
            ("comparisons", scoring.comparison_rows(sheet)),
            ("efficiency", scoring.efficiency_rows(sheet)),
            ("pit", scoring.pit_rows(sheet)),
            ("annual", _annual_rows(pool, records, sheet)),
        ):
            tables[title] += rows
        if dropped := [label for label in sheet.forecasts if label not in sheet.compared]:
            message = Message(
                "{dropped} failed at most origins, and has no scores for {name}.",
                dropped=listing(dropped),
                name=name,
            )
            checks.append(
                Check(
                    name="failures",
                    status="failed",
                    message=message,
                    advice=Message("See the table `failures`."),
                )
            )
        label, unit, first = scored.variable.label, scored.variable.unit, pool.origins[0] + 1
        series[f"{name}.actual"] = result_series(label, unit, first, sheet.actual[:, 0])
        ahead = sheet.forecasts[COMBINATION][:, 0, 0]
        series[f"{name}.{COMBINATION}"] = result_series(
            f"{label}: combination, one period ahead", unit, first, ahead
        )
    tables["annual_scores"] = _annual_scores(tables["annual"])
    tables["failures"] = _failure_rows(pool, records)
    return Findings(
        sample=_span(pool),
        series=series,
        statistics={"origins": len(pool.origins)},
        tables=tables,
        checks=checks,
    )


def _span(pool: Pool) -> Span:
    histories = [item.variable.history for item in pool.scored.values()]
    return Span(
        first=str(min(x.first for x in histories)), last=str(max(x.last for x in histories))
    )


def _sheet(pool: Pool, records: Records, name: str, weights: Table) -> Sheet:
    scored, horizon = pool.scored[name], pool.spec.horizon
    shape = (len(pool.origins), 1 + len(LEVELS), horizon)
    forecasts = {
        label: np.full(shape, np.nan) for label in (COMBINATION, EQUAL, *scored.names, *RULES)
    }
    for row, origin in enumerate(pool.origins):
        if members := records[origin].ahead(name):
            mix = _mix(pool, records, origin, name)
            weights += _weight_rows(mix, origin, name)
            pools = {
                COMBINATION: mix.density(members),
                EQUAL: equal_mix(records[origin], name).density(members),
            }
            for label, made in (members | pools).items():
                forecasts[label][row] = made
    actual = np.array([scored.variable.history.over(x + 1, x + horizon) for x in pool.origins])
    return Sheet(name, pool.origins, actual, forecasts)


def _yearly(views: Sequence[View]) -> Series:
    return next(Series(view.first, view.values[0]) for view in views if view.suffix == ".annual")


def _annual_rows(pool: Pool, records: Records, sheet: Sheet) -> Iterator[Row]:
    """Calendar-year growth from the origins that end a year, by the point forecasts."""
    growth = pool.scored[sheet.name].variable.growth
    if growth is None:
        return
    outcomes = _yearly(level_views(growth, growth.log_level.values[None], growth.log_level.first))
    for row, origin in enumerate(sheet.origins):
        known, per_year = records[origin].known.get(sheet.name), origin.frequency.per_year
        if (
            origin.season != per_year
            or not known
            or not known.growth
            or known.history.last != origin
        ):
            continue
        for label in sheet.compared:
            made = _yearly(growth_views(known.growth, sheet.forecasts[label][row, :1], origin + 1))
            for ahead in range(1, min(pool.spec.horizon // per_year, 2) + 1):
                year = origin.start(made.frequency) + ahead
                yield {
                    "candidate": label,
                    "variable": sheet.name,
                    "origin": str(origin),
                    "years_ahead": ahead,
                    "period": str(year),
                    "forecast": float(made.over(year, year)[0]),
                    "actual": float(outcomes.over(year, year)[0]),
                }


def _annual_scores(rows: Table) -> Table:
    def error(row: Row) -> float:
        return float(row["actual"] or 0) - float(row["forecast"] or 0)

    lost = {(x["variable"], x["origin"], x["period"]) for x in rows if np.isnan(error(x))}
    groups: dict[tuple[str, str, int], list[float]] = {}
    for row in rows:
        if (row["variable"], row["origin"], row["period"]) not in lost:
            key = str(row["candidate"]), str(row["variable"]), int(row["years_ahead"] or 0)
            groups.setdefault(key, []).append(error(row))
    return [
        {
            "candidate": label,
            "variable": name,
            "years_ahead": ahead,
            "n": len(x),
            "rmsfe": float(np.sqrt(np.mean(np.square(x)))),
            "bias": float(np.mean(x)),
        }
        for (label, name, ahead), x in groups.items()
    ]


def _failure_rows(pool: Pool, records: Records) -> Table:
    return [
        {"candidate": label, "origin": str(origin), "reason": reason}
        for origin in pool.origins
        for label, reason in records[origin].failures.items()
    ]


def _checks(pool: Pool, records: Records) -> Iterator[Check]:
    reported = [records[origin] for origin in pool.origins]
    for label in (*(entrant.label for entrant in pool.entrants), *RULES):
        if failed := [x for x in reported if label in x.failures]:
            message = Message(
                "{label} failed at {periods}. {failures}",
                label=label,
                periods=spans(x.origin for x in failed),
                failures=failed[-1].failures[label],
            )
            yield Check.warning(
                "failures",
                message,
                Message("Those origins are combined without it, and left out of comparisons."),
            )
        if doubts := Counter(name for x in reported for name in x.doubts.get(label, [])):
            counted = listing((f"{name} at {count}" for name, count in doubts.most_common()), 12)
            message = Message(
                "Checks that {label} did not pass, in {count} origin(s): {counted}.",
                label=label,
                count=len(reported),
                counted=counted,
            )
            if any("(failed)" in name for name in doubts):
                yield Check.warning("candidates", message, Message("Run it alone to see them."))
            else:
                yield Check.ok("candidates", message)
    for name in pool.months:
        if missed := [x for x in reported if name in x.no_nowcast]:
            message = Message(
                "There is no nowcast of {name} at {periods}.",
                name=name,
                periods=spans(x.origin for x in missed),
            )
            advice = Message(
                "The models' own first steps stand there. See `indicators` and `window`."
            )
            yield Check.warning(
                "nowcast",
                Message(
                    "{message} {no_nowcast}",
                    message=message,
                    no_nowcast=missed[-1].no_nowcast[name],
                ),
                advice,
            )
    first = pool.origins[0]
    proven = {
        label
        for origin, record in records.items()
        for made in record.forecasts.values()
        for label in made
        if origin < first
    }
    unproven = [x.label for x in pool.entrants if x.label not in {*proven, *reported[0].failures}]
    if unproven and pool.spec.weights == "scores":
        yield Check.warning(
            "weights",
            Message(
                "At {first}, {unproven} had no record, and weighed as much as the best simple "
                "rule.",
                first=first,
                unproven=listing(unproven),
            ),
            Message(
                "To earn its weight it needs `warm_up`, and enough data to run at earlier origins."
            ),
        )
    start = window_start(reported[-1].origin, pool.spec.window)
    if read := [f"{x} from {y.history.cut(start).first}" for x, y in reported[-1].known.items()]:
        yield Check.ok(
            "rules",
            Message(
                "At {origin} the simple rules read {read}.",
                origin=reported[-1].origin,
                read=listing(read),
            ),
        )


def _away_from_the_models(name: str, mix: Mix, members: Mapping[str, Floats]) -> Iterator[Check]:
    """A reader takes a combination to say what its models do, and the rules can outweigh them."""
    means = {label: float(made[0].mean()) for label, made in members.items()}
    models = [value for label, value in means.items() if label not in RULES]
    combined = sum(weight * means[label] for label, weight in mix.weights.items())
    share = sum(weight for label, weight in mix.weights.items() if label in RULES)
    if len(models) < 2 or share <= 0.5:
        return
    slack = min(x[1:].std(axis=0).mean() for label, x in members.items() if label not in RULES) / 4
    if abs(combined - (typical := float(np.median(models)))) > slack:
        yield Check.warning(
            "simple_rules",
            Message(
                "The simple rules have {share:.0%} of the weight for {name}. Over the horizon the "
                "combination averages {combined:.2f}, and the median model {typical:.2f}.",
                share=share,
                name=name,
                combined=combined,
                typical=typical,
            ),
            Message("The rules have had the better recent record. See `weights` and `forecasts`."),
        )


def live_findings(pool: Pool, records: Records, work: Work) -> Findings:
    (origin,), spec = pool.origins, pool.spec
    assert isinstance(spec, CombinationSpec)
    now, series = records[origin], dict[str, ResultSeries]()
    tables: dict[str, Table] = {
        "weights": [],
        "forecasts": [],
        "failures": _failure_rows(pool, records),
    }
    doubts: list[Check] = []
    for done, name in enumerate(pool.scored):
        work.progress(done / len(pool.scored), "Combining")
        if not (members := now.forecasts.get(name)):
            reasons = " ".join(dict.fromkeys(now.failures.values()))
            raise NumericalError(
                "no-forecast",
                Message("Nothing forecasts {name}. {reasons}", name=name, reasons=reasons),
            )
        mix, variable = _mix(pool, records, origin, name), now.known[name]
        paths: Floats = mix.paths(members, spec.draws)
        shown = Presentation(variable.history.last + 1, origin, spec.bands, parameters_drawn=True)
        sources = "the members' own" + (", scaled by past errors" if mix.spread else "")
        for key, item in forecast_series([variable], Paths(paths[..., None]), shown).items():
            series[key] = item.model_copy(update={"uncertainty": item.uncertainty and sources})
        tables["weights"] += _weight_rows(mix, origin, name)
        doubts += _away_from_the_models(name, mix, now.ahead(name))
        tables["forecasts"] += [
            {"candidate": label, "variable": name, "period": str(origin + step), "forecast": value}
            for label, made in now.ahead(name).items()
            for step, value in enumerate(made[0].tolist(), 1)
        ]
    checks = [*pool.checks, *_checks(pool, records), *doubts]
    for name, variable in now.known.items():
        if origin - variable.history.last > origin.frequency.per_year:
            message = Message(
                "{name} ends in {last}, over a year before {origin}.",
                name=name,
                last=variable.history.last,
                origin=origin,
            )
            advice = Message(
                "Its forecast runs on from then. Bring the data up to date, or leave it out."
            )
            checks.append(Check.warning("stale_series", message, advice))
    if used := [f"{x} in {now.known[x].history.last + 1}" for x in now.known if x in now.nowcasts]:
        checks.append(
            Check.ok(
                "nowcast", Message("Members start from nowcasts of {used}.", used=listing(used))
            )
        )
    return Findings(sample=_span(pool), series=series, tables=tables, checks=checks)
