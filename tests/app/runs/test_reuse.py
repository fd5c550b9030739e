"""Runs that stand on others: repeats, revisions, and combinations of stored estimates."""

import pytest

from app.store import tables
from models.country import find_profile
from tests.support.rounds import RISE, economy
from tests.support.service import problem

TOY = "@DATA Y = unemployment_rate\nY = 1 + 0.5*Y(-1)"


def findings(result):
    return result | {"provenance": result["provenance"] | {"run": None}}


def test_any_run_repeats_with_the_same_numbers_after_data_and_model_have_moved_on(api, work):
    def post(path, **body):
        run = api.http.post(path, json=body).json()["id"]
        work()
        return run

    api.upload("data", economy(1))
    api.http.post("/v1/models", json={"name": "toy", "text": TOY})
    small = {"engine": "var", "dataset": "data", "spec": {"draws": 100, "seed": 5}}
    var = post("/v1/runs", **small)
    macro = post("/v1/runs", engine="macro", dataset="data", spec={"model": "toy"})
    chains = post("/v1/runs", engine="chains", dataset="data", spec={"seed": 3})
    scenario = post("/v1/scenarios", base=var, changes=RISE, name="Up")
    shock = [{"variable": "gdp", "kind": "shock", "value": 1}]
    further = post("/v1/scenarios", base=scenario, changes=shock)
    api.upload("data", economy())
    api.http.post("/v1/models", json={"name": "toy", "text": TOY.replace("0.5", "0.6")})
    reused = post("/v1/runs", engine="var", dataset="data", base=var)
    revision = post("/v1/revisions", old=var, new=post("/v1/runs", **small))
    for run in (var, macro, chains, scenario, further, reused, revision):
        again = post(f"/v1/runs/{run}/repeat")
        assert again != run
        assert findings(api.result(again)) == findings(api.result(run))
        assert all(api.run(again)[x] == api.run(run)[x] for x in ("name", "scenario_of", "base"))


def test_a_run_on_the_old_estimate_has_no_re_estimation(api, work):
    api.upload("data", economy(1))
    old = api.submit(draws=0)
    work()
    api.upload("data", economy())
    new = api.http.post("/v1/runs", json={"engine": "var", "dataset": "data", "base": old}).json()
    early = api.http.post("/v1/revisions", json={"old": old, "new": new["id"]})
    assert "new: It must have succeeded" in problem(early, 422, "not-comparable")
    work()
    reply = api.http.post("/v1/revisions", json={"old": old, "new": new["id"]})
    assert (reply.status_code, reply.json()["engine"], reply.json()["vintage"]) == (
        202,
        "revision",
        2,
    )
    work()
    rows = api.result(reply.json()["id"])["tables"]["revision"]
    assert max(abs(row["re_estimation"]) for row in rows) < 1e-10
    assert max(abs(row["new_data"]) for row in rows) > 0.01
    swapped = api.http.post("/v1/revisions", json={"old": new["id"], "new": old})
    assert "Swap" in problem(swapped, 422, "not-comparable")
    problem(api.post("revision", old=old, new=old), 422, "unknown-engine")


def test_a_candidates_base_must_be_its_own_engines_run_on_these_data(api, work):
    api.upload("data", economy(1))
    base = api.submit(draws=0)
    work()
    own = {"engine": "var", "base": base}
    for engine, candidate, words in (
        ("backtest", own, "saw the outcomes"),
        ("combination", own | {"engine": "macro"}, "a var run"),
        ("combination", own | {"spec": {"lags": 1}}, "leave out `spec`"),
        ("combination", own | {"window": 40}, "leave out `window`"),
        ("combination", own | {"base": "nothing"}, "No run"),
    ):
        assert words in problem(api.post(engine, candidates={"a": candidate}), 422, "bad-base")
    api.upload("data", economy())
    assert "other data" in problem(api.post("combination", candidates={"a": own}), 422, "bad-base")


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
@pytest.mark.parametrize("start_is_stored", [True, False])
def test_a_scenario_keeps_its_fits_sample_when_the_default_has_changed(
    loaded, database, work, monkeypatch, start_is_stored
):
    base = loaded.submit(draws=0, irf_horizon=0)
    work()
    if not start_is_stored:
        spec = loaded.run(base)["spec"] | {"sample": {"first": None, "last": None}}
        with database.write() as connection:
            connection.execute(tables.runs.update().values(spec=spec))
    monkeypatch.setitem(vars(find_profile()), "var_years", 15)
    made = loaded.http.post("/v1/scenarios", json={"base": base, "changes": RISE}).json()
    fresh = loaded.submit(draws=0, irf_horizon=0)
    work()
    samples = [loaded.result(x)["sample"] for x in (base, made["id"], fresh)]
    assert samples[0] == samples[1] != samples[2]
    assert made["given_spec"] == {"changes": RISE}
