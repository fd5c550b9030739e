"""What a series is: its concept, its measure and its unit. Labels are only for display."""

from dataclasses import dataclass
from enum import StrEnum, auto

from models.messages import Message


class Concept(StrEnum):
    """What is measured."""

    REAL_GDP = auto()
    REAL_GDP_PER_HEAD = auto()
    NOMINAL_GDP = auto()
    CONSUMPTION = auto()
    GOVERNMENT = auto()
    INVESTMENT = auto()
    CAPITAL_FORMATION = auto()
    EXPORTS = auto()
    IMPORTS = auto()
    CONSUMER_PRICES = auto()
    CORE_PRICES = auto()
    GDP_DEFLATOR = auto()
    HOUSE_PRICES = auto()
    SHARE_PRICES = auto()
    OIL_PRICE = auto()
    EARNINGS = auto()
    UNEMPLOYMENT_RATE = auto()
    PARTICIPATION_RATE = auto()
    EMPLOYMENT = auto()
    POPULATION = auto()
    OVERNIGHT_RATE = auto()
    POLICY_RATE = auto()
    DEPOSIT_RATE = auto()
    LENDING_RATE = auto()
    REAL_RATE = auto()
    NARROW_MONEY = auto()
    BROAD_MONEY = auto()
    EXCHANGE_RATE = auto()
    REAL_EXCHANGE_RATE = auto()
    FOREIGN_GDP = auto()
    FOREIGN_PRICES = auto()
    FOREIGN_RATE = auto()
    NATURAL_RATE = auto()
    POTENTIAL_OUTPUT = auto()
    OUTPUT_GAP = auto()
    NAIRU = auto()


SHARES = (Concept.UNEMPLOYMENT_RATE, Concept.PARTICIPATION_RATE)
"""Shares of a population, which lie between 0 and 100 per cent."""


class Measure(StrEnum):
    """How the concept is expressed. A `log` measure is a multiple of a natural log."""

    LEVEL = auto()
    LOG = auto()
    LOG_CHANGE = auto()
    """Since the period before."""
    LOG_CHANGE_ON_YEAR = auto()
    CHANGE = auto()
    """The exact percentage change since the period before."""
    CHANGE_ON_YEAR = auto()
    ANNUAL_CHANGE = auto()
    """Of one calendar year's mean on the last one's."""
    ANNUAL_MEAN = auto()
    DIFFERENCE = auto()
    """From a baseline, or from an earlier forecast."""


class Unit(StrEnum):
    PERCENT = auto()
    PERCENT_A_PERIOD = auto()
    PERCENT_A_YEAR = auto()
    """An annualised rate of change."""
    PERCENTAGE_POINTS = auto()
    FRACTION = auto()
    """0.01 is one per cent."""
    INDEX = auto()
    CURRENCY = auto()
    PERSONS = auto()

    @property
    def is_percent(self) -> bool:
        return self in (Unit.PERCENT, Unit.PERCENT_A_PERIOD, Unit.PERCENT_A_YEAR)


@dataclass(frozen=True)
class Meaning:
    """What a series is. Each part is null where it is not known."""

    concept: Concept | None = None
    measure: Measure | None = None
    unit: Unit | None = None

    @property
    def is_percent(self) -> bool:
        return self.unit is not None and self.unit.is_percent

    @property
    def is_growth(self) -> bool:
        """Whether it is a rate of change, over whatever span."""
        return self.measure in (
            Measure.LOG_CHANGE,
            Measure.LOG_CHANGE_ON_YEAR,
            Measure.CHANGE,
            Measure.CHANGE_ON_YEAR,
            Measure.ANNUAL_CHANGE,
        )

    def difference(self) -> "Meaning":
        """The meaning of the gap between two such series."""
        unit = Unit.PERCENTAGE_POINTS if self.is_percent else self.unit
        return Meaning(self.concept, Measure.DIFFERENCE, unit)


UNKNOWN = Meaning()


def quantity(value: float, unit: Unit | None) -> Message:
    """A number with its unit, for a message: '2.4% a year'.

    An amount of money or people, or of an unknown unit, is given as it stands in the data.
    """
    number = f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.3g}"
    match unit:
        case Unit.PERCENT:
            return Message("{number}%", number=number)
        case Unit.PERCENT_A_PERIOD:
            return Message("{number}% a period", number=number)
        case Unit.PERCENT_A_YEAR:
            return Message("{number}% a year", number=number)
        case Unit.PERCENTAGE_POINTS:
            return Message("{number} percentage points", number=number)
        case Unit.INDEX:
            return Message("{number} index points", number=number)
        case Unit.FRACTION:
            return quantity(100 * value, Unit.PERCENT)
        case _:
            return Message("{number}", number=number)
