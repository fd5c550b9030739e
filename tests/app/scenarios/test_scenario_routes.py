import pytest

from tests.support.service import problem


def post(api, base, variable, value=1, name=None, headers=None, **more):
    changes = [{"variable": variable, "kind": "add", "value": value, **more}]
    body = {"base": base, "changes": changes, "name": name}
    return api.http.post("/v1/scenarios", json=body, headers=headers)


@pytest.mark.parametrize(("engine", "variable"), [("var", "rate"), ("macro", "RDISC")])
def test_a_scenario_is_the_run_with_changes_without_estimating(
    loaded, work, monkeypatch, simulated_file, engine, variable
):
    base = loaded.submit(engine, draws=200)
    direct = loaded.submit(
        engine, draws=200, changes=[{"variable": variable, "kind": "add", "value": 1}]
    )
    work()
    loaded.upload("data", simulated_file.read_bytes().rsplit(b"\n", 3)[0])
    monkeypatch.setattr("models.running.Job.finish", None)
    reply = post(loaded, base, variable, name="Up one")
    run = reply.json()
    assert (reply.status_code, reply.headers["location"]) == (202, f"/v1/runs/{run['id']}")
    assert (run["queue"], run["vintage"], run["name"], run["scenario_of"]) == (
        "quick",
        1,
        "Up one",
        base,
    )
    work()
    series = loaded.result(run["id"])["series"]
    assert series == loaded.result(direct)["series"]
    assert series["gdp.baseline"]["values"] == loaded.result(base)["series"]["gdp"]["values"]
    assert series["rate.year.difference"]["periods"] == ["2026", "2027"]


def test_scenarios_are_listed_compared_and_stacked(loaded, work):
    base, other = loaded.submit(draws=0), loaded.submit(draws=0, lags=1)
    work()
    key = {"Idempotency-Key": "k"}
    ids = [
        post(loaded, base, "rate", 1, "one", key).json()["id"],
        post(loaded, base, "rate", 2, "two").json()["id"],
    ]
    assert post(loaded, base, "rate", 1, "one", key).json()["id"] == ids[0]
    foreign = post(loaded, other, "rate").json()["id"]
    work()
    assert [
        run["name"] for run in loaded.http.get(f"/v1/scenarios?base={base}").json()["items"]
    ] == ["two", "one"]
    assert len(loaded.http.get("/v1/scenarios").json()["items"]) == 3

    def compare(*runs, **query):
        return loaded.http.get("/v1/scenarios/comparison", params={"run": runs, **query})

    one, two = compare(*ids, series="gdp").json()["series"]["gdp"]["scenarios"]
    assert two["difference"] == pytest.approx([2 * x for x in one["difference"]])
    assert "gdp.annual" in compare(*ids).json()["series"]
    assert "another baseline" in problem(compare(ids[0], foreign), 422, "not-comparable")
    problem(compare(base), 422, "not-comparable")
    stacked = post(loaded, ids[0], "gdp", -1).json()
    assert [change["variable"] for change in stacked["spec"]["changes"]] == ["gdp", "rate"]
    assert stacked["base"] == base


def test_bad_scenarios_are_refused_before_queueing(loaded, work, tasks):
    base, estimate = loaded.submit(draws=0), loaded.submit("chains")
    assert "is queued" in problem(post(loaded, base, "rate"), 422, "bad-base")
    work()
    assert "Did you mean 'rate'" in problem(post(loaded, base, "rte"), 422, "bad-change")
    assert "outside the forecast" in problem(
        post(loaded, base, "rate", first="2030Q1"), 422, "bad-change"
    )
    assert "takes no changes" in problem(post(loaded, estimate, "rate"), 422, "bad-base")
    problem(post(loaded, "none", "rate"), 422, "bad-base")
    problem(
        loaded.http.post("/v1/scenarios", json={"base": base, "changes": []}), 422, "bad-request"
    )
    assert not tasks.broker.messages


@pytest.mark.parametrize(("engine", "variable"), [("var", "rate"), ("macro", "RDISC")])
def test_a_conflict_with_the_bases_own_change_says_so(loaded, work, engine, variable):
    changes = [{"variable": variable, "kind": "add", "value": 1}]
    base = loaded.submit(engine, draws=0, changes=changes)
    work()
    detail = problem(post(loaded, base, variable), 422, "conflicting-changes")
    assert "that the base already has" in detail
    assert "changes[1]" not in detail


def test_a_scenario_may_change_what_needs_no_new_estimate(loaded, work):
    base = loaded.submit(draws=100)
    work()
    body = {"base": base, "changes": [{"variable": "rate", "kind": "add", "value": 1}]}
    full, quick = (
        loaded.http.post("/v1/scenarios", json=body | {"spec": x}).json()["id"]
        for x in ({}, {"draws": 0})
    )
    work()
    full, quick = (loaded.result(run)["series"]["gdp"] for run in (full, quick))
    assert (bool(full["bands"]), quick["bands"], quick["values"]) == (True, {}, full["values"])
    for spec, kind in (({"lags": 1}, "fit-mismatch"), ({"changes": []}, "bad-request")):
        problem(loaded.http.post("/v1/scenarios", json=body | {"spec": spec}), 422, kind)
