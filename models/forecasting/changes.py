"""The one vocabulary of scenario changes."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.arrays import Floats, Ints
from models.data.periods import Period, period_of
from models.errors import InputError
from models.inputs import LARGEST
from models.messages import Message, joined
from models.specs import PeriodLabel, Strict


class Change(Strict):
    variable: str = Field(description="The variable to move or, for `shock`, the shock.")
    kind: Literal["set", "add", "scale", "add_factor", "shock", "target"]
    first: PeriodLabel | None = Field(None, description="Default: the first forecast period.")
    last: PeriodLabel | None = Field(None, description="Default: the last forecast period.")
    value: float | list[float] = Field(description="One number, or one for each period.")
    instrument: str | None = Field(None, description="What a `target` moves to reach its path.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kind == "target" and self.instrument is None:
            raise ValueError("A target needs an instrument.")
        if self.kind != "target" and self.instrument is not None:
            raise ValueError("Only a target has an instrument.")
        if (np.abs(self.value) > LARGEST).any():
            raise ValueError(f"A value is at most {LARGEST:g} in size.")
        return self


@dataclass(frozen=True)
class Placed:
    """A change on the forecast's calendar: a value for each of its steps, counted from 0."""

    change: Change
    field: str
    steps: Ints
    values: Floats


def place(change: Change, field: str, first: Period, horizon: int) -> Placed:
    last = first + (horizon - 1)
    begin = period_of(change.first, first.frequency, f"{field}.first") if change.first else first
    end = period_of(change.last, first.frequency, f"{field}.last") if change.last else last
    for period in (begin, end):
        if not first <= period <= last:
            message = Message(
                "{period} is outside the forecast, {first} to {last}.",
                period=period,
                first=first,
                last=last,
            )
            if period > last:
                message = joined(" ", [message, Message("Raise `horizon`.")])
            raise InputError("bad-change", message, field)
    if begin > end:
        raise InputError(
            "bad-change",
            Message("first ({begin}) is after last ({end}).", begin=begin, end=end),
            field,
        )
    steps = np.arange(begin - first, end - first + 1)
    if isinstance(change.value, list) and len(change.value) != len(steps):
        raise InputError(
            "bad-change",
            Message(
                "{begin} to {end} is {periods} periods, but there are {values} values. Give "
                "one for each period, or set `last`.",
                begin=begin,
                end=end,
                periods=len(steps),
                values=len(change.value),
            ),
            f"{field}.value",
        )
    return Placed(change, field, steps, np.broadcast_to(change.value, steps.shape).astype(float))
