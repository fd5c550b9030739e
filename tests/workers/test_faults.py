"""Real processes and servers are killed, frozen and restarted, and no run is the worse for it."""

import json
import signal
import time
from contextlib import contextmanager

import httpx
import psutil
import pytest
import sqlalchemy as sa
from redis import Redis as RedisClient

from app.runs.schemas import Queue
from app.settings import Settings
from app.store import tables
from app.store.database import Database
from tests.support import eventually
from tests.support.chains import (
    LEASE_SECONDS,
    SETTINGS,
    hold_last_chain,
    hold_two_chains,
    started,
    starts,
)
from tests.support.servers import Postgres, Redis
from tests.support.service import Service, problem, production
from workers.redis_broker import RedisBroker


@pytest.fixture(scope="module")
def embedded(tmp_path_factory, simulated_file):
    with Service(tmp_path_factory.mktemp("embedded"), SETTINGS) as service:
        service.serve().upload("data", simulated_file.read_bytes())
        yield service


@pytest.fixture(scope="module")
def celery(tmp_path_factory, simulated_file):
    """With a Postgres of its own, since the tests stop it."""
    with (
        Postgres() as postgres,
        Redis() as redis,
        Service(
            tmp_path_factory.mktemp("celery"), SETTINGS | production(postgres, redis)
        ) as service,
    ):
        service.postgres, service.redis = postgres, redis
        assert service.command("migrate").returncode == 0
        service.worker = service.spawn("worker", "--queue", "long")
        service.serve().upload("data", simulated_file.read_bytes())
        yield service


@pytest.fixture(params=["embedded", "celery"])
def service(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def ends_once(tmp_path, undisturbed):
    def check(service, run_id, times_started):
        assert service.result(run_id)["statistics"] == undisturbed
        statuses = [event["status"] for event in service.events(run_id)]
        assert [x for x in statuses if x not in ("queued", "running")] == ["succeeded"]
        assert starts(tmp_path) == times_started
        with connected(service) as connection:
            query = sa.select(tables.tasks.c.attempt).join(tables.runs)
            others = query.where(tables.runs.c.public_id == run_id, tables.tasks.c.stage != 1)
            assert connection.scalars(others).all() == [1, 1, 1]

    yield check
    # A test that failed must not leave the workers held for the next.
    for hold in tmp_path.glob("hold*"):
        hold.unlink()


def settings_of(service):
    names = ("home", "database_url", "broker_url")
    return Settings(**{x: service.environment.get(f"ALISHAN_{x.upper()}") for x in names})


@contextmanager
def connected(service):
    database = Database(settings_of(service))
    try:
        with database.write() as connection:
            yield connection
    finally:
        database.close()


def query(service, statement):
    with connected(service) as connection:
        return connection.scalars(statement).all()


def losses(service, run_id):
    each = sa.select(tables.tasks.c.losses).join(tables.runs)
    return sum(query(service, each.where(tables.runs.c.public_id == run_id)))


def process_of(service, pid):
    (found,) = [process for process in service.descendants() if process.pid == pid]
    return found


def logged(service, run_id):
    lines = (x for log in service.folder.glob("*.log") for x in log.read_text().split("\n")[:-1])
    entries = (json.loads(line) for line in lines if line.startswith("{"))
    return [entry["event"] for entry in entries if entry.get("run") == run_id]


def have_ended(processes):
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(is_alive, processes))


def test_a_killed_workers_part_alone_is_done_again(service, tmp_path, ends_once):
    run_id, pid = hold_last_chain(service, tmp_path)
    process_of(service, pid).kill()
    (tmp_path / "hold-2").unlink()
    ends_once(service, run_id, [1, 1, 2])


