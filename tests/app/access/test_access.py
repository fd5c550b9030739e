import json
import re

import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

from app.access.keys import create_key
from app.access.schemas import KeyRequest
from app.api import create_app
from app.runs.tasks import Tasks
from app.store.tables import api_keys
from tests.support.rounds import STEPS, economy, runs_of
from tests.support.service import Client, Service, local_client, problem

ROLES = ("viewer", "analyst", "admin")
# Written out, and not read from the routes, so that a new route fails until it has been placed.
LEAST_ROLE = {
    None: "GET /healthz, GET /readyz, GET /metrics",
    "viewer": """GET /me, GET /engines, GET /datasets, GET /datasets/{name},
        GET /datasets/{name}/differences, GET /datasets/{name}/vintages/{number},
        GET /datasets/{name}/vintages/{number}/file, GET /rounds, GET /rounds/template,
        GET /rounds/latest, GET /rounds/{id}, GET /rounds/{id}/headlines, GET /rounds/{id}/export,
        GET /runs/{id}, GET /runs/{id}/result""",
    "analyst": """POST /datasets/{name}/preview, POST /datasets/{name}/vintages, POST /runs,
        GET /runs, GET /runs/{id}/events, POST /runs/{id}/cancel, POST /runs/{id}/repeat,
        POST /models, GET /models, GET /models/{name}, POST /scenarios, GET /scenarios,
        GET /scenarios/comparison, POST /revisions, POST /rounds, POST /rounds/{id}/retry,
        POST /rounds/{id}/cancel, POST /rounds/{id}/publish,
        POST /datasets/{name}/confirmations, GET /datasets/{name}/confirmations,
        DELETE /datasets/{name}/confirmations/{id}""",
    "admin": """POST /keys, GET /keys, DELETE /keys/{name}, GET /audit, POST /sources, GET /sources,
        GET /sources/{name}, DELETE /sources/{name}, POST /schedules, GET /schedules,
        GET /schedules/{name}, DELETE /schedules/{name}, POST /webhooks, GET /webhooks,
        GET /webhooks/{name}, DELETE /webhooks/{name}""",
}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def make_keys(database):
    return {x: bearer(create_key(database, KeyRequest(name=x, role=x)).key) for x in ROLES}


def a_round(api, settle, publish):
    link = api.start_round({"bvar": STEPS["bvar"]})
    settle()
    return (api.http.post(f"{link}/publish") if publish else api.http.get(link)).json()


def test_every_route_under_every_role(loaded, database, settle):
    round_ = a_round(loaded, settle, publish=True)
    callers = {None: {}, "unknown": bearer("alishan_unknown"), **make_keys(database)}
    least = {x.strip(): role for role, routes in LEAST_ROLE.items() for x in routes.split(",")}
    for path, operations in loaded.get("/openapi.json")["paths"].items():
        found = round_["id"] if "rounds" in path else runs_of(round_)["bvar"]
        address = path.format(id=found, name="data", number=1)
        for method, operation in operations.items():
            needed = least.pop(f"{method.upper()} {path.removeprefix('/v1')}")
            assert operation.get("x-role") == needed
            for role, headers in callers.items():
                reply = loaded.http.request(method, address, headers=headers)
                if needed and role not in ROLES:
                    problem(reply, 401, "bad-key" if role else "key-required")
                    assert reply.headers["WWW-Authenticate"] == "Bearer"
                elif needed and ROLES.index(role) < ROLES.index(needed):
                    problem(reply, 403, "forbidden")
                else:
                    assert reply.status_code not in (401, 403, 500), (method, path, role)
                    assert str(reply.status_code) in operation["responses"], (method, path)
    assert least == {}


def test_a_viewer_learns_nothing_of_a_draft(loaded, database, settle):
    published, draft = (a_round(loaded, settle, publish) for publish in (True, False))
    keys, run = make_keys(database), runs_of(draft)["bvar"]
    paths = [f"/v1/rounds/{draft['id']}{x}" for x in ("", "/headlines", "/export")]
    paths += [f"/v1/runs/{run}{x}" for x in ("", "/result", "/result?format=csv")]
    for path in paths:
        reply = loaded.http.get(path, headers=keys["analyst"])
        assert reply.status_code == 200
        assert "private" in reply.headers["Cache-Control"]
        held = {"If-None-Match": reply.headers.get("ETag", "*")}
        problem(loaded.http.get(path, headers=keys["viewer"] | held), 403, "forbidden")
    loaded.http.headers.update(keys["viewer"])
    problem(loaded.http.get("/v1/runs/nothing"), 403, "forbidden")
    assert [x["id"] for x in loaded.get("/v1/rounds")["items"]] == [published["id"]]
    assert loaded.get("/v1/rounds", draft=True)["items"] == []
    assert loaded.get("/v1/rounds/latest")["id"] == published["id"]
    loaded.http.post(f"/v1/rounds/{draft['id']}/publish", headers=keys["analyst"])
    assert [loaded.http.get(path).status_code for path in paths] == [200] * len(paths)


def test_a_key_is_shown_once_stored_hashed_and_refused_once_revoked(api, database):
    assert api.get("/v1/me") == {"name": "local user", "role": "admin", "has_key": False}
    body, once = {"name": "boss", "role": "admin"}, {"Idempotency-Key": "k"}
    key = api.http.post("/v1/keys", json=body, headers=once).json()["key"]
    problem(api.http.get("/v1/me"), 401, "key-required")
    api.http.headers.update(bearer(key))
    assert api.http.post("/v1/keys", json=body, headers=once).json()["key"] is None
    problem(api.http.post("/v1/keys", json=body), 409, "name-taken")
    with database.read() as connection:
        tables = api_keys.metadata.tables.values()
        assert key not in repr([connection.execute(sa.select(x)).all() for x in tables])
    assert api.http.delete("/v1/keys/boss").status_code == 204
    problem(api.http.get("/v1/me"), 401, "bad-key")
    # With every key revoked the service stays shut, also after a restart.
    restarted = local_client(create_app(api.http.app.state.tasks))
    problem(restarted.get("/v1/me"), 401, "key-required")


