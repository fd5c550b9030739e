"""The job rules, one step at a time, on both databases."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa

from app.problems import problem_of
from app.runs.tasks import ClaimLost
from app.store import tables
from models.arrays import Bundle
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
    run_id = loaded.submit()
    frozen = tasks.claim(tasks.broker.messages.pop(), "frozen")
    tasks.sweep()
    assert tasks.is_held(frozen)
    time_passes()
    tasks.sweep()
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
    run_id = loaded.submit()
    claim = tasks.claim(tasks.broker.messages.pop(), "w")
    time_passes()
    tasks.renew(claim, 0.4, "Drawing")
    tasks.sweep()
    run = loaded.run(run_id)
    assert (run["status"], run["progress"], run["message"]) == ("running", 0.4, "Drawing")


def test_lost_workers_fail_the_run_at_the_cap_but_handing_back_is_free(loaded, tasks, time_passes):
    run_id = loaded.submit()
    for _ in range(5):
        tasks.hand_back(tasks.claim(tasks.broker.messages.pop(), "polite"))
    for _ in range(tasks.settings.max_attempts):
        assert tasks.claim(tasks.broker.messages.pop(), "doomed")
        time_passes()
        tasks.sweep()
    run = loaded.run(run_id)
    assert (run["status"], run["error"]["type"]) == ("failed", "urn:alishan:problem:worker-lost")
    assert not tasks.broker.messages


def test_a_run_accepted_while_the_broker_is_down_is_published_later(
    loaded, tasks, work, time_passes
):
    tasks.broker.down = True
    run_id = loaded.submit(draws=0)
    problem(loaded.http.get("/readyz"), 503, "workers-unreachable")
    assert 'alishan_runs{status="queued"} 1.0' in loaded.http.get("/metrics").text
    tasks.broker.down = False
    time_passes()
    for _ in range(2):
        tasks.sweep()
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
    monkeypatch.setattr("models.var.problem.STANDARD_YEARS", 20)
    work()
    assert loaded.run(run_id)["error"]["type"].endswith("version-mismatch")
