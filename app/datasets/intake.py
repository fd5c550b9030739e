"""Makes vintages: a file is read, given its names, merged, and compared with the one before."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import sqlalchemy as sa

from app.audit.trail import note
from app.datasets import naming
from app.datasets.differences import Merge, SeriesDifference, differences, merged
from app.datasets.reading import read_titled, renamed
from app.datasets.reading.options import Options
from app.datasets.schemas import Preview, VintageSummary, columns_of, inspection_of
from app.datasets.screening import vintage_checks
from app.datasets.service import find_latest, load_data, load_summary, lock_dataset, summary_of
from app.store.database import Database, insert_if_new, now
from app.store.idempotency import Idempotency, Outcome
from app.store.tables import datasets, vintages
from models.checks.uploads import new_breaks
from models.country import profile_of
from models.data.series import Dataset
from models.errors import InputError, listing
from models.messages import Message

_NOTHING = Dataset({})


@dataclass(frozen=True)
class Draft:
    """A vintage to be."""

    data: Dataset
    memory: naming.Memory
    is_repeat: bool
    """Whether it would say nothing new even if its series were the same."""

    def adds_nothing(self, latest: Dataset, changes: list[SeriesDifference]) -> bool:
        return self.is_repeat and not changes and self.data.country == latest.country


Drafter = Callable[[Dataset, naming.Memory], Draft]
"""Takes the latest vintage, which may be empty, and the names remembered with it."""


def _upload(content: bytes, options: Options, merge: Merge | None) -> Drafter:
    """The file is read at once, so that no lock is held meanwhile."""
    read = read_titled(content, options)

    def draft(latest: Dataset, memory: naming.Memory) -> Draft:
        titles = list(read.series)
        recalled = {
            x: name for x, name in naming.recalled(memory, titles).items() if x not in options.names
        }
        names = recalled | options.names
        country = read.country or latest.country
        data = replace(renamed(read, names), country=country, confirmed=latest.confirmed)
        if used := [f"{x} as {name}" for x, name in recalled.items() if x != name]:
            data = replace(
                data, notes=(*data.notes, f"Named as in an earlier upload: {listing(used, 20)}.")
            )
        is_repeat = bool(merge) or data.sha256 == latest.sha256
        if merge and latest.series:
            for title in filter(naming.is_placeholder, titles):
                if title in latest.series and title not in names and data.sha256 != latest.sha256:
                    message = Message(
                        "The dataset's '{title}' may be another series than this file's. Name it "
                        "in `names`, or map it to itself if they are the same.",
                        title=title,
                    )
                    raise InputError("bad-merge", message, "merge")
            data = merged(latest, data, merge)
        return Draft(data, naming.remembered(memory, titles, names), is_repeat)

    return draft


def _latest(connection: sa.Connection, name: str) -> tuple[int, Dataset, naming.Memory]:
    if (row := find_latest(connection, name)) is None:
        return 0, _NOTHING, []
    return (
        row["vintage"],
        load_data(connection, row["id"]),
        load_summary(connection, row["id"]).get("memory", []),
    )


def _with_warnings(data: Dataset, changes: list[SeriesDifference]) -> Dataset:
    return replace(data, notes=(*data.notes, *(x.warning for x in changes if x.warning)))


def preview(
    database: Database, name: str, content: bytes, options: Options, merge: Merge | None
) -> Preview:
    drafter = _upload(content, options, merge)
    with database.read() as connection:
        number, latest, memory = _latest(connection, name)
    draft = drafter(latest, memory)
    changes = differences(latest, draft.data)
    # The upload of a repeat would reply with the latest vintage, and with its checks.
    is_repeat = number and draft.adds_nothing(latest, changes)
    checks = vintage_checks(database, name, number) if is_repeat else new_breaks(latest, draft.data)
    seen = inspection_of(_with_warnings(draft.data, changes))
    return Preview(**dict(seen), differences=changes).with_checks(checks)


def add_vintage(
    database: Database,
    name: str,
    filename: str,
    content: bytes,
    key: str | None = None,
    options: Options | None = None,
    merge: Merge | None = None,
) -> tuple[VintageSummary, bool]:
    """The vintage, and whether it is new."""
    options = options or Options()
    request = content + f"{options.model_dump_json(exclude_defaults=True)} {merge}".encode()
    idempotency = Idempotency(f"datasets/{name}/vintages", key, request)
    return store_draft(
        database, name, filename, content, _upload(content, options, merge), idempotency
    )


def store_draft(
    database: Database,
    name: str,
    filename: str,
    content: bytes,
    drafter: Drafter,
    idempotency: Idempotency,
) -> tuple[VintageSummary, bool]:
    def append() -> Outcome:
        insert_if_new(connection, datasets, name=name, created_at=now(connection))
        # The lock makes simultaneous uploads take their numbers, and merge, in turn.
        dataset_id = lock_dataset(connection, name)
        number, latest, memory = _latest(connection, name)
        draft = drafter(latest, memory)
        changes = differences(latest, draft.data) if number else []
        if number and draft.adds_nothing(latest, changes):
            return {"vintage": number, "created": False}
        data = _with_warnings(draft.data, changes)
        summary = {
            "columns": [column.model_dump() for column in columns_of(data)],
            "notes": data.notes,
            "suggested_names": naming.suggested_names(data.series, profile_of(data)),
            "country": data.country,
            "memory": draft.memory,
        }
        connection.execute(
            vintages.insert()
            .values(dataset_id=dataset_id, number=number + 1, created_at=now(connection))
            .values(filename="".join(filter(str.isprintable, filename))[-200:], size=len(content))
            .values(sha256=hashlib.sha256(content).hexdigest(), simulated=data.simulated)
            .values(summary=summary, series=data.to_bundle().to_bytes(), content=content)
        )
        note(connection, "vintage.upload", f"{name}/{number + 1}")
        return {"vintage": number + 1, "created": True}

    with database.write() as connection:
        outcome = idempotency.once(connection, append)
    with database.read() as connection:
        stored = summary_of(connection, name, outcome["vintage"])
    return stored.with_checks(vintage_checks(database, name, stored.vintage)), outcome["created"]
