from concurrent.futures import ThreadPoolExecutor

from app.library.service import store_built_in
from models.registry import ENGINES
from tests.support.dsge import NEW_KEYNESIAN, keynesian_values
from tests.support.service import problem


def upload(api, slope=0.5, name="mine", headers=None, **more):
    body = {"name": name, "text": f"C = 20 + {slope}*Y\n@IDENTITY Y = C + G", **more}
    return api.http.post("/v1/models", json=body, headers=headers)


def test_built_in_models_are_listed_with_their_dictionary(api):
    listed = api.http.get("/v1/models").json()["items"]
    assert {"taiwan77", "taiwan-core"} <= {model["name"] for model in listed if model["built_in"]}
    variables = api.http.get("/v1/models/taiwan77").json()["variables"]
    roles = [variable["role"] for variable in variables]
    assert [roles.count(role) for role in ("behavioural", "identity", "exogenous")] == [44, 33, 26]
    assert next(x for x in variables if x["name"] == "GDP")["chinese"] == "國內生產毛額"


def test_a_run_keeps_the_version_that_it_was_given(api, work):
    api.upload("data", b"period,G\n2020,10\n")
    replies = [upload(api), upload(api)]
    first = api.submit("macro", model="mine")
    replies.append(upload(api, 0.75))
    assert [(r.status_code, r.json()["version"]) for r in replies] == [(201, 1), (200, 1), (201, 2)]
    ids = [
        first,
        api.submit("macro", model="mine"),
        api.submit("macro", model="mine", model_version=1),
    ]
    body = {"base": first, "changes": [{"variable": "G", "kind": "add", "value": 0}]}
    work()
    ids.append(api.http.post("/v1/scenarios", json=body).json()["id"])
    work()
    results = [api.result(run_id) for run_id in ids]
    assert [
        (r["spec"]["model_version"], round(r["series"]["Y"]["values"][0])) for r in results
    ] == [(1, 60), (2, 120), (1, 60), (1, 60)]
    old = api.http.get(replies[0].headers["location"]).json()
    assert (old["latest"], old["sha256"]) == (2, results[0]["provenance"]["model_sha256"])
    assert [
        m["version"] for m in api.http.get("/v1/models").json()["items"] if m["name"] == "mine"
    ] == [2]


def test_a_built_in_text_that_changes_gets_a_new_version(api, database, monkeypatch):
    old = api.http.get("/v1/models/taiwan-core").json()["text"]
    monkeypatch.setitem(ENGINES["macro"].library.built_in, "taiwan-core", old + "' amended\n")
    store_built_in(database)
    assert api.http.get("/v1/models/taiwan-core").json()["version"] == 2
    assert api.http.get("/v1/models/taiwan-core?version=1").json()["text"] == old


def test_simultaneous_uploads_each_get_a_version_and_a_key_replays(api):
    with ThreadPoolExecutor(6) as pool:
        replies = list(
            pool.map(lambda n: upload(api, n / 10, headers={"Idempotency-Key": str(n)}), range(6))
        )
    assert sorted(reply.json()["version"] for reply in replies) == list(range(1, 7))
    assert (
        upload(api, 0.2, headers={"Idempotency-Key": "2"}).json()["version"]
        == replies[2].json()["version"]
    )


def test_bad_models_are_refused_and_not_stored(loaded):
    assert "Line 1" in problem(upload(loaded, "0.5 0.5"), 422, "bad-model")
    assert "built-in" in problem(upload(loaded, name="taiwan77"), 422, "bad-model")
    problem(upload(loaded, engine="var"), 422, "bad-model")
    problem(loaded.http.get("/v1/models/mine"), 404, "not-found")
    assert "Did you mean 'taiwan77'" in problem(
        loaded.post("macro", model="taiwan7"), 422, "unknown-model"
    )
    assert "its latest is 1" in problem(loaded.post("macro", model_version=9), 422, "unknown-model")


def test_one_mod_file_serves_both_dsge_engines_and_their_scenarios(api, work):
    lines = [
        f"{2000 + t // 4}Q{t % 4 + 1},{x},{p},{r}"
        for t, (x, p, r) in enumerate(keynesian_values()[0])
    ]
    api.upload("data", "\n".join(["period,x,p,r", *lines]).encode())
    broken = upload(api, engine="dsge", text=NEW_KEYNESIAN.replace("+ er", "+ max(er, 0)"))
    assert "Line 9: 'max'" in problem(broken, 422, "unsupported-model")
    assert upload(api, engine="dsge-var", text=NEW_KEYNESIAN).json()["engine"] == "dsge"
    assert "for dsge" in problem(api.post("macro", model="mine"), 422, "unknown-model")
    passive = api.post("dsge", model="mine", estimate="none", parameters={"phi": 0.5})
    assert "for 2 forward-looking" in problem(passive, 422, "indeterminate")
    spec = {
        "model": "mine",
        "estimate": "mcmc",
        "starts": 2,
        "chains": 2,
        "burn": 50,
        "sweeps": 100,
    }
    bases = [api.submit("dsge", **spec), api.submit("dsge-var", **spec, lambda_grid=[1])]
    work()
    shock = {"variable": "er", "kind": "shock", "value": 1, "last": "2030Q1"}
    for base in bases:
        scenario = api.http.post("/v1/scenarios", json={"base": base, "changes": [shock]})
        work()
        before, after = api.result(base), api.result(scenario.json()["id"])
        assert after["series"]["x.baseline"]["values"] == before["series"]["x"]["values"]
        assert after["series"]["x.difference"]["values"][0] < 0
        assert after["parameters"] == before["parameters"]
        assert api.http.get(f"/v1/runs/{base}/result", params={"format": "xlsx"}).status_code == 200
    change = {"variable": "phi", "kind": "set", "value": 0.5}
    refused = api.http.post("/v1/scenarios", json={"base": bases[0], "changes": [change]})
    assert "With phi at 0.5" in problem(refused, 422, "indeterminate")
