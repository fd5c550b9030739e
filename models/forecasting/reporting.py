"""Forecast paths as the series, tables and checks of a result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from models.arrays import Floats
from models.data.meaning import Meaning, Measure, Unit
from models.data.periods import Frequency, Period
from models.data.series import Series
from models.forecasting.conditioning import Paths
from models.forecasting.gaps import missing_levels
from models.forecasting.growth import View, growth_views, level_views, yearly_means
from models.inputs import Variable
from models.messages import Message, joined
from models.results import Check, ResultSeries, Table, bands_of, result_series

# Beyond this many standard deviations a shock is outside what the model was fitted on.
LARGE_SHOCK = 3
# Only for display, and by text because a user's model may give a unit with no `Meaning`.
_DIFFERENCE_LABELS = {"%": "percentage points"}


@dataclass(frozen=True)
class Presentation:
    first: Period
    """The period of the paths' first step."""
    origin: Period
    """The last period with data. The forecast starts after it."""
    coverage: Sequence[float]
    parameters_drawn: bool


def forecast_series(
    variables: Sequence[Variable], paths: Paths, shown: Presentation
) -> dict[str, ResultSeries]:
    return {
        variable.name + suffix: series
        for column, variable in enumerate(variables)
        for suffix, series in _of_variable(variable, column, paths, shown)
    }


def _of_variable(
    variable: Variable, column: int, paths: Paths, shown: Presentation
) -> Iterator[tuple[str, ResultSeries]]:
    # Paths may start after a series that ended long ago, or before a gap inside one.
    unseen = max(variable.history.last + 1, shown.first)
    gaps = [period for period in missing_levels(variable) if period >= shown.first]
    estimated = min([unseen, *gaps])
    year_start = unseen + (1 - unseen.season)
    by_year = paths.scenario is not None and unseen.frequency is not Frequency.ANNUAL

    def views(draws: Floats) -> list[View]:
        own, growth = draws[:, unseen - shown.first :, column], variable.growth
        whole = draws[:, estimated - shown.first :, column]
        derived = growth_views(growth, whole, estimated) if growth else []
        if by_year:
            past = np.tile(variable.history.over(year_start, unseen + -1), (len(own), 1))
            for step in np.flatnonzero(np.isnan(past[0])):
                if (drawn := year_start + int(step) - shown.first) >= 0:
                    past[:, step] = draws[:, drawn, column]
            year, means = yearly_means(np.hstack([past, own]), year_start)
            mean = Meaning(None, Measure.ANNUAL_MEAN, variable.meaning.unit)
            derived.append(View(".year", "calendar-year mean", variable.unit, year, means, mean))
        return [
            replace(view, meaning=replace(view.meaning, concept=variable.meaning.concept))
            for view in (View("", "", variable.unit, unseen, own, variable.meaning), *derived)
        ]

    baselines = views(paths.baseline)
    scenarios = baselines if paths.scenario is None else views(paths.scenario)
    effects = paths.effects if shown.parameters_drawn else None
    moved = None if effects is None else views(paths.baseline[0] + effects)
    sources = "parameters and shocks" if shown.parameters_drawn else "shocks"
    for index, (view, past) in enumerate(zip_longest(scenarios, _histories(variable))):
        label = f"{variable.label}: {view.title}" if view.title else variable.label
        # A calendar year belongs to the forecast as soon as any part of it is estimated.
        annual = view.suffix in (".annual", ".year")
        since = estimated if view.suffix == ".annual" else unseen
        start = since.start(view.first.frequency) if annual else shown.origin + 1
        yield view.suffix, _summary(view, label, start, None, shown.coverage, sources)
        if past is not None:
            history = result_series(
                f"{label}, history", view.unit, past.first, past.values, meaning=view.meaning
            )
            yield f"{view.suffix}.history", history
        if not annual and unseen < start:
            nowcast = _summary(view, f"{label}, nowcast", unseen, start, shown.coverage, sources)
            yield f"{view.suffix}.nowcast", nowcast
        if paths.scenario is not None:
            base, growth = baselines[index], variable.growth
            log_scale = (
                growth.scale if growth and not growth.lag and view.suffix in ("", ".year") else None
            )
            baseline = _summary(base, f"{label}, baseline", start, None, shown.coverage, sources)
            yield f"{view.suffix}.baseline", baseline
            for suffix, title, comparison in _comparisons(
                base, view, moved[index] if moved else None, log_scale
            ):
                yield (
                    view.suffix + suffix,
                    _summary(
                        comparison, f"{label}, {title}", start, None, shown.coverage, "parameters"
                    ),
                )


