"""A program written against a release finds every route, parameter and field that it used."""

import json

import pytest

from app.api import create_app
from app.runs.tasks import Tasks
from app.settings import Settings
from app.store.database import Database
from app.store.schema import migrate
from tests.releases.promises import api_breaks, engine_breaks
from tests.support.service import Client, local_client


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    settings = Settings(home=tmp_path_factory.mktemp("home"))
    database = Database(settings)
    migrate(database)
    with local_client(create_app(Tasks(database, None, settings))) as http:
        yield Client(http)
    database.close()


def test_every_route_parameter_and_field_is_kept(release, api):
    released = json.loads((release / "openapi.json").read_bytes())
    assert list(api_breaks(released, api.get("/openapi.json"))) == []


def test_every_engine_and_spec_field_is_kept(release, api):
    released = json.loads((release / "engines.json").read_bytes())
    assert list(engine_breaks(released, api.get("/v1/engines"))) == []
