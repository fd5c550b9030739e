"""A run's `given_spec` and `name`, from which a copy of it starts."""

import hashlib

import pytest

from app.store.database import now
from app.store.tables import idempotency_keys, runs
from tests.support.rounds import RISE, economy
from tests.support.service import problem

COPIED = ("engine", "dataset", "base", "given_spec", "spec")


def post(api, path="/v1/runs", headers=None, **body):
    reply = api.http.post(path, json=body, headers=headers)
    assert reply.status_code == 202, reply.text
    return reply.json()


def copy_of(api, run):
    return post(api, spec=run["given_spec"], **{x: run[x] for x in ("engine", "dataset", "base")})


def test_a_copy_is_the_same_run_whatever_it_stands_on(loaded, work):
    sent = {"lags": 2, "draws": 0}
    first = post(loaded, engine="var", dataset="data", spec=sent, name="=兩期")
    work()
    longer = {"horizon": 12, "sample": {"last": "2025Q4"}}
    reused = post(loaded, engine="var", dataset="data", base=first["id"], spec=longer)
    work()
    scenario = post(loaded, "/v1/scenarios", base=reused["id"], changes=RISE)
    work()
    shock = [{"variable": "gdp", "kind": "shock", "value": 1}]
    further = post(loaded, "/v1/scenarios", base=scenario["id"], changes=shock)
    work()
    assert (first["given_spec"], first["name"], reused["given_spec"]) == (sent, "=兩期", longer)
    assert further["given_spec"].keys() == {"horizon", "sample", "changes"}
    assert [x["variable"] for x in further["given_spec"]["changes"]] == ["gdp", "rate"]
    for run in (first, reused, scenario, further):
        for again in (copy_of(loaded, run), post(loaded, f"/v1/runs/{run['id']}/repeat")):
            work()
            assert [again[x] for x in COPIED] == [run[x] for x in COPIED]
            assert loaded.result(again["id"])["series"] == loaded.result(run["id"])["series"]


def test_a_backtest_shows_what_was_sent_and_not_what_was_filled_in(loaded):
    sent = {"candidates": {"mine": {"engine": "var"}}}
    run = post(loaded, engine="backtest", dataset="data", spec=sent)
    assert run["given_spec"] == sent != run["spec"]
    assert copy_of(loaded, run)["spec"] == run["spec"]


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_a_copy_on_newer_data_forecasts_from_their_end(api):
    api.upload("data", economy(4))
    old = post(api, engine="macro", dataset="data")
    api.upload("data", economy())
    fresh = post(api, engine="macro", dataset="data")
    assert copy_of(api, old)["spec"] == fresh["spec"] != old["spec"]


def test_a_run_stored_without_its_sent_spec_gives_the_stored_one(loaded, database):
    run = loaded.submit(lags=2)
    with database.write() as connection:
        connection.execute(runs.update().values(sent_spec=None))
    assert loaded.run(run)["given_spec"] == {"lags": 2}


def test_a_key_stored_before_runs_had_names_still_matches(loaded, database):
    run, key = loaded.submit(lags=2), {"Idempotency-Key": "k"}
    request = b'{"base": null, "dataset": "data", "engine": "var", '
    request += b'"spec": {"lags": 2}, "vintage": null}'
    with database.write() as connection:
        row = {"scope": "runs", "key": "k", "fingerprint": hashlib.sha256(request).hexdigest()}
        connection.execute(
            idempotency_keys.insert().values(
                **row, outcome={"run": run}, created_at=now(connection)
            )
        )
    assert loaded.submit(headers=key, lags=2) == run
    named = {"engine": "var", "dataset": "data", "spec": {"lags": 2}, "name": "Two lags"}
    problem(loaded.http.post("/v1/runs", json=named, headers=key), 422, "idempotency-key-reused")
