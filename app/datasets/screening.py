"""The likely slips that a stored vintage added to the one before it.

They are worked out when they are asked for, and not stored. So they follow the dataset's
confirmations as those come and go, and an upload holds no lock while it is screened.
"""

from dataclasses import replace

from app.datasets.service import find_vintage, load_confirmed, load_data
from app.recent import Recent
from app.store.database import Database
from models.checks.uploads import new_breaks
from models.data.series import Dataset
from models.results import Check

_screened = Recent[list[Check]](256)


def vintage_checks(database: Database, name: str, number: int) -> list[Check]:
    def screen() -> list[Check]:
        with database.read() as connection:
            earlier = find_vintage(connection, name, number - 1) if number > 1 else None
            before = load_data(connection, earlier["id"]) if earlier else Dataset({})
            data = load_data(connection, vintage["id"])
        return new_breaks(before, replace(data, confirmed=confirmed))

    with database.read() as connection:
        vintage = find_vintage(connection, name, number)
        confirmed = load_confirmed(connection, vintage["id"])
    return _screened.get(repr((dict(vintage), confirmed)), screen)
