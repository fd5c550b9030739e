"""Tells users which of the published data an estimate or a forecast leaves out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from models.autoregression.panel import Panel
from models.data.periods import Frequency, Period, spans
from models.data.series import Dataset, Series
from models.errors import listing
from models.expressions import tree
from models.expressions.parser import parse
from models.forecasting.gaps import last_published
from models.inputs import Variable
from models.messages import Message
from models.results import Check
from models.specs import Sample, Spec

# A short series gets a warning, and not a note, when it costs this share of the others' sample.
LARGE_LOSS = 0.25


def sample_field(default_start: str) -> Any:
    """A spec's `sample`, for an engine with a start of its own, which a form shows as its hint."""
    fields = Sample.model_json_schema()["properties"]
    fields["first"]["description"] = default_start
    description = Spec.model_fields["sample"].description
    return Field(Sample(), description=description, json_schema_extra={"properties": fields})


def late_start(
    variables: Sequence[Variable], panel: Panel, expected: Period | None
) -> Iterator[Check]:
    """Names the series that starts the sample later than `expected`, or than the others do."""
    latest = max(variables, key=lambda variable: variable.history.first)
    advice = Message("Move `sample.first`, or use a longer series.")
    if expected and expected < panel.first:
        message = Message(
            "The sample starts in {first}, not {expected}, since {name} does.",
            first=panel.first,
            expected=expected,
            name=latest.name,
        )
        yield Check.warning("sample", message, advice)
        return
    # Differences and lags move a start by up to a year, which surprises nobody.
    per_year = panel.first.frequency.per_year
    longer = [x for x in variables if panel.first - x.history.first > per_year]
    if not longer:
        return
    possible = max(variable.history.first for variable in longer)
    message = Message(
        "The sample starts in {first}, with {short}. Earlier data of {longer}, back to "
        "{possible} at least, are not used.",
        first=panel.first,
        short=listing(x.name for x in variables if x.history.first == panel.first),
        longer=listing(x.name for x in longer),
        possible=possible,
    )
    if panel.first - possible > LARGE_LOSS * (panel.last - possible):
        advice = Message("Use a longer series, or set `sample.first` to accept this start.")
        yield Check.warning("sample", message, advice)
    else:
        yield Check.ok("sample", message)


def missing_values(variables: Sequence[Variable], panel: Panel, lags: int) -> Iterator[Check]:
    """The gaps that cost a VAR's estimate some of its rows."""
    for variable in variables:
        history = Series(panel.first, variable.history.over(panel.first, variable.history.last))
        if gaps := history.periods(np.isnan(history.values) & ~panel.masked[: len(history)]):
            message = Message(
                "{name} is missing in {periods}. The estimate leaves out those periods, and "
                "the {lags} after them, which need them as lags.",
                name=variable.name,
                periods=spans(gaps),
                lags=lags,
            )
            advice = Message("Fill the gaps if you can.")
            yield Check.warning("missing_values", message, advice, series=[variable.name])


def last_with_all(
    columns: Iterable[str], data: Dataset, sample: Sample, frequency: Frequency
) -> Period | None:
    """The last period of the sample for which every one of these columns is published."""
    whole = [data.series[x].aggregated(frequency, lambda rows: rows.sum(axis=1)) for x in columns]
    if not whole:
        return None
    common = sum(whole[1:], whole[0]).cut(last=sample.bounds(frequency)[1])
    return common.last if len(common) else None


def unused_values(
    expressions: Mapping[str, str],
    variables: Sequence[Variable],
    data: Dataset,
    sample: Sample,
) -> Iterator[Check]:
    """Warns where the latest values of a variable's columns cannot reach it, after a gap."""
    for variable in variables:
        node, used = parse(expressions[variable.name]), last_published(variable)
        if any(isinstance(x, tree.Shift) and x.steps > 0 for x, _ in tree.walk(node)):
            continue  # A lead ends before its column does, and has used all of it.
        columns = {name.name for name in tree.names(node)}
        if (end := last_with_all(columns, data, sample, used.frequency)) and end > used:
            message = Message(
                "The data behind {name} are published for {end}, but are not used after {used}: "
                "{name} needs an earlier value that is missing.",
                name=variable.name,
                end=end,
                used=used,
            )
            advice = Message(
                "Fill the gap. A level after a gap is used only where the variable is a log "
                "difference of it, such as 100*dlog(x)."
            )
            yield Check.warning("unused_values", message, advice, series=[variable.name])
