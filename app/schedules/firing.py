"""Fires schedules, in two moves that each commit on their own.

A due time or a new vintage first becomes a firing, whose row is unique. A scheduler then takes it
for a while, pulls, and marks it done in the transaction that makes its round. So each fires once,
however many schedulers there are, and wherever one stops.
"""

from collections import deque
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, takewhile
from zoneinfo import ZoneInfo

import sqlalchemy as sa
import structlog

from app.audit.trail import acting_as
from app.datasets.screening import vintage_checks
from app.datasets.service import find_latest
from app.rounds.checks import note_of
from app.rounds.schemas import RoundRequest
from app.rounds.service import insert_round
from app.runs.schemas import Status
from app.schedules.schemas import Schedule
from app.schedules.times import due_times
from app.settings import Settings
from app.sources.fetching import longest_fetch
from app.sources.pulling import pull
from app.sources.service import configured
from app.store.database import Database, Row, insert_if_new, now
from app.store.tables import firings, rounds, schedules
from models.errors import AlishanError

MOST_RUNNING = 3
"""A firing waits while its schedule has this many rounds running, so none floods the queue."""
MOST_MISSED = 100
"""Of the due times that passed in an outage, the latest this many are recorded."""

log = structlog.get_logger(__name__)


def fire_schedules(database: Database, settings: Settings, moment: datetime | None = None) -> None:
    """`moment` is the time by the calendar, which is the database's unless it is given."""
    with database.read() as connection:
        moment = moment or now(connection)
        rows = connection.execute(sa.select(schedules).order_by(schedules.c.id)).all()
        due = [row.id for row in rows if _causes(connection, row, moment)[0]]
    for schedule_id in due:
        with database.write() as connection:
            if row := _lock(connection, schedule_id):
                _record(connection, row, moment)
    with database.read() as connection:
        free = sa.select(firings).where(firings.c.held_until <= now(connection))
        pending = connection.execute(free.order_by(firings.c.id)).all()
    # Due times that were missed together would make the same round, so they share one.
    groups: dict[tuple[int, int | None], list[Row]] = {}
    for firing in pending:
        groups.setdefault((firing.schedule_id, firing.vintage), []).append(firing)
    for group in groups.values():
        _carry_out(database, settings, group)


def _lock(connection: sa.Connection, schedule_id: int) -> Row | None:
    query = sa.select(schedules).where(schedules.c.id == schedule_id)
    return connection.execute(query.with_for_update()).first()


def _causes(
    connection: sa.Connection, row: Row, moment: datetime
) -> tuple[list[dict[str, object]], dict[str, object]]:
    """The firings that are due, and how far the schedule will then have got."""
    schedule = Schedule.model_validate(row.definition)
    causes: list[dict[str, object]] = []
    reached: dict[str, object] = {}
    if schedule.cron and row.due_at and row.due_at <= moment:
        times = chain([row.due_at], due_times(schedule.cron, schedule.timezone, row.due_at))
        causes += [{"due_at": x} for x in deque(takewhile(moment.__ge__, times), MOST_MISSED)]
        reached["due_at"] = next(due_times(schedule.cron, schedule.timezone, moment), None)
    if schedule.on_new_vintage and (latest := find_latest(connection, schedule.dataset)):
        causes += [{"vintage": x + 1} for x in range(row.last_vintage, latest["vintage"])]
        reached["last_vintage"] = latest["vintage"]
    return causes, reached


def _record(connection: sa.Connection, row: Row, moment: datetime) -> None:
    causes, reached = _causes(connection, row, moment)
    stamps = dict.fromkeys(("created_at", "held_until"), now(connection))
    for cause in causes:
        insert_if_new(connection, firings, schedule_id=row.id, **cause, **stamps)
    if causes:
        connection.execute(schedules.update().where(schedules.c.id == row.id).values(reached))


@dataclass
class _Hold:
    """A scheduler's claim on some firings. If it stops, the claim runs out and another acts."""

    database: Database
    group: list[Row]
    until: datetime | None = None

    def update(self, connection: sa.Connection, **values: object) -> bool:
        """False if another scheduler has them, or they are done."""
        _lock(connection, self.group[0].schedule_id)
        held = firings.c.held_until
        free = held == self.until if self.until else held <= now(connection)
        own = firings.update().where(firings.c.id.in_([x.id for x in self.group]), free)
        return bool(connection.execute(own.values(values)).rowcount)

    def extend(self, seconds: float) -> bool:
        with self.database.write() as connection:
            until = now(connection) + timedelta(seconds=seconds)
            if held := self.update(connection, held_until=until):
                self.until = until
        return held


