"""Where a forecast starts: the last complete periods, and what was released after them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.autoregression.panel import Panel
from models.data.periods import spans
from models.errors import InputError, listing
from models.forecasting.conditioning import Edge
from models.inputs import Variable
from models.messages import Message
from models.results import Check

MAX_EDGE = 40
STALE_YEARS = 1


@dataclass(frozen=True)
class JumpOff:
    """The last period with a full set of lags. Later releases condition the forecast."""

    row: int
    state: Floats
    edge: Edge

    @classmethod
    def of(cls, panel: Panel, lags: int, horizon: int) -> "JumpOff":
        row = panel.last_complete(lags)
        return cls(
            row, panel.values[row - np.arange(lags)].ravel(), edge_after(panel, row, horizon)
        )


def edge_after(panel: Panel, row: int, horizon: int) -> Edge:
    future = np.full((horizon, len(panel.names)), np.nan)
    return Edge(np.vstack([panel.values[row + 1 :], future]), panel.shock_scale[row + 1 :])


def refuse_stale(panel: Panel, variables: Sequence[Variable], jump_off: int) -> None:
    if len(panel.values) - 1 - jump_off > MAX_EDGE:
        earliest = min(variables, key=lambda variable: variable.history.last)
        raise InputError(
            "stale-series",
            Message(
                "The data run to {last}, but are complete only to {period} ({name} ends in "
                "{history_last}), and at most {max_edge} periods can be filled in. Drop the "
                "series, or set `sample.last`.",
                last=panel.last,
                period=panel.first + jump_off,
                name=earliest.name,
                history_last=earliest.history.last,
                max_edge=MAX_EDGE,
            ),
        )


def unmasked(variable: Variable, panel: Panel) -> Variable:
    """A level goes on from the model's values of masked periods, so its growth must too."""
    growth, history = variable.growth, variable.history
    seen = np.flatnonzero(~panel.masked[: history.last - panel.first + 1])
    if growth is None or growth.lag:
        return variable
    last = panel.first + seen[-1]
    growth = replace(growth, log_level=growth.log_level.cut(last=last))
    return replace(variable, history=history.cut(last=last), growth=growth)


def edge_notes(panel: Panel, variables: Sequence[Variable], jump_off: int) -> Iterator[Check]:
    """What the forecast had to fill in before it could start."""
    late = [v for v in variables if v.history.last < panel.last]
    if late:
        ends = listing((f"{v.name} ends in {v.history.last}" for v in late), most=20)
        message = Message(
            "The data run to {last}, but {ends}. The missing values are estimated from those "
            "released, and reported as nowcasts.",
            last=panel.last,
            ends=ends,
        )
        behind = max(panel.last - variable.history.last for variable in late)
        if behind > STALE_YEARS * panel.first.frequency.per_year:
            advice = Message(
                "Update or drop the series: the model has to guess all that they leave out."
            )
            yield Check.warning("ragged_edge", message, advice)
        else:
            yield Check.ok("ragged_edge", message)
    if panel.masked[jump_off:].any():
        masked = spans(panel.periods(jump_off + np.flatnonzero(panel.masked[jump_off:])))
        yield Check.warning(
            "masked_start",
            Message(
                "The forecast starts from the model's own values for {masked}, which are masked.",
                masked=masked,
            ),
            Message("To start from the data, give those periods a `scale` instead."),
        )
