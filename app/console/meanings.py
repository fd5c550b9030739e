"""Works out what a series is when it does not say, as none stored by release 5ef7db8 does.

This is the only code that reads a label or a unit. The texts are those that the release wrote, so
they stay as they are when an engine's labels are reworded.
"""

import re

from pydantic import BaseModel

from models.data.meaning import UNKNOWN, Concept, Meaning, Measure, Unit
from models.results import SIMULATED_MARK

_CONCEPTS = {
    "Real GDP": Concept.REAL_GDP,
    "Real GDP per head": Concept.REAL_GDP_PER_HEAD,
    "Consumer prices": Concept.CONSUMER_PRICES,
    "GDP deflator": Concept.GDP_DEFLATOR,
    "Unemployment rate": Concept.UNEMPLOYMENT_RATE,
    "Overnight rate": Concept.OVERNIGHT_RATE,
    "Natural rate of interest": Concept.NATURAL_RATE,
    "Real interest rate": Concept.REAL_RATE,
    "Output gap": Concept.OUTPUT_GAP,
    "NAIRU": Concept.NAIRU,
}
_MEASURES = {
    "level": Measure.LEVEL,
    "change on the quarter": Measure.CHANGE,
    "change on the month": Measure.CHANGE,
    "change on a year earlier": Measure.CHANGE_ON_YEAR,
    "calendar-year change": Measure.ANNUAL_CHANGE,
    "calendar-year mean": Measure.ANNUAL_MEAN,
    "difference from baseline": Measure.DIFFERENCE,
    "per cent of baseline": Measure.DIFFERENCE,
}
_UNITS = {
    r"%$": Unit.PERCENT,
    r"% a year": Unit.PERCENT_A_YEAR,
    r"% a quarter": Unit.PERCENT_A_PERIOD,
    r"percentage points": Unit.PERCENTAGE_POINTS,
    r"NT\$|US\$|yen": Unit.CURRENCY,
    r"index": Unit.INDEX,
    r"thousands": Unit.PERSONS,
}

# What may follow a subject. Any other comma is part of it, as in "Consumer prices, food".
_SUBJECT = re.compile(
    r": |(?<=Output gap), |(?<=NAIRU), "
    r"|, (?:history|nowcast|old|new|baseline|difference from baseline|per cent of baseline)$"
)


class _Labelled(BaseModel):
    label: str
    unit: str
    meaning: Meaning = UNKNOWN


class _StoredResult(BaseModel):
    series: dict[str, _Labelled]


def meanings_in(result_json: str) -> dict[str, Meaning]:
    """Return the completed meaning of each series of a stored result."""
    series = _StoredResult.model_validate_json(result_json).series
    return {name: completed_meaning(x.label, x.unit, x.meaning) for name, x in series.items()}


def completed_meaning(label: str, unit: str = "", stated: Meaning = UNKNOWN) -> Meaning:
    """Return `stated`, with each part that it lacks taken from the release's label and unit."""
    plain = label.replace(SIMULATED_MARK, "")
    subject = _SUBJECT.split(plain)[0]
    phrases = re.split(": |, ", plain.removeprefix(subject))
    measure = next((_MEASURES[x] for x in reversed(phrases) if x in _MEASURES), None)
    known_unit = next((x for pattern, x in _UNITS.items() if re.match(pattern, unit)), None)
    return Meaning(
        stated.concept or _CONCEPTS.get(subject),
        stated.measure or measure,
        stated.unit or known_unit,
    )
