"""`alishan keys`"""

import sys

from app.access import keys
from app.access.schemas import KeyRequest
from app.cli.service import ready_database
from app.problems import Refusal
from app.store.paging import Paging
from models.errors import InputError
from models.specs import parse_spec


def create_key(name: str, role: str) -> None:
    request = parse_spec(KeyRequest, {"name": name, "role": role})
    with ready_database() as database:
        try:
            key = keys.create_key(database, request).key
        except Refusal as error:
            raise InputError(error.code, error.message) from None
    print(key)
    if sys.stdout.isatty():
        print("It is not shown again. Send it as 'Authorization: Bearer KEY'.", file=sys.stderr)


def list_keys() -> None:
    with ready_database() as database, database.read() as connection:
        found = keys.list_keys(connection, Paging(limit=1_000_000)).items
    for key in reversed(found):
        print(key.model_dump_json())


def revoke_key(name: str) -> None:
    with ready_database() as database:
        try:
            keys.revoke_key(database, name)
        except Refusal as error:
            raise InputError(error.code, error.message) from None
    print(f"The key '{name}' is revoked.", file=sys.stderr)