def _count_running(connection: sa.Connection, schedule_id: int) -> int:
    own = (rounds.c.schedule == schedules.c.name) & (schedules.c.id == schedule_id)
    query = sa.select(sa.func.count()).select_from(rounds.join(schedules, own))
    return connection.execute(query.where(rounds.c.status == Status.RUNNING)).scalar_one()


def _carry_out(database: Database, settings: Settings, group: list[Row]) -> None:
    last, hold = group[-1], _Hold(database, group)
    with database.read() as connection:
        stored = sa.select(schedules.c.definition).where(schedules.c.id == last.schedule_id)
        definition = connection.scalar(stored)
        is_behind = _count_running(connection, last.schedule_id) >= MOST_RUNNING
    if definition is None or is_behind or not hold.extend(settings.lease_seconds):
        return
    schedule = Schedule.model_validate(definition)
    faults: list[str] = []
    vintage = last.vintage
    with acting_as(f"schedule {schedule.name}"):
        if schedule.pull and last.due_at:
            faults, vintage = _pull(database, settings, schedule.dataset, hold)
        slips = _slips(database, schedule.dataset, vintage) if schedule.pull and vintage else []
        with database.write() as connection:
            if hold.update(connection, error=None):
                outcome = _start_round(connection, schedule, last, faults, slips)
                hold.update(connection, held_until=None, **outcome)
                log.info("schedule fired", schedule=schedule.name, **outcome)


def _pull(
    database: Database, settings: Settings, dataset: str, hold: _Hold
) -> tuple[list[str], int | None]:
    """What went wrong, and the vintage that was made, if any. The round goes ahead regardless."""
    if not (sources := configured(database, dataset)):
        return ["Nothing was pulled, because the dataset no longer has sources."], None
    seconds = settings.lease_seconds + longest_fetch(settings)
    try:
        pulled = pull(database, settings, dataset, sources, lambda: hold.extend(seconds))
    except (sa.exc.OperationalError, sa.exc.TimeoutError):
        raise
    except AlishanError as error:
        return [f"The pull failed: {error}"], None
    except Exception as error:
        # Left pending, the firing would meet the same reply for ever, and start no round.
        log.exception("a pull failed", dataset=dataset)
        kind = type(error).__name__
        return [f"The pull failed, by a fault in Alishan ({kind}). See the log."], None
    faults = [f"The source {name} failed: {reason}" for name, reason in pulled.errors.items()]
    return faults, pulled.vintage if pulled.created else None


def _slips(database: Database, dataset: str, vintage: int) -> list[str]:
    """Nobody reads the reply to a scheduled pull, so its round's notes carry these."""
    try:
        return [note_of(check) for check in vintage_checks(database, dataset, vintage)]
    except (sa.exc.OperationalError, sa.exc.TimeoutError):
        raise
    except Exception:
        # Left pending, the firing would meet the same fault for ever.
        log.exception("a vintage could not be screened", dataset=dataset, vintage=vintage)
        return ["The new data could not be screened for slips. See the log."]


def _start_round(
    connection: sa.Connection, schedule: Schedule, firing: Row, faults: list[str], slips: list[str]
) -> dict[str, str | None]:
    if schedule.on_new_vintage and firing.due_at:
        return {"round": None, "error": " ".join(faults) or None}
    when = f"vintage {firing.vintage}"
    if firing.due_at:
        when = f"{firing.due_at.astimezone(ZoneInfo(schedule.timezone)):%Y-%m-%d %H:%M}"
    request = RoundRequest(
        dataset=schedule.dataset,
        vintage=firing.vintage,
        name=f"{schedule.name}, {when}",
        steps=schedule.steps,
    )
    try:
        made = insert_round(connection, request, schedule.name, [*faults, *slips])
    except AlishanError as error:
        return {"round": None, "error": " ".join([*faults, str(error)])}
    return {"round": made, "error": " ".join(faults) or None}
