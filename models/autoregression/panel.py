"""The VAR's data on one calendar, and the regression rows that they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints, Mask
from models.data.periods import Period
from models.errors import InputError
from models.forecasting.gaps import last_published
from models.forecasting.outliers import Outlier, shock_scales
from models.inputs import Variable
from models.messages import Message


@dataclass(frozen=True)
class Regression:
    """Rows on which every variable and all its lags are known, divided by their shock scale."""

    y: Floats
    x: Floats
    """Columns: the constant, lag 1 of every variable, lag 2 of every variable, and so on."""
    rows: Ints
    """Each row's place in the panel."""

    @property
    def log_weight(self) -> float:
        """What dividing the rows by their scales adds to one equation's log-likelihood."""
        return float(np.log(self.x[:, 0]).sum())


@dataclass(frozen=True)
class Panel:
    """From the first period that every variable has reached, to the last with a published value."""

    names: tuple[str, ...]
    first: Period
    values: Floats
    """By period and variable; NaN where missing or masked."""
    masked: Mask
    shock_scale: Floats
    """By period, running on to the end of the forecast."""

    @classmethod
    def of(
        cls,
        variables: Sequence[Variable],
        outliers: Sequence[Outlier],
        horizon: int,
        ragged_start: bool = False,
    ) -> "Panel":
        """With `ragged_start`, from the first period that any variable has reached."""
        latest = max(variables, key=lambda variable: variable.history.first)
        earliest = min(variables, key=lambda variable: variable.history.last)
        first = min(v.history.first for v in variables) if ragged_start else latest.history.first
        if earliest.history.last < first:
            raise InputError(
                "too-few-observations",
                Message(
                    "Too few observations: {earliest} ends in {last}, before {latest} starts in "
                    "{first}.",
                    earliest=earliest.name,
                    last=earliest.history.last,
                    latest=latest.name,
                    first=first,
                ),
            )
        last = max(last_published(variable) for variable in variables)
        values = np.column_stack([variable.history.over(first, last) for variable in variables])
        scales = shock_scales(outliers, first, len(values) + horizon)
        masked = np.isinf(scales)[: len(values)]
        values[masked] = np.nan
        names = tuple(variable.name for variable in variables)
        return cls(names, first, values, masked, np.where(np.isinf(scales), 1, scales))

    @property
    def last(self) -> Period:
        return self.first + (len(self.values) - 1)

    def periods(self, rows: Ints) -> list[Period]:
        return [self.first + row for row in rows]

    def last_complete(self, lags: int) -> int:
        """The last row from which a VAR with that many lags can set out."""
        return int(self.complete_runs(lags)[-1])

    def complete_runs(self, length: int) -> Ints:
        """The rows that end `length` periods in which nothing is missing."""
        complete = np.append(0, np.cumsum(~np.isnan(self.values).any(axis=1)))
        return np.flatnonzero(complete[length:] - complete[:-length] == length) + length - 1

    def regression(self, lags: int) -> Regression:
        rows = self.complete_runs(lags + 1)
        lagged = [self.values[rows - lag] for lag in range(1, lags + 1)]
        x = np.hstack([np.ones((len(rows), 1)), *lagged])
        scale = self.shock_scale[rows, None]
        return Regression(self.values[rows] / scale, x / scale, rows)


def regressor_names(names: Sequence[str], lags: int) -> list[str]:
    return ["constant", *(f"{name}(-{lag})" for lag in range(1, lags + 1) for name in names)]
