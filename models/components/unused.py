"""Checks that say which part of a request, or of the data, an estimate leaves out."""

from collections.abc import Iterator, Mapping

import numpy as np

from models.data.periods import Frequency, Period, spans
from models.data.series import Series
from models.errors import listing
from models.messages import Message
from models.results import Check
from models.specs import Sample, Spec


def no_effect(field: str, reason: Message) -> Check:
    message = Message("`{field}` has no effect: {reason}.", field=field, reason=reason)
    return Check.warning("overridden", message, Message("Leave it out."))


def idle_fields(spec: Spec, reasons: Mapping[str, Message]) -> Iterator[Check]:
    """For each of these fields that is not at its default. `reasons` say why it is not read."""
    for field, reason in reasons.items():
        if getattr(spec, field) != type(spec).model_fields[field].default:
            yield no_effect(field, reason)


def shorter_than_asked(asked: Sample, first: Period, last: Period, cause: str) -> Iterator[Check]:
    """`first` to `last` is the sample in use, and `cause` names the input that decides `first`."""
    asked_first, asked_last = asked.bounds(Frequency.QUARTERLY)
    if asked_first and asked_first < first:
        message = Message(
            "The sample starts in {first}, not in {asked}, for want of earlier values of {name}.",
            first=first,
            asked=asked_first,
            name=cause,
        )
        yield Check.warning("sample", message, Message("Extend it, or change `sample.first`."))
    if asked_last and last < asked_last:
        message = Message(
            "The sample ends in {last}, not in {asked}, for want of later values of output.",
            last=last,
            asked=asked_last,
        )
        yield Check.warning("sample", message, Message("Update it, or change `sample.last`."))


def values_after(data: Mapping[str, Series], last: Period) -> Iterator[Check]:
    """Names the values that are published for quarters after the sample."""
    later = {name: series.cut(last + 1) for name, series in data.items()}
    unused = [
        Message("{name} in {periods}", name=name, periods=spans(x.periods(~np.isnan(x.values))))
        for name, x in later.items()
        if len(x)
    ]
    if unused:
        message = Message(
            "The sample ends in {last}, so these values are not used: {values}.",
            last=last,
            values=listing(unused),
        )
        yield Check.ok("unused_values", message)
