"""Says in plain words what a break in the data looks like."""

from models.checks.breaks import Break, Kind
from models.data.meaning import Unit, quantity
from models.data.periods import Frequency, Period
from models.messages import Message, joined
from models.results import Check, Place


def data_break(column: str, period: Period, message: str) -> Check:
    advice = Message(
        "The value is used as it stands. Check it against its source, and either correct it or "
        "confirm that it is real."
    )
    place = Place(column=column, period=str(period))
    return Check(
        name="data_break",
        status="warning",
        message=message,
        advice=advice,
        audience="board",
        place=place,
    )


def dated(period: Period) -> str:
    """A month is given with its quarter, which is what most models read."""
    if period.frequency is Frequency.MONTHLY:
        return f"{period} ({period.start(Frequency.QUARTERLY)})"
    return str(period)


def describe(name: str, found: Break, unit: Unit | None) -> Message:
    """What the series does, and then what that looks like."""
    return joined(" ", [_fact(name, found, unit), _verdict(found), *_extent(found)])


def _fact(name: str, found: Break, unit: Unit | None) -> Message:
    about = {"name": name, "period": dated(found.period)}
    if found.kind is not Kind.JUMP:
        return Message(
            "{name} is {value} in {period}, next to {neighbour}.",
            value=quantity(found.value, unit),
            neighbour=quantity(found.neighbour, unit),
            **about,
        )
    if found.in_logs:
        size = quantity(abs(100 * (found.value / found.neighbour - 1)), Unit.PERCENT)
        usual = quantity(_roughly(100 * found.usual), Unit.PERCENT)
    else:
        step = Unit.PERCENTAGE_POINTS if unit and unit.is_percent else unit
        size, usual = (
            quantity(abs(found.value - found.neighbour), step),
            quantity(_roughly(found.usual), step),
        )
    if found.value > found.neighbour:
        return Message(
            "{name} jumps by {size} in {period}, where a surprise of {usual} is usual.",
            size=size,
            usual=usual,
            **about,
        )
    return Message(
        "{name} drops by {size} in {period}, where a surprise of {usual} is usual.",
        size=size,
        usual=usual,
        **about,
    )


def _roughly(value: float) -> float:
    return float(f"{value:.2g}")


def wrong_by(decades: int) -> Message:
    factor = f"{10 ** abs(decades):,}" if abs(decades) < 16 else f"1e{abs(decades)}"
    if decades > 0:
        return Message("It looks {factor} times too large, as in another unit.", factor=factor)
    return Message("It looks {factor} times too small, as in another unit.", factor=factor)


def _verdict(found: Break) -> Message:
    match found.kind:
        case Kind.UNIT:
            return wrong_by(found.decades)
        case Kind.GROWTH_RATE:
            return Message("It looks like a growth rate in a column of levels.")
        case Kind.MISSING_CODE:
            return Message("It looks like a code for a missing value.")
        case Kind.SIGN:
            return Message("It seems to have the wrong sign.")
    if found.is_latest:
        return Message("It looks like a slip, or a change of base.")
    if found.last == found.period:
        return Message("It looks like a slip, since the values around it agree.")
    return Message("It looks like a change of base, or a join of two series.")


def _extent(found: Break) -> list[Message]:
    if found.is_latest or found.last == found.period:
        return []
    if found.last is None:
        return [Message("The later values go on from there.")]
    return [Message("That lasts until {period}.", period=found.last)]
