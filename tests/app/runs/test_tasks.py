"""The job rules, one step at a time, on both databases."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from app.problems import problem_of
from app.runs.sweeper import OUTAGE_ALLOWANCE, Sweeper
from app.runs.tasks import ClaimLost, Tasks
from app.store import tables
from app.store.database import Database
from models.arrays import Bundle
from models.country import find_profile
from models.errors import NumericalError
from models.running import prepare
from tests.support import eventually
from tests.support.service import problem
from workers.execution import execute


@pytest.fixture
def time_passes(database):
    def expire_everything():
        with database.write() as connection:
            long_ago = datetime(2000, 1, 1, tzinfo=UTC)
            connection.execute(tables.tasks.update().values(due_at=long_ago))

    return expire_everything


@pytest.fixture
def clock(monkeypatch):
    """The one by which a sweeper measures its watch."""

    class Clock:
        seconds = 0

        def monotonic(self):
            return self.seconds

    monkeypatch.setattr("app.runs.vigil.time", made := Clock())
    return made


def with_settings(tasks, **changes):
    return Tasks(tasks.database, tasks.broker, tasks.settings.model_copy(update=changes))


def outage(kind=sa.exc.OperationalError):
    return kind("SELECT", {}, ConnectionError("the database is away"))


def failing(function, times, error):
    left = iter(range(times))

    def call(*arguments, **named):
        if next(left, None) is not None:
            raise error
        return function(*arguments, **named)

    return call


def test_parts_in_any_order_and_delivered_twice_give_the_numbers_of_one_process(
    loaded, tasks, simulated, tmp_path
):
    run_id, messages = loaded.submit("chains", folder=str(tmp_path)), tasks.broker.messages
    assert len(messages) == 2
    while messages:
        task_id = messages.pop()
        for _ in range(2):
            execute(tasks, task_id, lambda: False)
    assert (
        loaded.result(run_id)["statistics"] == prepare("chains", {}, simulated).run()[1].statistics
    )
    assert [len(path.read_text().split()) for path in tmp_path.glob("chain-*")] == [1, 1, 1]
    progress = [event["progress"] for event in loaded.events(run_id)]
    assert progress == sorted(progress)
    assert len(set(progress)) > 4


def test_the_stored_fit_reports_the_stored_result(loaded, work, database, simulated):
    run_id = loaded.submit()
    work()
    with database.read() as connection:
        fit = Bundle.from_bytes(connection.scalar(sa.select(tables.results.c.fit)))
    again = prepare("var", {}, simulated).report(fit).model_dump()
    assert again["series"] == loaded.result(run_id)["series"]


def test_one_of_many_workers_gets_the_claim(loaded, tasks):
    loaded.submit()
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda n: tasks.claim(tasks.broker.messages[0], f"w{n}"), range(8)))
    assert sum(claim is not None for claim in claims) == 1
    assert tasks.claim(10**9, "w") is None


def test_parts_that_finish_together_open_the_next_stage_once(loaded, tasks):
    loaded.submit("chains", chains=6)
    for expected in (6, 1):
        claims = [tasks.claim(task_id, "w") for task_id in tasks.broker.messages]
        tasks.broker.messages.clear()
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(lambda claim: tasks.complete_part(claim, b""), claims))
        assert len(tasks.broker.messages) == expected


def test_a_worker_whose_lease_has_passed_on_can_write_nothing(loaded, tasks, time_passes):
    sweeper = Sweeper(tasks)
    run_id = loaded.submit()
    frozen = tasks.claim(tasks.broker.messages.pop(), "frozen")
    sweeper.sweep()
    assert tasks.is_held(frozen)
    time_passes()
    sweeper.sweep()
    assert loaded.run(run_id)["status"] == "queued"
    fresh = tasks.claim(tasks.broker.messages.pop(), "fresh")
    for write in (
        lambda: tasks.renew(frozen, 0.5, "late"),
        lambda: tasks.complete_run(frozen, b"", '"stale"'),
        lambda: tasks.fail(frozen, problem_of(NumericalError("x", "late"))),
        lambda: tasks.hand_back(frozen),
    ):
        with pytest.raises(ClaimLost):
            write()
    tasks.complete_run(fresh, b"", '"fresh"')
    assert loaded.result(run_id) == "fresh"


def test_renewing_keeps_the_lease(loaded, tasks, time_passes):
    sweeper = Sweeper(tasks)
    run_id = loaded.submit()
    claim = tasks.claim(tasks.broker.messages.pop(), "w")
    time_passes()
    tasks.renew(claim, 0.4, "Drawing")
    sweeper.sweep()
    run = loaded.run(run_id)
    assert (run["status"], run["progress"], run["message"]) == ("running", 0.4, "Drawing")


def test_lost_workers_fail_the_run_at_the_cap_but_handing_back_is_free(loaded, tasks, clock):
    run_id, hasty = loaded.submit(), with_settings(tasks, lease_seconds=0)
    for _ in range(20):
        tasks.hand_back(tasks.claim(tasks.broker.messages.pop(), "polite"))
    sweeper = Sweeper(hasty)
    sweeper.sweep()
    for _ in range(1000):
        clock.seconds += 1
        assert sweeper._vigil.trusts_leases()
    for _ in range(tasks.settings.max_attempts):
        assert hasty.claim(tasks.broker.messages.pop(), "doomed")
        sweeper.sweep()
    run = loaded.run(run_id)
    assert (run["status"], run["error"]["type"]) == ("failed", "urn:alishan:problem:worker-lost")
    assert "lost its worker 3 times" in run["error"]["detail"]
    assert not tasks.broker.messages


def test_losses_with_the_whole_service_have_a_far_higher_cap(loaded, tasks, time_passes):
    run_id = loaded.submit()
    for _ in range(OUTAGE_ALLOWANCE * tasks.settings.max_attempts):
        assert tasks.claim(tasks.broker.messages.pop(), "before the power failed")
        time_passes()
        Sweeper(tasks).sweep()
    assert "was interrupted 15 times" in loaded.run(run_id)["error"]["detail"]
    assert not tasks.broker.messages


@pytest.mark.parametrize("cause", ["outage", "sleep"])
def test_after_a_break_workers_get_a_whole_lease_in_which_to_renew(
    loaded, tasks, time_passes, clock, monkeypatch, cause
):
    sweeper = Sweeper(tasks)
    loaded.submit()
    claim = tasks.claim(tasks.broker.messages.pop(), "w")
    sweeper.sweep()
    if cause == "outage":
        monkeypatch.setattr(Database, "read", failing(Database.read, 1, outage()))
        with pytest.raises(sa.exc.OperationalError):
            sweeper.sweep()
    else:
        clock.seconds += 600
    time_passes()
    for _ in range(3):
        sweeper.sweep()
        assert tasks.is_held(claim)
        clock.seconds += tasks.settings.lease_seconds / 3
    sweeper.sweep()
    assert not tasks.is_held(claim)


def test_a_stand_in_sweeper_leaves_the_first_its_turn(loaded, tasks, time_passes):
    sweeper = Sweeper(tasks)
    loaded.submit()
    claim = with_settings(tasks, lease_seconds=0).claim(tasks.broker.messages.pop(), "w")
    sweeper.sweep(slack=timedelta(hours=1))
    assert tasks.is_held(claim)
    time_passes()
    sweeper.sweep(slack=timedelta(hours=1))
    assert not tasks.is_held(claim)


def test_a_deep_queue_is_not_published_again_but_a_lost_message_is(
    loaded, tasks, work, time_passes
):
    sweeper = Sweeper(tasks)
    run_ids, messages = [loaded.submit("chains") for _ in range(3)], tasks.broker.messages
    del messages[3]
    for _ in range(4):
        time_passes()
        sweeper.sweep()
        assert len(messages) == 6
    work()
    time_passes()
    sweeper.sweep()
    work()
    assert {loaded.run(run_id)["status"] for run_id in run_ids} == {"succeeded"}


@pytest.mark.parametrize("kind", [sa.exc.OperationalError, sa.exc.InternalError])
@pytest.mark.parametrize("step", ["claim", "previous_outputs", "complete_part", "complete_run"])
def test_a_database_that_is_away_at_any_step_costs_no_work_and_no_attempt(
    loaded, work, database, monkeypatch, tmp_path, step, kind
):
    run_id = loaded.submit("chains", folder=str(tmp_path))
    monkeypatch.setattr("workers.outages.RETRY_SECONDS", 0)
    monkeypatch.setattr(Tasks, step, failing(getattr(Tasks, step), 4, outage(kind)))
    work()
    assert loaded.run(run_id)["status"] == "succeeded"
    assert [len(path.read_text().split()) for path in tmp_path.glob("chain-*")] == [1, 1, 1]
    with database.read() as connection:
        assert set(connection.scalars(sa.select(tables.tasks.c.losses))) == {0}


def test_inputs_that_can_never_be_read_fail_the_run(loaded, work, monkeypatch):
    run_id = loaded.submit()
    monkeypatch.setattr(Tasks, "previous_outputs", failing(None, 10**6, outage()))
    work()
    assert loaded.run(run_id)["error"]["type"].endswith("database-error")


def test_a_worker_that_is_stopping_does_not_wait_for_the_database(loaded, tasks, monkeypatch):
    run_id = loaded.submit("chains")
    for step in ("complete_part", "hand_back"):
        monkeypatch.setattr(Tasks, step, failing(None, 10**6, outage()))
    execute(tasks, tasks.broker.messages.pop(), lambda: True)
    assert loaded.run(run_id)["status"] == "running"


def test_a_run_past_its_time_limit_fails_and_frees_its_worker(loaded, tasks, work, tmp_path):
    (tmp_path / "hold").touch()
    run_id = loaded.submit("chains", folder=str(tmp_path))
    for _ in range(2):
        execute(tasks, tasks.broker.messages.pop(0), lambda: False)
    limited = with_settings(tasks, max_run_seconds=0.1)
    execute(limited, tasks.broker.messages.pop(0), lambda: False)
    work()
    error = loaded.run(run_id)["error"]
    assert error["type"] == "urn:alishan:problem:time-limit"
    assert "over 0.1 seconds" in error["detail"]
    assert "ALISHAN_MAX_RUN_SECONDS" in error["detail"]
    assert not (tmp_path / "chain-1").exists()


def test_the_time_limit_adds_up_the_parts_and_counts_only_their_computing(loaded, tasks):
    run_id, limited = loaded.submit("chains"), with_settings(tasks, max_run_seconds=1000)
    for status in ("running", "running", "failed"):
        claim = limited.claim(tasks.broker.messages.pop(0), "w")
        # It computed for 400 seconds, and then waited long for the database.
        begun = time.monotonic() - 5000
        limited.complete_part(replace(claim, begun=begun, ended=begun + 400), b"")
        assert loaded.run(run_id)["status"] == status
    assert loaded.run(run_id)["error"]["type"].endswith("time-limit")


def test_a_fit_in_a_newer_format_is_refused_by_the_api_and_by_a_worker(
    loaded, work, database, monkeypatch
):
    base = loaded.submit(draws=0)
    work()
    body = {"base": base, "changes": [{"variable": "rate", "kind": "add", "value": 1}]}
    queued = loaded.http.post("/v1/scenarios", json=body).json()["id"]
    with monkeypatch.context() as later, database.write() as connection:
        later.setattr("models.arrays.FORMAT", 2)
        connection.execute(tables.results.update().values(fit=Bundle().to_bytes()))
    refused = loaded.http.post("/v1/scenarios", json=body)
    assert "format 2" in problem(refused, 422, "format-too-new")
    work()
    assert "Upgrade Alishan" in loaded.run(queued)["error"]["detail"]


def test_a_run_accepted_while_the_broker_is_down_is_published_later(
    loaded, tasks, work, time_passes
):
    sweeper = Sweeper(tasks)
    tasks.broker.down = True
    run_id = loaded.submit(draws=0)
    problem(loaded.http.get("/readyz"), 503, "workers-unreachable")
    assert 'alishan_runs{status="queued"} 1.0' in loaded.http.get("/metrics").text
    tasks.broker.down = False
    time_passes()
    for _ in range(2):
        sweeper.sweep()
    assert len(tasks.broker.messages) == 1
    work()
    assert loaded.run(run_id)["status"] == "succeeded"


def test_cancelling_stops_a_running_part(loaded, tasks, work, tmp_path):
    (tmp_path / "hold").touch()
    run_id = loaded.submit("chains", folder=str(tmp_path))
    with ThreadPoolExecutor(1) as pool:
        working = pool.submit(work)
        eventually(lambda: loaded.run(run_id)["message"] == "Sampling")
        loaded.http.post(f"/v1/runs/{run_id}/cancel")
        working.result(60)
    assert [path.name for path in tmp_path.glob("chain-*")] == ["chain-0"]
    assert loaded.events(run_id)[-1]["status"] == loaded.run(run_id)["status"] == "cancelled"


@pytest.mark.parametrize(
    ("fault", "kind", "says"),
    [("refuse", "no-convergence", "did not converge"), ("crash", "internal-error", "ZeroDivision")],
)
def test_a_failed_part_fails_the_run_with_a_problem(loaded, work, fault, kind, says):
    run_id = loaded.submit("chains", fault=fault)
    work()
    run = loaded.run(run_id)
    assert (run["status"], run["error"]["type"]) == ("failed", f"urn:alishan:problem:{kind}")
    assert says in problem(loaded.http.get(f"/v1/runs/{run_id}/result"), 409, "no-result")
    assert [event["status"] for event in loaded.events(run_id)].count("failed") == 1


def test_a_worker_that_reads_the_spec_differently_refuses(loaded, work, monkeypatch):
    run_id = loaded.submit()
    monkeypatch.setitem(vars(find_profile()), "var_years", 20)
    work()
    assert loaded.run(run_id)["error"]["type"].endswith("version-mismatch")