def test_with_no_keys_only_a_local_caller_is_served(api, database):
    for host in ("127.0.0.1:8000", "localhost", "[::1]:8000", "[::1]"):
        own = {"Host": host, "Origin": f"http://{host}"}
        assert api.http.get("/v1/me", headers=own).status_code == 200
    foreign = [{"Host": x} for x in ("bank.example", "127.0.0.1.bank.example:80", "")]
    foreign += [{"Origin": x} for x in ("http://bank.example", "http://127.0.0.1:9", "null")]
    for headers in foreign:
        for path in ("/", "/healthz", "/v1/datasets"):
            problem(api.http.get(path, headers=headers), 403, "not-local")
        problem(api.upload("data", economy(), headers=headers), 403, "not-local")
    # In this process: the address is only what the app is told about its caller.
    remote = TestClient(api.http.app, base_url="http://127.0.0.1", client=("192.0.2.1", 1))
    assert "another machine" in problem(remote.get("/v1/me"), 403, "not-local")
    headers = make_keys(database)["viewer"] | {"Host": "bank.example"}
    assert remote.get("/v1/me", headers=headers).json()["name"] == "viewer"


def test_a_dashboard_on_another_origin_needs_to_be_named(tasks):
    allowed = {"allowed_origins": "https://board.example, https://desk.example"}
    settings = tasks.settings.model_copy(update=allowed)
    http = local_client(create_app(Tasks(tasks.database, tasks.broker, settings)))
    asking = {
        "Access-Control-Request-Method": "GET",
        "Access-Control-Request-Headers": "authorization",
    }
    problem(
        http.options("/v1/me", headers=asking | {"Origin": "https://desk.example"}),
        403,
        "not-local",
    )
    make_keys(tasks.database)
    for origin, expected in (("https://desk.example",) * 2, ("https://other.example", None)):
        reply = http.options("/v1/me", headers=asking | {"Origin": origin})
        assert reply.headers.get("Access-Control-Allow-Origin") == expected


def test_the_trail_says_who_uploaded_ran_cancelled_and_published_what(api, database, settle):
    keys = make_keys(database)
    api.http.headers.update(keys["analyst"])
    request = api.upload("data", economy()).headers["X-Request-ID"]
    api.upload("data", b"not data")
    run = api.submit()
    api.http.post(f"/v1/runs/{run}/cancel", headers=keys["admin"])
    round_ = a_round(api, settle, publish=True)
    api.http.headers.update(keys["admin"])
    entries = api.get("/v1/audit")["items"][::-1]
    assert [(x["actor"], x["action"], x["subject"]) for x in entries] == [
        *(("command line", "key.create", role) for role in ROLES),
        ("analyst", "vintage.upload", "data/1"),
        ("analyst", "run.submit", run),
        ("admin", "run.cancel", run),
        ("analyst", "round.start", round_["id"]),
        (f"round {round_['id']}", "run.submit", runs_of(round_)["bvar"]),
        ("analyst", "round.publish", round_["id"]),
    ]
    assert entries[3]["request"] == request
    assert len(api.get("/v1/audit", subject=run, actor="admin")["items"]) == 1


def test_each_key_has_its_own_limit_on_queued_runs(loaded, tasks, work):
    settings = tasks.settings.model_copy(update={"max_queued_runs": 2})
    api = Client(local_client(create_app(Tasks(tasks.database, tasks.broker, settings))))
    keys = make_keys(tasks.database)
    replies = [api.post("chains", headers=keys["analyst"]) for _ in range(3)]
    assert [reply.status_code for reply in replies] == [202, 202, 429]
    assert replies[-1].headers["Retry-After"]
    assert api.post("chains", headers=keys["admin"]).json()["submitted_by"] == "admin"
    work()
    assert api.post("chains", headers=keys["analyst"]).status_code == 202


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_it_does_not_listen_beyond_loopback_without_a_key(tmp_path, host):
    done = Service(tmp_path).command("serve", "--host", host, "--port", "0")
    assert done.returncode == 2
    assert "alishan keys create" in done.stderr


def test_keys_by_command_and_requests_in_the_log(tmp_path):
    with Service(tmp_path) as service:
        http = service.serve().http
        key = service.command("keys", "create", "desk", "--role", "analyst").stdout
        assert re.fullmatch(r"alishan_[\w-]{43}\n", key)
        assert service.command("keys", "create", "desk", "--role", "admin").returncode == 2
        problem(http.get("/v1/runs"), 401, "key-required")
        http.headers.update(bearer(key.strip()))
        service.upload("data", economy())
        run = service.post(headers={"X-Request-ID": "mine-1"}, draws=0).json()["id"]
        assert service.command("keys", "revoke", "desk").returncode == 0
        problem(http.get("/v1/runs"), 401, "bad-key")
        assert json.loads(service.command("keys", "list").stdout)["revoked_at"]
    log = service.api.log.read_text()
    accepted, served = (json.loads(x) for x in log.splitlines() if '"mine-1"' in x)
    assert (accepted["run"], served["caller"], served["status"]) == (run, "desk", 202)
    assert key.strip() not in log
