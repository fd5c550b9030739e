from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import islice

import pytest

from app.schedules.firing import fire_schedules
from app.schedules.times import due_times
from tests.support import eventually
from tests.support.rounds import STEPS, economy
from tests.support.service import problem
from tests.support.standin import stand_in

QUARTERLY = "0 8 5 2,5,8,11 *"
BVAR = {"bvar": STEPS["bvar"]}


def save(api, **fields):
    return api.http.post(
        "/v1/schedules", json={"name": "q", "dataset": "data", "steps": BVAR, **fields}
    )


def coming(reply):
    assert reply.status_code in (200, 201), reply.text
    return [datetime.fromisoformat(x) for x in reply.json()["next"]]


def rounds(api):
    return api.get("/v1/rounds")["items"]


def test_a_due_time_fires_once_however_many_schedulers_look(loaded, database, settings):
    times = coming(save(loaded, cron=QUARTERLY))
    assert {f"{x:%d %H:%M %z}" for x in times} == {"05 08:00 +0800"}
    assert sorted(x.month for x in times[:4]) == [2, 5, 8, 11]
    fire_schedules(database, settings, times[0] - timedelta(seconds=1))
    assert rounds(loaded) == []
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: fire_schedules(database, settings, times[0]), range(8)))
    (round_,) = rounds(loaded)
    assert (round_["name"], round_["schedule"]) == (f"q, {times[0]:%Y-%m-%d} 08:00", "q")
    # Saving it again neither repeats a time nor skips one.
    assert coming(save(loaded, cron=QUARTERLY))[0] == times[1]
    fire_schedules(database, settings, times[0])
    assert len(rounds(loaded)) == 1
    assert loaded.get("/v1/audit", action="round.start")["items"][0]["actor"] == "schedule q"
    assert loaded.http.delete("/v1/schedules/q").status_code == 204
    fire_schedules(database, settings, times[4])
    assert len(rounds(loaded)) == 1


def test_times_missed_in_an_outage_each_fire_and_share_one_round(loaded, database, settings):
    times = coming(save(loaded, cron=QUARTERLY))
    for _ in range(2):
        fire_schedules(database, settings, times[2] + timedelta(days=9))
    (round_,), schedule = rounds(loaded), loaded.get("/v1/schedules/q")
    fired = [(datetime.fromisoformat(x["due_at"]), x["round"]) for x in schedule["firings"]]
    assert fired == [(x, round_["id"]) for x in times[2::-1]]
    assert datetime.fromisoformat(schedule["next"][0]) == times[3]


def test_a_scheduler_that_stops_half_way_is_taken_over(loaded, database, settings, monkeypatch):
    (due, *_), brief = (
        coming(save(loaded, cron=QUARTERLY)),
        settings.model_copy(update={"lease_seconds": 0.2}),
    )
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("app.schedules.firing.insert_round", lambda *_: 1 / 0)
        fire_schedules(database, brief, due)
    assert loaded.get("/v1/schedules/q")["firings"][0]["pending"]
    eventually(lambda: fire_schedules(database, brief, due) or rounds(loaded))
    assert len(rounds(loaded)) == 1


def test_each_new_vintage_starts_a_round_on_it(api, database, settings):
    api.upload("data", economy(2))
    assert coming(save(api, on_new_vintage=True)) == []
    fire_schedules(database, settings)
    for back in (1, 0, 0):
        api.upload("data", economy(back))
    save(api, on_new_vintage=True)
    for _ in range(2):
        fire_schedules(database, settings)
    assert [round_["vintage"] for round_ in rounds(api)] == [3, 2]


@pytest.mark.parametrize("only_if_new", [False, True])
def test_sources_are_pulled_first_and_a_failure_is_told(api, database, settings, only_if_new):
    with stand_in({"panel": [economy(1), economy(1), 404]}) as (address, _):
        source = {"name": "panel", "dataset": "data", "kind": "url", "code": f"{address}/panel"}
        api.http.post("/v1/sources", json=source)
        for due in coming(save(api, cron=QUARTERLY, pull=True, on_new_vintage=only_if_new))[:3]:
            for _ in range(2):
                fire_schedules(database, settings, due)
    assert [round_["vintage"] for round_ in rounds(api)] == [1] * (1 if only_if_new else 3)
    assert "answered 404" in api.get("/v1/schedules/q")["firings"][0]["error"]
    assert ["panel failed" in x for x in rounds(api)[0]["notes"]] == [True] * (not only_if_new)


def test_a_fault_in_a_pull_does_not_lose_the_round(loaded, database, settings, monkeypatch):
    with stand_in({"panel": [economy(1)]}) as (address, _):
        source = {"name": "panel", "dataset": "data", "kind": "url", "code": f"{address}/panel"}
        loaded.http.post("/v1/sources", json=source)
        monkeypatch.setattr("app.sources.pulling.read_dataset", lambda *_: 1 / 0)
        fire_schedules(database, settings, coming(save(loaded, cron=QUARTERLY, pull=True))[0])
    (round_,) = rounds(loaded)
    assert "The pull failed" in round_["notes"][0]
    assert not loaded.get("/v1/schedules/q")["firings"][0]["pending"]


def test_a_change_of_the_clocks_neither_skips_a_day_nor_doubles_one():
    for cron, start in (("30 2 * * *", (2027, 3, 13)), ("30 1 * * *", (2027, 11, 6))):
        times = islice(due_times(cron, "America/New_York", datetime(*start, tzinfo=UTC)), 3)
        assert [x.day for x in times] == [start[2] + step for step in range(3)]


def test_what_would_go_wrong_when_due_is_refused_when_saved(loaded):
    for fields, field, words in (
        ({"cron": "61 * * * *"}, "cron", "minute"),
        ({"cron": "0 0 8 * * *"}, "cron", "five fields"),
        ({"cron": "0 8 30 2 *"}, "cron", "day"),
        ({"cron": "*/0 * * * *"}, "cron", "minute"),
        ({"cron": ""}, "cron", "five fields"),
        ({"cron": QUARTERLY, "timezone": "Asia/Taipeh"}, "timezone", "'Asia/Taipei'"),
        ({"cron": QUARTERLY, "timezone": "../UTC"}, "timezone", "No time zone"),
        ({"cron": QUARTERLY, "timezone": "localtime"}, "timezone", "No time zone"),
        ({"cron": QUARTERLY, "dataset": "date"}, "dataset", "'data'"),
        ({"cron": QUARTERLY, "pull": True}, "pull", "no sources"),
        ({"cron": QUARTERLY, "steps": {"a": {"engine": "vat"}}}, "steps.a", "'var'"),
        (
            {"cron": QUARTERLY, "steps": {"a": {"engine": "var", "spec": {"series": {"x": "y"}}}}},
            "steps.a.spec.series.x",
            "'y'",
        ),
        ({}, None, "needs `cron`"),
        ({"on_new_vintage": True, "pull": True}, None, "both"),
    ):
        reply = save(loaded, **fields)
        assert (reply.status_code, reply.json()["field"]) == (422, field), reply.text
        assert words in reply.json()["detail"]
    problem(loaded.http.get("/v1/schedules/q"), 404, "not-found")
