"""The whole service as real processes: embedded, and on Postgres with Celery on Redis."""

import json

import psutil
import pytest

from models.data.periods import Period
from models.running import prepare
from tests.support import eventually
from tests.support.chains import SETTINGS, hold_last_chain, started, starts
from tests.support.servers import Redis
from tests.support.service import Service, production


@pytest.fixture(scope="module", params=["celery", "embedded"])
def service(request, tmp_path_factory, simulated_file):
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "embedded":
        with Service(folder, SETTINGS) as service:
            service.serve().upload("data", simulated_file.read_bytes())
            yield service
        return
    postgres = request.getfixturevalue("postgres")
    with Redis() as redis, Service(folder, SETTINGS | production(postgres, redis)) as service:
        service.start_as_compose_does().upload("data", simulated_file.read_bytes())
        yield service


@pytest.mark.parametrize("name", ["simulated", "taiwan"])
def test_upload_then_forecast(service, name, request):
    upload = service.upload(name, request.getfixturevalue(f"{name}_file").read_bytes())
    assert (upload.status_code, upload.json()["vintage"]) == (201, 1)
    reply = service.http.post("/v1/runs", json={"engine": "var", "dataset": name})
    assert reply.status_code == 202
    assert service.events(reply.json()["id"])[-1]["status"] == "succeeded"
    series = service.result(reply.json()["id"])["series"]
    for variable in ("gdp", "inflation", "unemployment", "rate"):
        assert series[variable]["periods"] == Period.parse("2026Q4").labels(8)
        assert set(series[variable]["bands"]) == {"68", "90"}
    assert series["gdp.annual"]["periods"] == ["2026", "2027"]
    assert (
        series == prepare("var", {}, request.getfixturevalue(name)).run()[1].model_dump()["series"]
    )
    assert service.http.get("/readyz").status_code == 200


@pytest.mark.parametrize("service", ["celery"], indirect=True)
@pytest.mark.parametrize(
    ("engine", "name"),
    [("natural-rate", "rstar"), ("potential-output", "nairu"), ("macro", "GDP.history")],
)
def test_the_other_engines_run_on_taiwan_with_no_spec(service, taiwan_file, engine, name):
    service.upload("panel", taiwan_file.read_bytes())
    assert (
        service.result(service.submit(engine, "panel"))["series"][name]["periods"][-1] == "2026Q3"
    )


def test_a_scenario_follows_its_base(service):
    base = service.submit("macro", draws=0)
    service.result(base)
    body = {"base": base, "changes": [{"variable": "RDISC", "kind": "add", "value": 1}]}
    run = service.http.post("/v1/scenarios", json=body).json()
    assert max(service.result(run["id"])["series"]["GDP.percent"]["values"][1:]) < 0


def test_parts_spread_over_workers_and_quick_work_does_not_wait(service, tmp_path, undisturbed):
    (tmp_path / "hold").touch()
    long_run = service.submit("chains", folder=str(tmp_path))
    eventually(lambda: started(tmp_path, 0) and started(tmp_path, 1))
    assert started(tmp_path, 0) != started(tmp_path, 1)
    assert service.result(service.submit())["series"]
    # Twice the lease: it must be renewed, or the chains would start again.
    assert service.run(long_run, wait=6)["status"] == "running"
    (tmp_path / "hold").unlink()
    assert service.result(long_run)["statistics"] == undisturbed
    assert starts(tmp_path) == [1, 1, 1]


def test_cancelling_frees_the_workers_without_killing_them(service, tmp_path, undisturbed):
    (tmp_path / "hold").touch()
    run_id = service.submit("chains", folder=str(tmp_path))
    eventually(lambda: started(tmp_path, 0) and started(tmp_path, 1))
    assert service.http.post(f"/v1/runs/{run_id}/cancel").json()["status"] == "cancelled"
    assert service.result(service.submit("chains"))["statistics"] == undisturbed
    assert all(map(psutil.pid_exists, started(tmp_path, 0) + started(tmp_path, 1)))
    assert not started(tmp_path, 2)


def test_production_commands_from_an_empty_database(tmp_path, postgres, redis, simulated_file):
    settings = SETTINGS | production(postgres, redis)
    with Service(tmp_path, settings) as service:
        for command in (["serve", "--port", "0"], ["worker"]):
            assert "Run `alishan migrate`" in service.command(*command).stderr
        assert service.command("migrate").returncode == 0
        assert service.command("worker", "--check").returncode == 1

        worker = service.spawn("worker")
        service.serve().upload("data", simulated_file.read_bytes())
        assert service.result(service.submit(draws=0))["series"]
        run_id, _ = hold_last_chain(service, tmp_path)
        assert len(service.command("worker", "--check").stdout.split()) == 2
        worker.terminate()
        assert worker.wait(60) == 0
        assert service.run(run_id)["message"] == "The worker stopped; waiting for another"
        entries = [json.loads(x) for x in worker.log.read_text().splitlines() if x.startswith("{")]
        assert all("run" in entry for entry in entries if "task" in entry)
        assert [x["event"] for x in entries if x.get("run") == run_id].count("task done") == 4
        assert not (tmp_path / "home").exists()
