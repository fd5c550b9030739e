import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from models.running import prepare
from tests.support.service import problem

JSON = {"Content-Type": "application/json"}


def test_a_run_goes_from_queued_to_the_numbers_of_a_direct_run(loaded, work, simulated):
    series = {"z": "overnight_rate", "a": "100*dlog(gdp_real_sa_chained)"}
    reply = loaded.post(series=series, draws=200)
    run = reply.json()
    assert (reply.status_code, reply.headers["location"]) == (202, f"/v1/runs/{run['id']}")
    assert (run["status"], run["progress"], run["error"], run["simulated"]) == (
        "queued",
        0,
        None,
        True,
    )
    assert (run["spec"]["lags"], list(run["spec"]["series"])) == (4, ["z", "a"])
    assert loaded.run(run["id"], wait=0.05)["status"] == "queued"
    problem(loaded.http.get(f"/v1/runs/{run['id']}/result"), 409, "run-unfinished")
    work()
    result = loaded.result(run["id"])
    direct = prepare("var", {"series": series, "draws": 200}, simulated).run()[1].model_dump()
    direct["provenance"] |= {"dataset": "data", "vintage": 1, "run": run["id"]}
    assert json.dumps(result) == json.dumps(direct)
    events = loaded.events(run["id"])
    assert [event["status"] for event in events[:2] + events[-1:]] == [
        "queued",
        "running",
        "succeeded",
    ]
    assert loaded.events(run["id"], headers={"Last-Event-ID": "1"}) == events[1:]
    seen = {"Last-Event-ID": str(len(events))}
    assert loaded.http.get(f"/v1/runs/{run['id']}/events", headers=seen).status_code == 204
    problem(loaded.http.post(f"/v1/runs/{run['id']}/cancel"), 409, "run-finished")
    for form, start in (("csv", b"series,period,value"), ("xlsx", b"PK")):
        download = loaded.http.get(f"/v1/runs/{run['id']}/result", params={"format": form})
        assert download.content.startswith(start)
        assert "simulated" in download.headers["content-disposition"]


def test_a_run_keeps_its_vintage(loaded, work, simulated_file):
    queued = loaded.submit(draws=0)
    loaded.upload("data", simulated_file.read_bytes().rsplit(b"\n", 2)[0])
    body = {"engine": "var", "dataset": "data", "vintage": 1, "spec": {"draws": 0}}
    pinned, latest = loaded.http.post("/v1/runs", json=body).json()["id"], loaded.submit(draws=0)
    work()
    ends = [loaded.result(run_id)["sample"]["last"] for run_id in (queued, pinned, latest)]
    assert ends == ["2026Q3", "2026Q3", "2026Q2"]


def test_a_base_lends_its_estimates_to_a_newer_vintage(api, work, simulated_file):
    content = simulated_file.read_bytes()
    api.upload("data", content.rsplit(b"\n", 5)[0])
    old = api.submit(lags=2, draws=0)

    def reuse(base, engine="var", dataset="data", **spec):
        body = {"engine": engine, "dataset": dataset, "base": base, "spec": spec}
        return api.http.post("/v1/runs", json=body)

    assert "queued" in problem(reuse(old), 422, "bad-base")
    work()
    api.upload("data", content)
    new = reuse(old, horizon=3).json()["id"]
    work()
    third = reuse(new).json()
    work()
    before, after = api.result(old), api.result(new)
    assert after["parameters"] == before["parameters"]
    assert after["series"]["gdp"]["periods"] == ["2026Q4", "2027Q1", "2027Q2"]
    assert (after["provenance"]["base"], third["base"]) == (old, old)
    assert api.result(third["id"])["series"] == after["series"]
    assert "lags: This would need a new estimate" in problem(
        reuse(old, lags=3), 422, "fit-mismatch"
    )
    problem(reuse(old, engine="natural-rate"), 422, "bad-base")
    problem(reuse("none"), 422, "bad-base")
    api.upload("unmarked", content.partition(b"\n")[2])
    assert "simulated" in problem(reuse(old, dataset="unmarked"), 422, "bad-base")


def test_heavy_work_goes_to_the_long_queue(loaded):
    assert loaded.post().json()["queue"] == "quick"
    assert loaded.post(draws=20_000, horizon=60).json()["queue"] == "long"


def test_cancelling_a_queued_run(loaded, work):
    run_id = loaded.submit()
    for _ in range(2):
        assert loaded.http.post(f"/v1/runs/{run_id}/cancel").json()["status"] == "cancelled"
    work()
    assert [event["status"] for event in loaded.events(run_id)] == ["queued", "cancelled"]
    assert "cancelled" in problem(loaded.http.get(f"/v1/runs/{run_id}/result"), 409, "no-result")


