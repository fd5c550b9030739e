"""A slip is named wherever data come in, until somebody says that it is real."""

import json
from datetime import datetime

import pytest

from app.schedules.firing import fire_schedules
from models.data.series import Series
from models.demo import marked_csv, simulated_economy
from tests.support.rounds import economy
from tests.support.service import Service
from tests.support.standin import stand_in

PLACE = {"column": "cpi", "period": "2026Q3"}
on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def slipped(factor=0.9):
    """The simulated economy, with its newest CPI on another base."""
    columns = simulated_economy()
    values = columns["cpi"].values.copy()
    values[-1] *= factor
    return marked_csv(columns | {"cpi": Series(columns["cpi"].first, values)}, "Simulated data", 8)


def breaks(reply):
    return [x for x in reply["checks"] if x["name"] == "data_break"]


@on_sqlite
def test_an_uploads_slip_is_named_until_it_is_confirmed(api, work):
    def replies(**params):
        files, key = {"file": slipped()}, {"Idempotency-Key": "k"}
        return [
            api.http.post("/v1/datasets/data/preview", files=files, params=params).json(),
            api.upload("data", slipped(), params=params, headers=key).json(),
            api.upload("data", slipped(), params=params).json(),
            api.get("/v1/datasets/data/vintages/2", **params),
        ]

    def result():
        run = api.submit(draws=0)
        work()
        return api.result(run)

    assert api.upload("data", economy(1)).json()["checks"] == []
    for language, word in (("en", "cpi"), ("zh-Hant", "。")):
        for reply in replies(language=language):
            (check,) = reply["checks"]
            assert (check["name"], check["place"]) == ("data_break", PLACE)
            assert word in check["message"]
            assert reply["notes"][-1] == check["message"]
    assert api.get("/v1/datasets/data/vintages/2", series="core_cpi")["checks"] == []
    before = result()
    assert [x["place"] for x in breaks(before)] == [PLACE]

    made = api.http.post("/v1/datasets/data/confirmations", json=PLACE | {"reason": "A tax cut."})
    assert not any(x["checks"] or "2026Q3" in str(x["notes"]) for x in replies())
    after = result()
    assert (breaks(after), after["series"]) == ([], before["series"])

    assert breaks(api.upload("data", slipped(0.001)).json())
    api.http.delete(f"/v1/datasets/data/confirmations/{made.json()['id']}")
    assert breaks(api.get("/v1/datasets/data/vintages/2"))


@on_sqlite
@pytest.mark.parametrize("on_new_vintage", [False, True])
def test_a_scheduled_pull_tells_its_round_once(
    api, database, settings, settle, monkeypatch, on_new_vintage
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    api.upload("data", economy(1))
    with stand_in({"": slipped()}) as (address, _):
        source = {"name": "panel", "dataset": "data", "kind": "url", "code": address}
        api.http.post("/v1/sources", json=source)
        schedule = {"name": "q", "dataset": "data", "cron": "0 0 1 1 *", "pull": True}
        schedule |= {"on_new_vintage": on_new_vintage, "steps": {"a": {"engine": "var"}}}
        due = api.http.post("/v1/schedules", json=schedule).json()["next"][0]
        for _ in range(2):
            fire_schedules(database, settings, datetime.fromisoformat(due))
    (round_,) = api.get("/v1/rounds")["items"]
    (note,) = round_["notes"]
    assert note.endswith(api.get("/v1/datasets/data/vintages/2")["checks"][0]["message"])
    path = f"/v1/rounds/{round_['id']}/headlines"
    assert api.get(path)["notes"] == [note]
    settle()
    assert (api.get(path)["notes"], [x["place"] for x in breaks(api.get(path))]) == ([], [PLACE])
    assert not any(x["error"] for x in api.get("/v1/schedules/q")["firings"])


def test_the_commands_name_a_slip_unless_it_is_confirmed(tmp_path):
    (tmp_path / "x.csv").write_bytes(slipped())
    alishan = Service(tmp_path).command
    inspected = alishan("inspect", "x.csv", "--read", "country=taiwan", "--language", "zh-Hant")
    (check,) = json.loads(inspected.stdout)["checks"]
    assert (check["place"], inspected.stderr) == (PLACE, f"warning: {check['message']}\n")
    assert "。" in check["message"]
    done = alishan(
        "run", "var", "--data", "x.csv", "--confirm", "cpi=2026Q3", "--language", "zh-Hant"
    )
    assert breaks(json.loads(done.stdout)) == []
    assert "warning: 資料為模擬值" in done.stderr
    refused = alishan("inspect", "x.csv", "--confirm", "cpi=2027Q1")
    assert refused.returncode == 2
    assert "--confirm: cpi has no value for 2027Q1" in refused.stderr