def _histories(variable: Variable) -> list[Series]:
    history, growth = variable.history, variable.growth
    if growth is None:
        return [history]
    logs = growth.log_level
    views = level_views(growth, logs.values[None], logs.first)
    return [history, *(Series(view.first, view.values[0]).trimmed() for view in views)]


def _comparisons(
    base: View, scenario: View, moved: View | None, log_scale: float | None
) -> Iterator[tuple[str, str, View]]:
    """A log is compared in per cent of its level, and a negative baseline by its size."""
    point = base.values[0]
    with np.errstate(all="ignore"):
        difference = (
            np.vstack([scenario.values[:1], *([moved.values[1:]] if moved else [])]) - point
        )
        percent = 100 * (
            np.expm1(difference / log_scale) if log_scale else difference / np.abs(point)
        )
    unit = _DIFFERENCE_LABELS.get(base.unit, base.unit)
    gap = replace(base, unit=unit, values=difference, meaning=base.meaning.difference())
    yield ".difference", "difference from baseline", gap
    share = replace(gap, unit="%", values=percent, meaning=replace(gap.meaning, unit=Unit.PERCENT))
    yield ".percent", "per cent of baseline", share


def _summary(
    view: View,
    label: str,
    start: Period,
    stop: Period | None,
    coverage: Sequence[float],
    sources: str,
) -> ResultSeries:
    values = view.values[:, start - view.first : None if stop is None else stop - view.first]
    with np.errstate(invalid="ignore"):
        bands = bands_of(values[1:], coverage)
    return result_series(label, view.unit, start, values[0], bands, sources, view.meaning)


def scenario_shocks(paths: Paths, names: Sequence[str], first: Period) -> tuple[Table, Check]:
    """The shocks behind a scenario, and whether they are modest (Leeper and Zha 2003)."""
    shocks, by_draw = paths.shocks, paths.largest_shocks
    assert shocks is not None and by_draw is not None
    table: Table = [
        {"shock": name, "period": str(first + step), "value": float(shocks[step, column])}
        for column, name in enumerate(names)
        for step in range(len(shocks))
    ]
    step, column = np.unravel_index(np.abs(shocks).argmax(), shocks.shape)
    largest = shocks[step, column]
    message = Message(
        "The largest shock behind the changes is {size:.3g} standard deviations ({shock}, "
        "{period}).",
        size=largest,
        shock=names[int(column)],
        period=first + int(step),
    )
    usual = float(np.quantile(by_draw, 0.9))
    if usual > LARGE_SHOCK * max(abs(largest), 1):
        doubt = Message(
            "One parameter draw in ten needs {size:.3g} standard deviations or more, so the hold "
            "of these shocks on the path is in doubt.",
            size=usual,
        )
        advice = Message(
            "The scenario's bands then mean little. Use another instrument, or `set` the path."
        )
        return table, Check.warning("scenario_size", joined(" ", [message, doubt]), advice)
    if abs(largest) <= LARGE_SHOCK:
        return table, Check.ok("scenario_size", message)
    advice = Message(
        "That is outside the model's experience, so treat the scenario with care. Check the "
        "units of the changes, or phase them in."
    )
    return table, Check.warning("scenario_size", message, advice)
