"""Columns that are named like a default variable, and so displace its standard expression.

Such a column is read in that variable's unit, which its name does not guarantee: a column `gdp`
may as well hold growth on a year earlier, or the level.
"""

from collections.abc import Collection, Mapping

import numpy as np

from models.arrays import Floats
from models.country import profile_of
from models.data.meaning import Meaning
from models.data.periods import Frequency
from models.data.series import Dataset, Series
from models.errors import InputError, listing
from models.expressions.logs import LogForm, log_form
from models.expressions.meaning import meaning_of
from models.expressions.parser import parse
from models.expressions.tree import names
from models.inputs import Standard, Variable, build_inputs
from models.messages import Message
from models.results import Check
from models.specs import Sample

LARGEST_PERCENT = 25
"""A series whose typical value is larger is a level."""
_LARGEST_FRACTION = 0.25
_FASTEST_QUARTER = 2.5
"""Per cent a quarter, which few economies keep up on average."""
_FEWEST_COMPARED, _FEWEST_FOR_PATTERN = 8, 24
# Root mean squared differences, as shares of the root mean square of the series compared with.
_ALIKE, _UNLIKE = 0.3, 0.5

_LEVEL = Message("a level")
_FRACTION = Message("a fraction, with 0.01 for one per cent")
_GROWTH = {
    (1, 100): Message("per cent growth on the previous quarter"),
    (1, 400): Message("quarterly growth at an annual rate"),
    (4, 100): Message("per cent growth on a year earlier"),
    (1, 1): Message("growth on the previous quarter, as a fraction"),
    (4, 1): Message("growth on a year earlier, as a fraction"),
}
"""By the lag and the multiple of the log difference."""
_RATES = {1: Message("a rate in per cent"), 100: _FRACTION, 400: Message("a fraction a quarter")}
"""By what a rate in per cent a year is divided by."""
_ADVICE = Message("Have this column checked before relying on the figures.")


def standard_meaning(standard: Standard, data: Dataset) -> Meaning:
    """What a column that takes the place of this quarterly standard is taken to be."""
    tree = parse(standard.expression)
    return meaning_of(tree, log_form(tree), Frequency.QUARTERLY, profile_of(data))


def screen_own_columns(
    series: Mapping[str, str],
    standards: Mapping[str, Standard],
    data: Dataset,
    sample: Sample,
    chosen: Collection[str],
) -> tuple[dict[str, str], list[Check]]:
    """Return the expressions to use, and a warning for each own column that is in doubt.

    `standards` are quarterly, and filled in for the country. Where a column is plainly another
    measure of its standard, the standard is used, unless the user has `chosen` that column.
    """
    kept, checks = dict(series), []
    # A revision notes which columns each input reads, and these are only looked at.
    plain = Dataset(data.series, country=data.country)
    for name, standard in standards.items():
        if series.get(name) != name or not (own := _built(name, name, plain, sample)):
            continue
        tree = parse(standard.expression)
        form, is_percent = log_form(tree), standard_meaning(standard, data).is_percent
        expected = (
            _GROWTH[form.lag, round(form.scale)] if form else _RATES[1 if is_percent else 400]
        )
        about = {"name": name, "expected": expected}
        beside = _built(name, standard.expression, plain, sample)
        misfits = _misfits(own.history, beside, is_percent) if beside else {}
        if expected not in misfits:
            if looks := _doubtful(own.history, form, is_percent):
                message = Message(
                    "The column {name} is read as {expected}, but its values look like {looks}. "
                    "If so, the figures made from it are far off.",
                    looks=looks,
                    **about,
                )
                checks.append(_for_the_board(message, name))
            continue
        about["columns"] = listing(dict.fromkeys(column.name for column in names(tree)))
        looks = min(misfits, key=misfits.__getitem__)
        is_other_measure = misfits[looks] < min(_ALIKE, misfits[expected] / 2)
        if is_other_measure and name not in chosen:
            kept[name] = standard.expression
            message = Message(
                "The column {name} looks like {looks}, where the model needs {expected}. It is "
                "not used: {name} is worked out from {columns}.",
                looks=looks,
                **about,
            )
            advice = Message("Rename the column, or name it in `series` to use it as it is.")
            checks.append(Check.warning("inputs", message, advice, series=[name]))
        elif is_other_measure:
            message = Message(
                "The column {name} is read as {expected}, but beside {columns} it looks like "
                "{looks}. If so, the figures made from it are far off.",
                looks=looks,
                **about,
            )
            checks.append(_for_the_board(message, name))
        elif misfits[expected] > _UNLIKE:
            message = Message(
                "The column {name} is read as {expected}, but it does not agree with {columns} "
                "in the same data. The figures rest on {name}.",
                **about,
            )
            checks.append(_for_the_board(message, name))
    return kept, checks


def _for_the_board(message: Message, name: str) -> Check:
    return Check.warning("inputs", message, _ADVICE, series=[name], audience="board")


def _built(name: str, expression: str, data: Dataset, sample: Sample) -> Variable | None:
    """None if the data cannot give it. The engine reports that, if it needs this expression."""
    try:
        return build_inputs({name: expression}, {}, data, sample, Frequency.QUARTERLY).variables[0]
    except InputError:
        return None


def _misfits(own: Series, standard: Variable, is_percent: bool) -> dict[Message, float]:
    """How far a column is from each usual way of expressing the standard."""
    if standard.growth:
        logs = standard.growth.log_level
        ways = {x: (logs - logs.shifted(-lag)) * scale for (lag, scale), x in _GROWTH.items()}
        ways[_LEVEL] = Series(logs.first, np.exp(logs.values))
    else:
        percent = standard.history * (1 if is_percent else 400)
        ways = {way: percent * (1 / divisor) for divisor, way in _RATES.items()}
    found = {}
    for way, series in ways.items():
        theirs = series.over(own.first, own.last)
        both = np.isfinite(theirs + own.values)
        if both.sum() >= _FEWEST_COMPARED and (size := np.linalg.norm(theirs[both])):
            found[way] = float(np.linalg.norm((own.values - theirs)[both]) / size)
    return found


def _doubtful(own: Series, form: LogForm | None, is_percent: bool) -> Message | None:
    """What a column with nothing to compare it with looks like, if not like its assumed unit."""
    values = own.values
    if is_percent and np.nanmedian(np.abs(values)) > LARGEST_PERCENT:
        return _LEVEL
    if is_percent and np.nanmax(np.abs(values)) < _LARGEST_FRACTION:
        return _FRACTION
    if form is None or form.lag > 1:
        return None
    # A quarter enters year-on-year growth and leaves it four quarters later, so the changes of
    # that growth have an autocorrelation of about -0.5 at lag 4.
    if _autocorrelation(values, 1) > 0.6 and _autocorrelation(np.diff(values), 4) < -0.3:
        return _GROWTH[4, 100 if is_percent else 1]
    if form.scale == 100 and np.nanmean(values) > _FASTEST_QUARTER:
        return _GROWTH[1, 400]
    return None


def _autocorrelation(values: Floats, lag: int) -> float:
    """NaN if the series is too short to tell."""
    if np.isfinite(values).sum() < _FEWEST_FOR_PATTERN or not np.nanstd(values):
        return np.nan
    centred = values - np.nanmean(values)
    return float(np.nansum(centred[lag:] * centred[:-lag]) / np.nansum(centred**2))
