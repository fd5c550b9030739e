import re

from app.api import create_app
from app.runs.tasks import Tasks
from app.settings import Settings
from app.store.database import Database
from models.registry import ENGINES
from models.running import prepare
from tests.support.servers import free_port
from tests.support.service import local_client, problem


def test_the_docs_load_nothing_from_outside(api):
    page = api.http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    assert "://" not in page
    assert all(api.http.get(asset).status_code == 200 for asset in assets)


def test_every_reply_is_typed_and_every_error_is_a_problem(api):
    document = api.http.get("/openapi.json")
    schemas = document.json()["components"]["schemas"]
    assert set(re.findall(r'#/components/schemas/([^"]+)', document.text)) == set(schemas)
    for path, operations in document.json()["paths"].items():
        for operation in operations.values():
            for status, reply in operation["responses"].items():
                content = reply.get("content", {})
                if status >= "400":
                    assert list(content) == ["application/problem+json"], path
                elif "application/json" in content:
                    assert "$ref" in content["application/json"]["schema"], path


def test_the_documents_examples_run(api, work, simulated_file):
    api.upload("taiwan", simulated_file.read_bytes())
    request = api.http.get("/openapi.json").json()["paths"]["/v1/runs"]["post"]["requestBody"]
    examples = request["content"]["application/json"]["examples"].values()
    ids = [api.http.post("/v1/runs", json=example["value"]).json()["id"] for example in examples]
    work()
    assert len(ids) > 1
    assert all(api.result(run_id)["series"] for run_id in ids)


def test_engines_are_listed_with_the_defaults_of_an_empty_spec(api, simulated):
    engines = api.http.get("/v1/engines").json()["items"]
    assert [engine["name"] for engine in engines] == list(ENGINES)
    for engine in engines:
        assert set(engine["defaults"]) == set(engine["schema"]["properties"])
        assert engine["schema"]["additionalProperties"] is False
        given, empty = (prepare(engine["name"], x, simulated) for x in (engine["defaults"], {}))
        assert given.spec == empty.spec


def test_an_unknown_route_and_a_fault_are_problems(tasks, monkeypatch):
    monkeypatch.setattr("app.runs.service.list_runs", lambda *_: 1 / 0)
    http = local_client(create_app(tasks))
    assert "GET /v1/nothing" in problem(http.get("/v1/nothing"), 404, "not-found")
    problem(http.get("/v1/runs"), 500, "internal-error")


def test_a_database_that_is_down_is_a_503():
    settings = Settings(database_url=f"postgresql://user:secret@127.0.0.1:{free_port()}/none")
    http = local_client(create_app(Tasks(Database(settings), None, settings)))
    assert http.get("/healthz").status_code == 200
    for path in ("/readyz", "/v1/runs"):
        assert "secret" not in problem(http.get(path), 503, "database-unavailable")
