"""The `implausible_forecast` checks of a result's forecasts, and of paths that are not reported."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from models.arrays import Floats
from models.checks.plausibility import Verdict, judge_path
from models.data.periods import Period
from models.data.series import Series
from models.errors import listing
from models.inputs import HEADLINES, Variable
from models.messages import Message, joined
from models.readings import Reading
from models.results import Audience, Check, Findings

NAME = "implausible_forecast"
_MOST_SHOWN = 6


def implausible_paths(variables: Sequence[Variable], paths: Floats, first: Period) -> list[Check]:
    """`paths` are a point forecast, by step from `first` and by variable."""
    verdicts = {}
    for variable, values in zip(variables, paths.T, strict=False):
        begin = max(first, variable.history.last + 1)
        ahead = Series(begin, values[begin - first :])
        verdicts[variable.name] = judge_path(
            variable.name, variable.history, ahead, variable.meaning
        )
    return list(_checks(verdicts))


def implausible_forecasts(
    findings: Findings, variables: Sequence[Variable], readings: Sequence[Reading], may_fail: bool
) -> list[Check]:
    """Judges each series that goes on from a history, and its baseline if it is a scenario's.

    A result may show only the last years of a history, so an input's longer one is preferred. A
    series that the model works out, such as an identity's, is judged through its inputs.
    """
    inputs = {x.name: x.history for x in readings} | {x.name: x.history for x in variables}
    verdicts = {}
    for name, item in findings.series.items():
        if name not in inputs or not item.periods:
            continue
        shown = findings.series.get(f"{name}.history")
        history = _longer(shown.series if shown and shown.periods else None, inputs[name])
        if history.frequency is not item.series.frequency:
            continue
        if shown is None and item.series.first <= history.last:
            # An estimate of the past, such as a trend.
            continue
        nowcast, baseline = (findings.series.get(name + x) for x in (".nowcast", ".baseline"))
        found = []
        for path in filter(None, (baseline, item)):
            parts = [x.series for x in (nowcast, path) if x and x.periods]
            ahead = Series(parts[0].first, np.concatenate([x.values for x in parts]))
            found.append(judge_path(name, history.cut(last=ahead.first + -1), ahead, item.meaning))
        verdicts[name] = max(filter(None, found), key=lambda x: x.is_unusable, default=None)
    if not may_fail:
        verdicts = {name: x and Verdict(False, x.message) for name, x in verdicts.items()}
    return list(_checks(verdicts))


def under_older_name(checks: Sequence[Check], name: str) -> list[Check]:
    """All doubts about the forecast as one technical warning, for programs that test that name."""
    if not (found := [check for check in checks if check.name == NAME]):
        return []
    series = [x for check in found for x in check.series]
    message, advice = joined(" ", (x.text for x in found)), Message("See `implausible_forecast`.")
    return [Check.warning(name, message, advice, series=series, audience="technical")]


def _longer(shown: Series | None, read: Series) -> Series:
    """`read`, if it is the same series as `shown`."""
    if shown is None or shown.frequency is not read.frequency:
        return shown or read
    same = np.allclose(read.over(shown.first, shown.last), shown.values, equal_nan=True)
    return read if same else shown


def _checks(verdicts: Mapping[str, Verdict | None]) -> Iterator[Check]:
    """One for each status: of the headlines, for the board; and of the rest of a large model."""
    main = [x for x in verdicts if x in HEADLINES] or list(verdicts)[:_MOST_SHOWN]
    groups: dict[tuple[bool, bool], dict[str, Verdict]] = {}
    for name, verdict in verdicts.items():
        if verdict:
            groups.setdefault((name in main, verdict.is_unusable), {})[name] = verdict
    for (is_main, _), group in sorted(groups.items(), reverse=True):
        yield implausible_forecast(group, "board" if is_main else "analyst")


def implausible_forecast(verdicts: Mapping[str, Verdict], audience: Audience) -> Check:
    """The check that gives these verdicts, which are by series."""
    sentences = [verdict.message for verdict in verdicts.values()]
    if more := list(verdicts)[_MOST_SHOWN:]:
        sentences[_MOST_SHOWN:] = [Message("Also in doubt: {names}.", names=listing(more, 20))]
    message = joined(" ", sentences)
    if any(verdict.is_unusable for verdict in verdicts.values()):
        advice = Message(
            "Do not use this forecast: the model has broken down, or its data are wrong."
        )
        return Check.failed(NAME, message, advice, series=verdicts, audience=audience)
    advice = Message(
        "The model has no experience of such values, and knows no lower bounds. Compare other "
        "models before relying on it."
    )
    return Check.warning(NAME, message, advice, series=verdicts, audience=audience)