def test_a_frozen_worker_that_wakes_after_its_lease_has_passed_on_writes_nothing(
    celery, tmp_path, ends_once
):
    run_id, pid = hold_last_chain(celery, tmp_path)
    frozen = process_of(celery, pid)
    # Frozen inside a transaction, it would keep the run locked for half a minute.
    with connected(celery) as connection:
        connection.exec_driver_sql("LOCK TABLE runs")
        frozen.suspend()
    try:
        successor = eventually(lambda: started(tmp_path, 2)[1:])[0]
        (tmp_path / f"hold-process-{successor}").touch()
        (tmp_path / "hold-2").unlink()
    finally:
        frozen.resume()
    eventually(lambda: any(x.startswith("task dropped") for x in logged(celery, run_id)))
    assert celery.run(run_id)["status"] == "running"
    (tmp_path / f"hold-process-{successor}").unlink()
    ends_once(celery, run_id, [1, 1, 2])


def test_an_embedded_worker_frozen_with_the_write_lock_is_replaced(embedded, tmp_path, ends_once):
    run_id, pid = hold_last_chain(embedded, tmp_path)
    frozen = process_of(embedded, pid)
    (tmp_path / "freeze").touch()
    (tmp_path / "hold-2").unlink()
    ends_once(embedded, run_id, [1, 1, 2])
    assert have_ended([frozen])


def test_the_api_killed_between_commit_and_publish(service, tmp_path, ends_once):
    def submit():
        return service.submit("chains", folder=str(tmp_path), headers={"Idempotency-Key": "once"})

    before = query(service, sa.select(tables.runs.c.public_id))
    is_embedded = "ALISHAN_BROKER_URL" not in service.environment
    workers = service.descendants() if is_embedded else []
    (service.folder / f"die-before-publishing-{service.api.pid}").touch()
    with pytest.raises(httpx.TransportError):
        submit()
    assert service.api.wait(60) == -signal.SIGKILL
    eventually(lambda: have_ended(workers))
    new = tables.runs.c.public_id.not_in(before)
    (run_id,) = query(service, sa.select(tables.runs.c.public_id).where(new))
    if not is_embedded:
        # Celery's workers sweep too, so the run does not wait for the API.
        status = sa.select(tables.runs.c.status).where(new)
        eventually(lambda: query(service, status) == ["succeeded"])
    service.serve()
    assert submit() == run_id
    ends_once(service, run_id, [1, 1, 1])


def test_redis_emptied(celery, tmp_path, ends_once):
    run_id = hold_two_chains(celery, tmp_path)
    broker = RedisBroker(settings_of(celery))
    eventually(lambda: broker.backlog(Queue.LONG))
    with RedisClient.from_url(celery.redis.url) as client:
        client.flushall()
    (tmp_path / "hold").unlink()
    ends_once(celery, run_id, [1, 1, 1])


def test_redis_killed_in_mid_run_and_restarted(celery, tmp_path, ends_once):
    run_id = hold_two_chains(celery, tmp_path)
    celery.redis.process.kill()
    celery.redis.process.wait()
    try:
        (tmp_path / "hold").unlink()
        eventually(lambda: logged(celery, run_id).count("task done") == 4)
    finally:
        celery.redis.start()
    ends_once(celery, run_id, [1, 1, 1])


def test_redis_down_at_submission(celery, tmp_path, ends_once):
    with celery.redis.stopped():
        problem(celery.http.get("/readyz"), 503, "workers-unreachable")
        run_id = celery.submit("chains", folder=str(tmp_path))
    ends_once(celery, run_id, [1, 1, 1])


def test_every_message_delivered_again(celery, tmp_path, ends_once):
    run_id, broker = hold_two_chains(celery, tmp_path), RedisBroker(settings_of(celery))
    own = sa.select(tables.tasks.c.id).join(tables.runs).where(tables.runs.c.public_id == run_id)
    # Two of these are finished, two running, one queued and one not yet open.
    for task_id in query(celery, own) * 2:
        broker.publish(task_id, Queue.LONG)
    assert broker.backlog(Queue.LONG) >= 12
    (tmp_path / "hold").unlink()
    eventually(lambda: not broker.backlog(Queue.LONG))
    ends_once(celery, run_id, [1, 1, 1])


