"""Levels that were published after a gap.

With x[t] = scale·(log L[t] − log L[t−lag]), a missing level makes two growth rates missing, but
the levels on either side still give their sum. A forecast must be conditioned on that sum.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.data.periods import Period
from models.data.series import Series
from models.inputs import Variable


@dataclass(frozen=True)
class KnownSum:
    """Missing growth rates between two published levels, and what they add up to."""

    periods: tuple[Period, ...]
    """The last is the period of the level after the gap."""
    value: float

    def steps(self, first: Period) -> Ints:
        return np.array([period - first for period in self.periods])


def known_sums(variable: Variable) -> list[KnownSum]:
    """One for each published level whose growth rate is missing though an earlier level is not."""
    growth = variable.growth
    if growth is None or not growth.lag:
        return []
    logs, lag, found = growth.log_level, growth.lag, []
    for season in range(lag):
        rows = season + lag * np.flatnonzero(~np.isnan(logs.values[season::lag]))
        for at in np.flatnonzero(np.diff(rows) > lag):
            before, after = int(rows[at]), int(rows[at + 1])
            periods = tuple(logs.first + row for row in range(before + lag, after + 1, lag))
            value = growth.scale * (logs.values[after] - logs.values[before])
            found.append(KnownSum(periods, float(value)))
    return sorted(found, key=lambda item: item.periods[-1])


def last_published(variable: Variable) -> Period:
    """The last period for which the variable, or the level behind it, has a value to use."""
    return max([variable.history.last, *(item.periods[-1] for item in known_sums(variable))])


def missing_levels(variable: Variable) -> list[Period]:
    """The gaps in the level that the forecast's `.yoy` and `.annual` reach back to."""
    growth, unseen = variable.growth, variable.history.last + 1
    if growth is None:
        return []
    last_year = unseen + (1 - unseen.season - unseen.frequency.per_year)
    begin, logs = min(last_year, unseen + -growth.lag), growth.log_level
    return [period for period in logs.periods(np.isnan(logs.values)) if period >= begin]


def on_published_levels(variable: Variable, draws: Floats) -> Floats:
    """Return draws of a variable's path, conditioned on the levels published after a gap.

    `draws` is by draw and step, from the period after `variable.history.last`, and draw 0 is the
    point. Each path x moves by Cov(x, s)·Var(s)⁻¹·(published − s), where s are its sums and the
    moments are taken across the draws. Where the draws do not vary, the missing growth rates
    share the move equally. Draws that already meet the levels stay as they are.
    """
    first, steps = variable.history.last + 1, draws.shape[1]
    sums = [x for x in known_sums(variable) if 0 <= x.periods[-1] - first < steps]
    if not sums:
        return draws
    earlier = [period for item in sums for period in item.periods if period < first]
    periods = [*earlier, *(first + step for step in range(steps))]
    paths = np.hstack([_interpolated(variable.history, earlier, len(draws)), draws])
    weights = np.array([[period in item.periods for period in periods] for item in sums], float)
    wanted = np.array([item.value for item in sums])
    if len(paths) > 2:
        deviations = paths[1:] - paths[1:].mean(axis=0)
        summed = deviations @ weights.T
        # Without this, sums that vary only by rounding would be given a huge gain.
        ridge = (1e-12 * (deviations**2).sum() + 1e-18) * np.eye(len(sums))
        gain = np.linalg.solve(summed.T @ summed + ridge, summed.T @ deviations)
        paths = paths + (wanted - paths @ weights.T) @ gain
    paths = paths + (wanted - paths @ weights.T) @ (weights / weights.sum(axis=1, keepdims=True))
    return np.asarray(paths[:, len(earlier) :])


def _interpolated(history: Series, periods: list[Period], count: int) -> Floats:
    """Draws of gaps inside a history: a straight line, plus the errors that one makes elsewhere."""
    values, known = history.values, np.flatnonzero(~np.isnan(history.values))
    line = np.interp([period - history.first for period in periods], known, values[known])
    errors = values[1:-1] - (values[:-2] + values[2:]) / 2
    errors = np.append(errors[~np.isnan(errors)], 0)
    turns = np.arange(count)[:, None] + np.arange(len(periods)) * (len(errors) // 3)
    noise = errors[turns % len(errors)]
    noise[0] = 0
    return np.asarray(line + noise)
