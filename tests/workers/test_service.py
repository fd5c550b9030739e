"""The whole service as real processes: embedded, and on Postgres with Celery on Redis."""

import json
import re
import signal

import psutil
import pytest

from models.data.periods import Period
from models.registry import ENGINES
from models.running import prepare
from tests.support import eventually
from tests.support.servers import Redis
from tests.support.service import WITH_TEST_ENGINE, Service, problem, production
from tests.support.site.chains_engine import ENGINE as CHAINS

SETTINGS = WITH_TEST_ENGINE | {"ALISHAN_LEASE_SECONDS": "3", "ALISHAN_LONG_WORKERS": "2"}


@pytest.fixture(scope="module", params=["embedded", "celery"])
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


@pytest.fixture
def undisturbed(monkeypatch, simulated):
    monkeypatch.setitem(ENGINES, "chains", CHAINS)
    return prepare("chains", {}, simulated).run()[1].statistics


def started(folder, chain):
    """The processes that have begun this chain."""
    log = folder / f"chain-{chain}"
    return [int(pid) for pid in log.read_text().split()] if log.exists() else []


def hold_last_chain(service, folder):
    """Submits a run, and returns once only its last chain is left, with the process that has it."""
    (folder / "hold-2").touch()
    run_id = service.submit("chains", folder=str(folder))
    eventually(lambda: service.run(run_id)["progress"] > 0.75)
    return run_id, started(folder, 2)[0]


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
    assert [len(started(tmp_path, chain)) for chain in range(3)] == [1, 1, 1]


def test_cancelling_frees_the_workers_without_killing_them(service, tmp_path, undisturbed):
    (tmp_path / "hold").touch()
    run_id = service.submit("chains", folder=str(tmp_path))
    eventually(lambda: started(tmp_path, 0) and started(tmp_path, 1))
    assert service.http.post(f"/v1/runs/{run_id}/cancel").json()["status"] == "cancelled"
    assert service.result(service.submit("chains"))["statistics"] == undisturbed
    assert all(map(psutil.pid_exists, started(tmp_path, 0) + started(tmp_path, 1)))
    assert not started(tmp_path, 2)


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_workers_part_alone_is_done_again(service, tmp_path, undisturbed, fault):
    run_id, pid = hold_last_chain(service, tmp_path)
    (worker,) = [process for process in service.descendants() if process.pid == pid]
    # Freezing it inside a transaction would freeze the database, which is not what is tested.
    with service.database_locked():
        worker.send_signal(fault)
    (tmp_path / "hold-2").unlink()
    try:
        assert service.result(run_id)["statistics"] == undisturbed
    finally:
        if fault == signal.SIGSTOP:
            worker.resume()
    assert [len(started(tmp_path, chain)) for chain in range(3)] == [1, 1, 2]
    assert [event["status"] for event in service.events(run_id)].count("succeeded") == 1


def test_a_run_that_kills_every_worker_fails_and_the_queue_goes_on(service, tmp_path, undisturbed):
    run = service.run(service.submit("chains", chains=1, fault="die", folder=str(tmp_path)), 120)
    assert run["error"]["type"] == "urn:alishan:problem:worker-lost"
    assert len(started(tmp_path, 0)) == 3
    assert service.result(service.submit("chains"))["statistics"] == undisturbed


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_embedded_workers_end_with_the_server_and_work_resumes(
    tmp_path, simulated_file, undisturbed, how
):
    with Service(tmp_path, SETTINGS | {"ALISHAN_LEASE_SECONDS": "3600"}) as service:
        service.serve().upload("data", simulated_file.read_bytes())
        run_id, _ = hold_last_chain(service, tmp_path)
        workers = service.descendants()
        service.api.send_signal(how)
        service.api.wait(60)
        eventually(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
        assert "Traceback" not in service.api.log.read_text()
        (tmp_path / "hold-2").unlink()
        assert service.serve().result(run_id)["statistics"] == undisturbed
        assert [len(started(tmp_path, chain)) for chain in range(3)] == [1, 1, 2]


def test_the_demo_prints_lines_that_work_and_is_labelled(tmp_path):
    with Service(tmp_path) as service:
        for _ in range(2):
            service.serve("--demo")
            waiting, export = re.findall(r"curl '(\S+)'", service.api.log.read_text())
            run = service.http.get(waiting).json()
            assert (run["status"], run["simulated"], run["vintage"]) == ("succeeded", True, 1)
            assert all("simulated" in row for row in service.http.get(export).text.splitlines()[1:])
            assert service.http.get("/v1/datasets").json()["items"][0]["simulated"]
            service.stop()


def test_production_commands_from_an_empty_database(
    tmp_path, postgres, redis, simulated_file, undisturbed
):
    settings = SETTINGS | production(postgres, redis)
    with Service(tmp_path, settings) as service:
        for command in (["serve", "--port", "0"], ["worker"]):
            assert "Run `alishan migrate`" in service.command(*command).stderr
        assert service.command("migrate").returncode == 0
        assert service.command("worker", "--check").returncode == 1

        redis.stop()
        service.serve().upload("data", simulated_file.read_bytes())
        problem(service.http.get("/readyz"), 503, "workers-unreachable")
        accepted = service.submit(draws=0)
        redis.start()
        service.environment["ALISHAN_LEASE_SECONDS"] = "3600"
        worker = service.spawn("worker")
        assert service.result(accepted)["series"]

        # With a lease of an hour, only handing the part back lets the next worker have it.
        run_id, _ = hold_last_chain(service, tmp_path)
        assert len(service.command("worker", "--check").stdout.split()) == 2
        worker.terminate()
        assert worker.wait(60) == 0
        (tmp_path / "hold-2").unlink()
        service.spawn("worker", "--queue", "long")
        assert service.result(run_id)["statistics"] == undisturbed
        logged = [line for line in worker.log.read_text().splitlines() if run_id in line]
        assert [json.loads(line)["event"] for line in logged] == ["task done"] * 4
        assert not (tmp_path / "home").exists()