def test_postgres_down_for_longer_than_a_lease_costs_no_work(celery, tmp_path, ends_once):
    (tmp_path / "hold-1").touch()
    (tmp_path / "hold-2").touch()
    run_id = celery.submit("chains", folder=str(tmp_path))
    eventually(lambda: starts(tmp_path) == [1, 1, 1])
    with celery.postgres.stopped():
        assert celery.http.get("/readyz").status_code == 503
        # One part finishes with nowhere to be written, and the other goes on computing.
        (tmp_path / "hold-1").unlink()
        eventually(
            lambda: {"waiting for the database", "heartbeat failed"} <= {*logged(celery, run_id)}
        )
        time.sleep(LEASE_SECONDS + 1)
    assert celery.run(run_id, wait=LEASE_SECONDS + 1)["status"] == "running"
    (tmp_path / "hold-2").unlink()
    ends_once(celery, run_id, [1, 1, 1])


def test_a_run_that_kills_every_worker_fails_and_the_queue_goes_on(service, tmp_path, ends_once):
    (doomed := tmp_path / "doomed").mkdir()
    run_id = service.submit("chains", chains=1, fault="die", folder=str(doomed))
    error = service.run(run_id, 120)["error"]
    assert error["type"] == "urn:alishan:problem:worker-lost"
    assert "lost its worker 3 times" in error["detail"]
    assert [event["status"] for event in service.events(run_id)].count("failed") == 1
    ends_once(service, service.submit("chains", folder=str(tmp_path)), [1, 1, 1])


def test_the_whole_embedded_service_killed_uses_up_no_attempt(embedded, tmp_path, ends_once):
    run_id, _ = hold_last_chain(embedded, tmp_path)
    everything = [psutil.Process(embedded.api.pid), *embedded.descendants()]
    # Stopped first, so that none of them sees another die.
    for how in (signal.SIGSTOP, signal.SIGKILL):
        for process in everything:
            process.send_signal(how)
    eventually(lambda: have_ended(everything))
    (tmp_path / "hold-2").unlink()
    ends_once(embedded.serve(), run_id, [1, 1, 2])
    assert losses(embedded, run_id) == 0


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_embedded_workers_hand_back_and_end_with_the_server(embedded, tmp_path, ends_once, how):
    run_id, _ = hold_last_chain(embedded, tmp_path)
    server, workers = embedded.api, embedded.descendants()
    server.send_signal(how)
    server.wait(60)
    eventually(lambda: have_ended(workers))
    # No sweeper is left that could have done this.
    status = sa.select(tables.runs.c.status).where(tables.runs.c.public_id == run_id)
    left_as = query(embedded, status)
    (tmp_path / "hold-2").unlink()
    ends_once(embedded.serve(), run_id, [1, 1, 2])
    assert left_as == ["queued"]
    assert "Traceback" not in server.log.read_text()


@pytest.mark.parametrize("to", ["the parent, as Docker does", "every process, as systemd does"])
def test_celery_workers_hand_back_on_sigterm(celery, tmp_path, ends_once, to):
    run_id, _ = hold_last_chain(celery, tmp_path)
    # The part is in a stretch that reports no progress, as when a kernel is being compiled.
    (tmp_path / "silent").touch()
    eventually((tmp_path / "gone-silent").exists)
    children = psutil.Process(celery.worker.pid).children() if to.startswith("every") else []
    for process in [celery.worker, *children]:
        process.terminate()
    eventually(lambda: celery.run(run_id)["status"] == "queued")
    left_as = celery.run(run_id)["message"]
    (tmp_path / "hold-2").unlink()
    exit_status = celery.worker.wait(60)
    celery.worker = celery.spawn("worker", "--queue", "long")
    ends_once(celery, run_id, [1, 1, 2])
    assert (left_as, exit_status) == ("The worker stopped; waiting for another", 0)
    assert losses(celery, run_id) == 0
