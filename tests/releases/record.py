"""Writes a release folder's `replies.json.xz`. Run it with the Python of that very release.

It imports nothing from the tests, which an installed release does not have.
"""

import hashlib
import json
import lzma
import sys
import tempfile
from pathlib import Path

import sqlalchemy as sa
from fastapi.testclient import TestClient

from app.api import create_app
from app.runs.tasks import Tasks
from app.settings import Settings
from app.store.database import Database

SECRET = "alishan_stands-in-for-the-stored-key"
AUTHORISED = {"Authorization": f"Bearer {SECRET}"}


def unpack_store(folder, home):
    """Makes `home` an ALISHAN_HOME with the release's embedded store, and returns its settings."""
    home.mkdir(exist_ok=True)
    packed = (folder / "alishan.sqlite.xz").read_bytes()
    (home / "alishan.sqlite").write_bytes(lzma.decompress(packed))
    return Settings(home=home)


def swap_secret(database):
    """Gives the stored key `SECRET`, since a store keeps only the digest of the real one."""
    update = sa.text("UPDATE api_keys SET sha256 = :digest WHERE name = 'fixture'")
    with database.write() as connection:
        connection.execute(update, {"digest": hashlib.sha256(SECRET.encode()).hexdigest()})


def reply_at(http, path):
    """The reply as JSON. One that must stay the same to the byte is given as its digest."""
    reply = http.get(path)
    assert reply.status_code == 200, (path, reply.text)
    if path.endswith(("/result", "/file")):
        return hashlib.sha256(reply.content).hexdigest()
    if path.endswith("/events"):
        return [json.loads(x[5:]) for x in reply.text.splitlines() if x.startswith("data:")]
    return reply.json()


def all_replies(http):
    replies = {}

    def get(path):
        replies[path] = reply_at(http, path)
        return replies[path]

    def listed(kind):
        page = get(f"/v1/{kind}?limit=100")
        assert page["next"] is None
        return page["items"]

    for run in listed("runs"):
        for part in ("", "/result", "/events"):
            get(f"/v1/runs/{run['id']}{part}")
    for scenario in listed("scenarios"):
        get(f"/v1/scenarios/comparison?run={scenario['id']}")
    for round_ in listed("rounds"):
        for part in ("", "/headlines"):
            get(f"/v1/rounds/{round_['id']}{part}")
    for dataset in listed("datasets"):
        path = f"/v1/datasets/{dataset['name']}"
        for vintage in get(path)["vintages"]:
            for part in ("", "/file"):
                get(f"{path}/vintages/{vintage['vintage']}{part}")
    for model in listed("models"):
        get(f"/v1/models/{model['name']}?version={model['version']}")
    for kind in ("schedules", "sources", "webhooks"):
        for item in listed(kind):
            get(f"/v1/{kind}/{item['name']}")
    listed("keys")
    listed("audit")
    get("/v1/rounds/latest")
    get("/v1/me")
    return replies


def record(folder):
    with tempfile.TemporaryDirectory() as home:
        settings = unpack_store(folder, Path(home))
        database = Database(settings)
        swap_secret(database)
        app = create_app(Tasks(database, None, settings))
        with TestClient(app, base_url="http://127.0.0.1", headers=AUTHORISED) as http:
            replies = all_replies(http)
        database.close()
    (folder / "replies.json.xz").write_bytes(lzma.compress(json.dumps(replies).encode()))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
