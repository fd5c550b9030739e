"""Stores and finds schedules. All that could stop one is looked for when it is saved."""

from datetime import timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from app.audit.trail import note
from app.datasets.service import find_latest, require_vintage
from app.rounds import template
from app.rounds.defaults import default_round_on
from app.schedules.schemas import Firing, Schedule, StoredSchedule
from app.schedules.times import due_times, refuse_bad_times
from app.sources.service import has_sources
from app.store.database import Database, insert_if_new, now
from app.store.idempotency import Idempotency, Outcome
from app.store.named import find_named
from app.store.paging import Page, Paging
from app.store.tables import firings, schedules
from models.errors import InputError
from models.messages import Message


def put_schedule(
    database: Database, schedule: Schedule, key: str | None = None
) -> tuple[StoredSchedule, bool]:
    """One of the same name is replaced. Returns whether there was none."""
    _check(database, schedule)

    def put() -> Outcome:
        note(connection, "schedule.save", schedule.name)
        latest = find_latest(connection, schedule.dataset)
        due = schedule.cron and next(due_times(schedule.cron, schedule.timezone, now(connection)))
        row = {
            "definition": schedule.model_dump(exclude_defaults=True),
            "due_at": due,
            "last_vintage": latest["vintage"] if latest else 0,
        }
        if insert_if_new(connection, schedules, name=schedule.name, **row):
            return {"created": True}
        stored = find_named(connection, schedules, schedule.name, lock=True)
        before = Schedule.model_validate(stored["definition"])
        # Saving it again must not lose a time or a vintage that is about to fire.
        if (before.cron, before.timezone) == (schedule.cron, schedule.timezone):
            del row["due_at"]
        if before.dataset != schedule.dataset:
            connection.execute(firings.delete().where(firings.c.schedule_id == stored["id"]))
        elif before.on_new_vintage:
            del row["last_vintage"]
        connection.execute(schedules.update().where(schedules.c.id == stored["id"]).values(row))
        return {"created": False}

    with database.write() as connection:
        idempotency = Idempotency("schedules", key, schedule.model_dump_json().encode())
        created = idempotency.once(connection, put)["created"]
        return get_schedule(connection, schedule.name), created


def _check(database: Database, schedule: Schedule) -> None:
    with database.read() as connection:
        refuse_bad_times(schedule.cron, schedule.timezone, now(connection))
        has_own = has_sources(connection, schedule.dataset)
        if schedule.pull and not has_own:
            message = Message("'{dataset}' has no sources.", dataset=schedule.dataset)
            raise InputError("no-sources", message, "pull")
        latest = find_latest(connection, schedule.dataset)
        if not (latest or has_own):
            require_vintage(connection, schedule.dataset, None)
        steps = schedule.steps
        if not steps and latest:
            steps = default_round_on(connection, schedule.dataset, None).steps
    steps = steps or template.default_template().steps
    template.check_shape(database, steps)
    if latest:
        template.check_on_data(database, steps, schedule.dataset, latest["vintage"])


def _shown(connection: sa.Connection, row: sa.RowMapping) -> StoredSchedule:
    schedule, coming = Schedule.model_validate(row["definition"]), []
    if schedule.cron and row["due_at"]:
        times = due_times(schedule.cron, schedule.timezone, row["due_at"] - timedelta(seconds=1))
        coming = [x.astimezone(ZoneInfo(schedule.timezone)) for x in islice(times, 5)]
    query = sa.select(firings, firings.c.held_until.is_not(None).label("pending"))
    query = query.where(firings.c.schedule_id == row["id"]).order_by(firings.c.id.desc()).limit(20)
    fired = [Firing.model_validate(x) for x in connection.execute(query).mappings()]
    return StoredSchedule(**dict(schedule), next=coming, firings=fired)


def get_schedule(connection: sa.Connection, name: str) -> StoredSchedule:
    return _shown(connection, find_named(connection, schedules, name))


def list_schedules(connection: sa.Connection, paging: Paging) -> Page[StoredSchedule]:
    query = sa.select(schedules)
    return paging.fetch(connection, query, schedules.c.id, lambda row: _shown(connection, row))


def delete_schedule(database: Database, name: str) -> None:
    with database.write() as connection:
        schedule = find_named(connection, schedules, name, lock=True)["id"]
        connection.execute(firings.delete().where(firings.c.schedule_id == schedule))
        connection.execute(schedules.delete().where(schedules.c.id == schedule))
        note(connection, "schedule.delete", name)