def test_one_key_makes_one_run_even_at_the_same_moment(loaded, tasks):
    key = {"Idempotency-Key": "2026Q4"}
    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(lambda _: loaded.submit(headers=key, lags=2, draws=0), range(6)))
    assert ids == {loaded.submit(headers=key, draws=0, lags=2)}
    assert len(tasks.broker.messages) == len(loaded.http.get("/v1/runs").json()["items"]) == 1
    problem(loaded.post(headers=key, lags=3), 422, "idempotency-key-reused")


def test_the_order_of_variables_makes_a_different_request(loaded):
    key, series = {"Idempotency-Key": "k"}, {"a": "overnight_rate", "b": "us_fed_funds_rate"}
    loaded.submit(headers=key, series=series)
    reply = loaded.post(headers=key, series=dict(reversed(series.items())))
    problem(reply, 422, "idempotency-key-reused")


def test_lists_are_filtered_and_paged(loaded, simulated_file):
    loaded.upload("other", simulated_file.read_bytes())
    ids = [loaded.submit("chains"), loaded.submit(), loaded.submit("chains", "other")]
    loaded.http.post(f"/v1/runs/{ids[0]}/cancel")

    def listed(**query):
        return [
            ids.index(run["id"])
            for run in loaded.http.get("/v1/runs", params=query).json()["items"]
        ]

    assert listed() == [2, 1, 0]
    assert listed(status="queued") == [2, 1]
    assert listed(engine="chains", dataset="data", vintage=1) == [0]
    assert listed(cursor=loaded.http.get("/v1/runs?limit=1").json()["next"]) == [1, 0]
    for query in ("status=done", "limit=0", "cursor=x", "engine=%00", f"vintage={10**30}"):
        problem(loaded.http.get(f"/v1/runs?{query}"), 422, "bad-request")


def test_bad_requests_are_refused_before_queueing(loaded, tasks):
    def body(spec):
        return f'{{"engine": "var", "dataset": "data", "spec": {spec}}}'

    for content, kind, says in [
        (body('{"series": {"p": "dlog(cpii)"}}'), "unknown-column", "Did you mean 'cpi'"),
        (body('{"series": {"p": "dlog(cpi))"}}'), "bad-expression", "At column 10"),
        (body('{"series": {"p": "log(cpi - 500)"}}'), "non-positive-log", "in 1990Q1"),
        (body('{"sample": {"first": "2025Q1"}}'), "too-few-observations", "need 16"),
        (body('{"series": {"p": "cpi", "q": "2*cpi"}}'), "collinear-series", "q is a linear"),
        (body('{"tightness": NaN}'), "not-a-number", "spec.tightness: NaN"),
        (body('{"changes": [{"value": [1, -1e999]}]}'), "not-a-number", "changes[0].value[1]"),
        (body('{"series": {"p": "cpi", "p": "core_cpi"}}'), "bad-json", "'p' appears twice"),
        (body('{"series": {"p": "cpi\\u0000"}}'), "bad-json", "no NUL"),
        (body('{"\\ud800": 1}'), "bad-json", "valid Unicode"),
        (body('{"horizn": 4}'), "bad-spec", "Did you mean 'horizon'"),
        (body("[]"), "bad-request", "spec"),
        ('{"engine": "vra", "dataset": "data"}', "unknown-engine", "Did you mean 'var'"),
        ('{"engine": "var", "dataset": "dta"}', "unknown-dataset", "Did you mean 'data'"),
        ('{"engine": "var", "dataset": "data", "vintage": 2}', "unknown-dataset", "latest is 1"),
        ('{"engine": "var", "dataset": "data", "vintage": NaN}', "not-a-number", "vintage"),
        ('{"engine": "var", "dataset": "data", "lags": 2}', "bad-request", "Unknown field 'lags'"),
        ('{"engine": "var"}', "bad-request", "dataset: Field required"),
        ('{"engine": ', "bad-json", "line 1, column 12"),
    ]:
        assert says in problem(
            loaded.http.post("/v1/runs", content=content, headers=JSON), 422, kind
        )
    problem(loaded.http.post("/v1/runs", data={"engine": "var"}), 415, "unsupported-media-type")
    problem(loaded.http.post("/v1/runs", content=" " * 2_000_000, headers=JSON), 413, "too-large")
    assert loaded.http.get("/v1/runs").json()["items"] == tasks.broker.messages == []


@pytest.mark.parametrize("path", ["nope", "%00", "nope/events", "nope/result"])
def test_an_unknown_run_is_a_404(api, path):
    problem(api.http.get(f"/v1/runs/{path}"), 404, "not-found")
