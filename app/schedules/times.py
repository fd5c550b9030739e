"""The times that a cron line means in a time zone."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from models.errors import InputError, suggest
from models.messages import Message


@cache
def _zones() -> set[str]:
    """Some systems list their own setting, which two schedulers need not share."""
    return available_timezones() - {"localtime"}


def due_times(cron: str, zone: str, after: datetime) -> Iterator[datetime]:
    return (moment.astimezone(UTC) for moment in CronSim(cron, after.astimezone(ZoneInfo(zone))))


def refuse_bad_times(cron: str | None, zone: str, moment: datetime) -> None:
    if zone not in _zones():
        message = Message(
            "No time zone is named {zone!r}. {hint}",
            zone=zone,
            hint=suggest(zone, sorted(_zones()), 3),
        )
        raise InputError("bad-schedule", message, "timezone")
    if cron is None:
        return
    form = Message("Write minute, hour, day, month and weekday, such as '0 8 5 2,5,8,11 *'.")
    try:
        if len(cron.split()) != 5:
            raise CronSimError(Message("It needs five fields"))
        if next(due_times(cron, zone, moment), None) is None:
            raise CronSimError(Message("It is never due"))
    except (CronSimError, ValueError) as error:
        message = Message("{reason}. {form}", reason=error.args[0], form=form)
        raise InputError("bad-schedule", message, "cron") from None
