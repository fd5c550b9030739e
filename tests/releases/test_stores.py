"""What a release stored is served as that release served it, from either database."""

import csv
import io
import re
from contextlib import closing

import pytest
from jsonschema_rs import validator_for
from python_calamine import CalamineWorkbook

from app.store.database import Database
from tests.releases.promises import reply_breaks
from tests.releases.record import reply_at, unpack_store
from tests.releases.upgrading import key_digests, released_replies, released_runs, upgraded

ROUTES = ["store on sqlite", "backup on sqlite", "store on postgres", "backup on postgres"]
# Exports are made from the stored JSON, which every route is shown to keep.
ONCE = pytest.mark.parametrize("service", ROUTES[:1], indirect=True)


@pytest.fixture(scope="module", params=ROUTES)
def service(release, request, tmp_path_factory):
    with upgraded(release, request.param, request, tmp_path_factory.mktemp("release")) as service:
        yield service


def without_built_in_updates(path, reply):
    """A release may add built-in models, and new versions of them."""
    if path.startswith("/v1/models?"):
        return reply | {"items": [x for x in reply["items"] if not x["built_in"]]}
    if path.startswith("/v1/models/") and reply["built_in"]:
        return reply | {"latest": None}
    return reply


def sheets_of(reply):
    assert reply.status_code == 200, reply.text
    return CalamineWorkbook.from_filelike(io.BytesIO(reply.content)).sheet_names


def test_every_reply_is_the_releases(release, service):
    breaks = []
    for path, released in released_replies(release).items():
        pair = (without_built_in_updates(path, x) for x in (released, reply_at(service.http, path)))
        breaks += reply_breaks(*pair, path)
    assert breaks == []


def reply_validator(document, path):
    """For the JSON that the OpenAPI document promises at this path."""
    path = path.partition("?")[0]
    routes = [x for x in document["paths"] if re.fullmatch(re.sub(r"{\w+}", "[^/]+", x), path)]
    operation = document["paths"][min(routes, key=lambda route: route.count("{"))]["get"]
    schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
    return validator_for(schema | {"components": document["components"]})


@ONCE
def test_what_the_release_stored_and_served_fits_todays_openapi(release, service):
    """So no field that has been added since is marked as required."""
    document, faults = service.get("/openapi.json"), set()
    for path, released in released_replies(release).items():
        if not path.endswith(("/file", "/events")):
            # Of a result, only the digest was recorded.
            reply = service.http.get(path).json() if path.endswith("/result") else released
            faults |= {
                (path, x.message) for x in reply_validator(document, path).iter_errors(reply)
            }
    assert faults == set()


def test_keys_keep_their_secrets_and_are_still_asked_for(release, service, tmp_path):
    with closing(Database(unpack_store(release, tmp_path))) as released:
        assert service.key_digests == key_digests(released)
    assert service.http.get("/v1/runs", headers={"Authorization": ""}).status_code == 401


@ONCE
def test_every_result_is_exported_with_its_numbers(release, service):
    runs = released_runs(release)
    for run in runs:
        path = f"/v1/runs/{run['id']}/result"
        text = service.http.get(path, params={"format": "csv"}).content.decode("utf-8-sig")
        exported = {
            (row["series"], row["period"]): float(row["value"]) if row["value"] else None
            for row in csv.DictReader(io.StringIO(text))
        }
        assert exported == {
            (name, period): value
            for name, series in service.get(path)["series"].items()
            for period, value in zip(series["periods"], series["values"], strict=True)
        }
    for run in {run["engine"]: run for run in runs}.values():
        path = f"/v1/runs/{run['id']}/result"
        sheets = sheets_of(service.http.get(path, params={"format": "xlsx"}))
        assert {"series", "checks", *(x[:31] for x in service.get(path)["tables"])} <= set(sheets)


@ONCE
def test_the_published_round_has_its_report_and_workbook(release, service):
    headlines = released_replies(release)["/v1/rounds/latest"]
    path = f"/v1/rounds/{headlines['id']}/export"
    for language in ("en", "zh-Hant"):
        report = service.http.get(path, params={"format": "html", "language": language})
        assert report.status_code == 200, report.text
        assert headlines["name"] in report.text
        for growth in headlines["series"]["gdp.annual"]["values"]:
            assert f">{growth:.2f}<" in report.text
    sheets = {f"{number} {step['name']}" for number, step in enumerate(headlines["steps"], 1)}
    assert sheets <= set(sheets_of(service.http.get(path)))
