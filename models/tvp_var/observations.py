"""The data as the sampler sees them: detrended or standardised, and split at the training's end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.autoregression.panel import Panel
from models.data.periods import spans
from models.data.series import Series
from models.errors import InputError
from models.forecasting.gaps import known_sums
from models.inputs import Variable
from models.messages import Message

LARGEST_LEVEL = 10_000
"""As a multiple of the standard deviation of the series' changes."""
LARGEST_MOVE = 1e12
RECENT_YEARS = 2


@dataclass(frozen=True)
class Units:
    """A variable is `centre` + `scale` × what the model holds."""

    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, panel: Panel, standardise: bool) -> "Units":
        if not standardise:
            return cls(np.zeros(len(panel.names)), np.ones(len(panel.names)))
        complete = panel.values[panel.complete_runs(1)]
        return cls(complete.mean(axis=0), complete.std(axis=0, ddof=1))

    def applied(self, panel: Panel) -> Panel:
        return replace(panel, values=(panel.values - self.centre) / self.scale)

    def coefficients(self, modelled: Floats) -> Floats:
        """In the data's units, with the last axis split into equation and regressor."""
        size = len(self.scale)
        matrix = modelled.reshape(*modelled.shape[:-1], size, -1) * self.scale[:, None]
        lags = (matrix.shape[-1] - 1) // size
        matrix[..., 1:] /= np.tile(self.scale, lags)
        matrix[..., 0] += self.centre - matrix[..., 1:] @ np.tile(self.centre, lags)
        return matrix


def refuse_gaps(variables: Sequence[Variable], panel: Panel) -> None:
    """A gap may be recent, as when a release is cancelled, or lie between published levels."""
    recent = panel.last + -RECENT_YEARS * panel.first.frequency.per_year
    for variable in variables:
        bridged = {period for item in known_sums(variable) for period in item.periods}
        values = variable.history.over(panel.first, variable.history.last)
        missing = np.isnan(values) & ~panel.masked[: len(values)]
        periods = panel.periods(np.flatnonzero(missing))
        if gaps := [period for period in periods if period <= recent and period not in bridged]:
            raise InputError(
                "gap-in-series",
                Message(
                    "There is a gap inside {name}: it is missing in {periods}. Fill the gap, "
                    "start the sample after {last_gap}, or mask those periods in `outliers`.",
                    name=variable.name,
                    periods=spans(gaps),
                    last_gap=gaps[-1],
                ),
                f"series.{variable.name}",
            )


def refuse_badly_scaled(panel: Panel) -> None:
    """The filter works with squares of these ratios, and draws are kept in single precision."""
    for name, values in zip(panel.names, panel.values.T, strict=True):
        level, move = np.nanmax(np.abs(values)), np.nanstd(np.diff(values))
        if level > LARGEST_LEVEL * move or not 1 / LARGEST_MOVE < move < LARGEST_MOVE:
            raise InputError(
                "wrong-units",
                Message(
                    "This series reaches {level:.3g} and moves by about {move:.3g} a period, "
                    "which cannot be estimated accurately. Give it in per cent, or set "
                    "`standardise`.",
                    level=level,
                    move=move,
                ),
                f"series.{name}",
            )


def detrended(variable: Variable, panel: Panel, smoothing: float) -> Variable:
    """Less its two-sided trend (Hodrick and Prescott 1997), which masked periods do not pull."""
    from scipy.linalg import solveh_banded

    values = variable.history.over(panel.first, variable.history.last)
    known = ~panel.masked[: len(values)] & ~np.isnan(values)
    rows = np.ones(len(values) - 2)
    bands = np.zeros((3, len(values)))
    for lag, products in enumerate([[1, 4, 1], [-2, -2], [1]]):
        bands[lag, : len(values) - lag] = smoothing * np.convolve(rows, products)
    bands[0] += known
    trend = solveh_banded(bands, np.where(known, values, 0), lower=True)
    label = f"{variable.label}, less its HP trend"
    history = Series(panel.first, values - trend)
    return Variable(
        variable.name, label, variable.unit, history, None, variable.meaning.difference()
    )
