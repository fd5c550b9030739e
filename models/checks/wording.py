"""How the board's checks name a series and quote its figures."""

from models.data.meaning import Concept, Meaning, Measure, Unit, quantity
from models.data.periods import Frequency
from models.messages import Message

_GROWTH = {
    Concept.REAL_GDP: Message("GDP growth"),
    Concept.REAL_GDP_PER_HEAD: Message("GDP growth per head"),
    Concept.CONSUMER_PRICES: Message("consumer price inflation"),
    Concept.CORE_PRICES: Message("core inflation"),
    Concept.GDP_DEFLATOR: Message("GDP deflator inflation"),
}
_LEVELS = {
    Concept.REAL_GDP: Message("real GDP"),
    Concept.CONSUMER_PRICES: Message("consumer prices"),
    Concept.CORE_PRICES: Message("core consumer prices"),
    Concept.UNEMPLOYMENT_RATE: Message("the unemployment rate"),
    Concept.OVERNIGHT_RATE: Message("the overnight rate"),
    Concept.POLICY_RATE: Message("the policy rate"),
}
_PER_CENT: dict[Unit | None, float] = {Unit.PERCENT_A_PERIOD: 1, Unit.FRACTION: 100}


def spoken_name(name: str, meaning: Meaning) -> str:
    """'GDP growth (gdp)': what it is, where that is known, and the name that the result uses."""
    known = _LEVELS if meaning.measure is Measure.LEVEL else _GROWTH if meaning.is_growth else {}
    if meaning.concept is None or meaning.concept not in known:
        return name
    return Message("{what} ({name})", name=name, what=known[meaning.concept])


def quoted(
    value: float, meaning: Meaning, frequency: Frequency, for_a_year: bool = False
) -> Message:
    """A figure with its unit. A change over one period is annualised, as people quote it.

    With `for_a_year` it is a year's average, which the sentence says, so it is plain per cent.
    """
    unit = meaning.unit
    if meaning.measure is Measure.LOG_CHANGE and unit in _PER_CENT:
        value, unit = value * _PER_CENT[unit] * frequency.per_year, Unit.PERCENT_A_YEAR
    return quantity(value, Unit.PERCENT if for_a_year and unit is Unit.PERCENT_A_YEAR else unit)
