import io
from concurrent.futures import ThreadPoolExecutor

import pytest
from python_calamine import CalamineWorkbook

from app.rounds.conductor import advance_rounds
from app.rounds.schemas import RoundRequest
from app.rounds.service import insert_round
from app.store import tables
from tests.support.rounds import MEMBERS, RISE, STEPS, economy, runs_of, statuses
from tests.support.service import problem

BVAR = {"bvar": STEPS["bvar"]}
WITH_SCENARIO = BVAR | {"rise": STEPS["rise"]}


def points(series):
    return dict(zip(series["periods"], series["values"], strict=True))


def test_steps_wait_for_what_they_need_and_the_headlines_fill_in(loaded, tasks, work, settle):
    link = loaded.start_round(STEPS)
    assert loaded.get(f"{link}/headlines")["source"] is None
    advance_rounds(tasks)
    assert statuses(loaded.get(link)) == {
        "bvar": "queued",
        "gap": "queued",
        "combination": "waiting",
        "rise": "waiting",
    }
    problem(loaded.http.post(f"{link}/publish"), 409, "round-unfinished")
    loaded.upload("data", economy(1))
    work()
    early = loaded.get(f"{link}/headlines")
    assert (early["source"], early["provisional"], early["status"]) == ("bvar", True, "running")
    settle()
    round_ = loaded.get(f"{link}/headlines")
    assert (round_["status"], round_["progress"], round_["draft"]) == ("succeeded", 1, True)
    assert (round_["source"], round_["provisional"]) == ("combination", False)
    results = {name: loaded.result(run) for name, run in runs_of(round_).items()}
    assert {x["provenance"]["vintage"] for x in results.values()} == {1}
    assert round_["series"]["gdp.yoy"] == results["combination"]["series"]["gdp.yoy"]
    assert round_["series"]["gap.average"] == results["gap"]["series"]["gap.average"]
    rows = results["combination"]["tables"]["forecasts"]
    member = [x["forecast"] for x in rows if (x["candidate"], x["variable"]) == ("bvar", "gdp")]
    assert member == pytest.approx(results["bvar"]["series"]["gdp"]["values"], abs=1e-12)
    effects = {(x["variable"], x["period"]): x["difference"] for x in round_["scenarios"]}
    assert effects["rate.year", "2027"] == pytest.approx(0.5)


def test_the_next_round_says_what_changed_and_why(api, settle):
    api.upload("data", economy(1))
    first = api.start_round(BVAR | {"gap": STEPS["gap"]})
    settle()
    problem(api.http.get("/v1/rounds/latest"), 404, "not-found")
    api.http.post(f"{first}/publish")
    api.upload("data", economy())
    second = api.start_round(BVAR | {"gap": STEPS["gap"]})
    settle()
    old, new = api.get("/v1/rounds/latest"), api.get(f"{second}/headlines")
    assert (f"/v1/rounds/{old['id']}", new["previous"]) == (first, old["id"])
    assert [step["name"] for step in new["steps"][2:]] == ["bvar.revision", "gap.revision"]
    changes = {(x["variable"], x["period"]): x for x in new["moves"]}
    assert {*changes} >= {("gdp.annual", "2027"), ("gap.average", "2026Q2")}
    assert len(new["revisions"]) == len(changes)
    for row in new["revisions"]:
        name, period = row["variable"], row["period"]
        then, now = (points(x["series"][name])[period] for x in (old, new))
        assert [changes[name, period][side] for side in ("old", "new")] == [then, now]
        parts = row["data_revisions"] + row["new_data"] + row["re_estimation"] + row["judgement"]
        assert row["total"] == now - then == pytest.approx(parts)

    book = CalamineWorkbook.from_filelike(io.BytesIO(api.http.get(f"{second}/export").content))
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert {"about", "headlines", "moves", "revision", "new_data", "1 bvar", "2 gap"} <= {*sheets}
    assert ["draft", True] in sheets["about"]
    assert [x[-1] for x in sheets["annual"][1:]] == pytest.approx(
        [x["value"] for x in new["annual"]]
    )
    # A round on an older vintage has nothing before it.
    api.http.post(f"{second}/publish")
    assert api.get(api.start_round(BVAR, vintage=1))["previous"] == old["id"]


def test_a_failure_leaves_the_rest_usable_and_is_retried_alone(loaded, settle):
    failing = {"engine": "chains", "spec": {"fault": "refuse"}}
    link = loaded.start_round({"sampler": failing, **WITH_SCENARIO})
    settle()
    before = loaded.get(f"{link}/headlines")
    assert (before["status"], before["source"]) == ("failed", "bvar")
    assert not before["provisional"]
    assert before["steps"][0]["error"]["type"].endswith("no-convergence")
    assert "sampler" in problem(loaded.http.post(f"{link}/publish"), 409, "round-incomplete")
    problem(loaded.http.post(f"{link}/retry", json={"step": "bvar"}), 409, "nothing-to-retry")
    problem(loaded.http.post(f"{link}/retry", json={"step": "none"}), 422, "unknown-step")
    body, key = {"step": "sampler", "spec": {}}, {"Idempotency-Key": "once"}
    for _ in range(2):
        assert loaded.http.post(f"{link}/retry", json=body, headers=key).status_code == 202
        settle()
    after = loaded.get(link)
    assert (after["status"], len(loaded.get("/v1/runs")["items"])) == ("succeeded", 4)
    assert [x == runs_of(before)[name] for name, x in runs_of(after).items()] == [False, True, True]


def test_steps_behind_a_lost_one_are_blocked_until_it_is_retried(loaded, tasks, settle):
    link = loaded.start_round(WITH_SCENARIO | {"other": STEPS["bvar"]})
    advance_rounds(tasks)
    loaded.http.post(f"/v1/runs/{runs_of(loaded.get(link))['bvar']}/cancel")
    settle()
    round_ = loaded.get(f"{link}/headlines")
    assert statuses(round_) == {"bvar": "cancelled", "rise": "blocked", "other": "succeeded"}
    assert (round_["source"], round_["provisional"]) == ("other", True)
    loaded.http.post(f"{link}/retry", json={"step": "bvar"})
    settle()
    assert loaded.get(link)["status"] == "succeeded"


def test_amending_a_step_does_again_those_that_need_it(loaded, settle):
    link = loaded.start_round(WITH_SCENARIO)
    settle()
    clash = {"step": "bvar", "spec": {"series": {"gdp": "100*dlog(gdp_real_sa_chained)"}}}
    assert "steps.rise" in problem(loaded.http.post(f"{link}/retry", json=clash), 422, "bad-change")
    assert loaded.get(link)["status"] == "succeeded"
    loaded.http.post(f"{link}/retry", json={"step": "bvar", "spec": {"lags": 1, "draws": 0}})
    settle()
    runs = runs_of(loaded.get(link))
    assert loaded.result(runs["rise"])["provenance"]["base"] == runs["bvar"]
    assert loaded.result(runs["rise"])["spec"]["lags"] == 1


def test_judgement_in_a_member_enters_the_combination_and_no_scenarios_effect(loaded, settle):
    combining = {"engine": "combination", "spec": STEPS["combination"]["spec"] | {"nowcast": False}}
    combining["spec"]["weights"] = "scores"
    link = loaded.start_round(WITH_SCENARIO | {"combination": combining})
    settle()
    before = loaded.result(runs_of(loaded.get(link))["combination"])
    judgement = {"step": "bvar", "changes": [{"variable": "gdp", "kind": "add", "value": -1}]}
    short = judgement | {"spec": {"horizon": 4}}
    assert "`horizon`" in problem(loaded.http.post(f"{link}/retry", json=short), 422, "bad-base")
    assert loaded.http.post(f"{link}/retry", json=judgement).status_code == 202
    settle()
    round_ = loaded.get(f"{link}/headlines")
    results = {name: loaded.result(run) for name, run in runs_of(round_).items()}
    after = results["combination"]
    assert after["tables"]["weights"] == before["tables"]["weights"]
    (weight,) = (
        x["weight"]
        for x in after["tables"]["weights"]
        if (x["candidate"], x["variable"]) == ("bvar", "gdp")
    )
    lower = [x - weight for x in before["series"]["gdp"]["values"]]
    assert after["series"]["gdp"]["values"] == pytest.approx(lower, abs=1e-9)
    assert "judgement" in {check["name"] for check in after["checks"]}
    # Both runs hold growth to the judged path, so the higher rate does nothing to it.
    growth = [x for x in round_["scenarios"] if x["variable"] == "gdp.annual"]
    assert [x["difference"] for x in growth] == pytest.approx([0, 0], abs=1e-8)
    judged = points(results["bvar"]["series"]["gdp.annual"])
    assert {x["period"]: x["baseline"] for x in growth} == judged

    alone = {"bvar": {"engine": "var", "base": loaded.submit(**short["spec"], changes=RISE)}}
    settle()
    assert "stops before" in problem(loaded.post("combination", candidates=alone), 422, "bad-base")


def test_changes_compare_like_with_like(loaded, tasks, work, settle):
    steps = BVAR | {"combination": STEPS["combination"]}
    first = loaded.start_round(steps)
    settle()
    loaded.http.post(f"{first}/publish")
    second = loaded.start_round(steps)
    advance_rounds(tasks)
    work()
    early = loaded.get(f"{second}/headlines")
    assert early["provisional"] and early["moves"]
    assert all(x["old"] == x["new"] for x in early["moves"])
    loaded.http.post(f"{second}/cancel")

    def with_prices(column):
        series = {"gdp": "100*dlog(gdp_real_sa_chained)", "inflation": f"400*dlog({column})"}
        link = loaded.start_round({"bvar": {"engine": "var", "spec": {"series": series}}})
        settle()
        assert loaded.http.post(f"{link}/publish").status_code == 200
        return {x["variable"] for x in loaded.get("/v1/rounds/latest")["moves"]}

    with_prices("cpi")
    assert with_prices("core_cpi") == {"gdp.annual"}


def test_a_round_that_cannot_go_on_holds_up_no_other(loaded, database, settle):
    loaded.start_round(BVAR)
    with database.write() as connection:
        connection.execute(tables.steps.update().values(definition={"unknown": 1}))
    link = loaded.start_round(BVAR)
    settle()
    assert loaded.get(link)["status"] == "succeeded"


def test_a_published_round_never_changes(loaded, tasks, settle, monkeypatch):
    link = loaded.start_round(BVAR | {"sampler": {"engine": "chains", "spec": {"fault": "refuse"}}})
    settle()
    published = loaded.http.post(f"{link}/publish?incomplete=true").json()
    latest = loaded.http.get("/v1/rounds/latest")
    assert not published["draft"]
    problem(loaded.http.post(f"{link}/retry", json={"step": "sampler"}), 409, "round-published")
    problem(loaded.http.post(f"{link}/cancel"), 409, "round-published")
    assert loaded.http.post(f"{link}/publish").json() == published
    monkeypatch.setattr("app.rounds.headlines.ANNUAL", ())
    loaded.upload("data", economy(1))
    settle()
    assert loaded.http.get(f"{link}/headlines").content == latest.content
    held = {"If-None-Match": latest.headers["ETag"]}
    assert loaded.http.get("/v1/rounds/latest", headers=held).status_code == 304
    problem(loaded.http.get("/v1/rounds/latest?dataset=other"), 404, "not-found")


def test_cancelling_stops_what_is_queued_and_what_waits(loaded, tasks, settle):
    link = loaded.start_round(WITH_SCENARIO)
    advance_rounds(tasks)
    round_ = loaded.http.post(f"{link}/cancel").json()
    assert {round_["status"], *statuses(round_).values()} == {"cancelled"}
    settle()
    assert [run["status"] for run in loaded.get("/v1/runs")["items"]] == ["cancelled"]
    problem(loaded.http.post(f"{link}/publish?incomplete=true"), 409, "round-incomplete")


def test_several_conductors_start_each_step_once(loaded, tasks, work):
    link = loaded.start_round(WITH_SCENARIO)
    for _ in range(3):
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(advance_rounds, [tasks] * 3))
        work()
    assert (loaded.get(link)["status"], len(loaded.get("/v1/runs")["items"])) == ("succeeded", 2)


def test_a_step_that_turns_out_not_to_fit_the_data_fails_alone(loaded, database, settle):
    steps = {"odd": {"engine": "var", "spec": {"series": {"x": "nothing"}}}, **BVAR}
    with database.write() as connection:
        made = insert_round(connection, RoundRequest(dataset="data", steps=steps))
    settle()
    round_ = loaded.get(f"/v1/rounds/{made}")
    assert statuses(round_) == {"odd": "failed", "bvar": "succeeded"}
    assert "no column 'nothing'" in round_["steps"][0]["error"]["detail"]


def test_a_bad_template_is_refused_with_its_place(loaded):
    def combining(candidates, engine="combination"):
        return BVAR | {"all": {"engine": engine, "spec": {"candidates": candidates}}}

    for steps, field, words in (
        ({}, "steps", "at least 1"),
        ({"a": {}}, "steps.a", "either"),
        ({"a": {"engine": "var", "changes": RISE}}, "steps.a", "either"),
        ({"a": {"engine": "revision"}}, "steps.a", "No engine"),
        ({"a": {"engine": "var", "spec": {"lags": 0}}}, "steps.a.spec.lags", "greater"),
        ({"a": {"engine": "var", "spec": {"candidates": 1}}}, "steps.a.spec", "Unknown field"),
        ({"a": {"engine": "macro", "spec": {"model": "x"}}}, "steps.a.spec.model", "No model"),
        ({"a": {"engine": "var", "spec": {"series": {"x": "y"}}}}, "steps.a.spec.series.x", "'y'"),
        ({"a": {"base": "bvr", "changes": RISE}, **BVAR}, "steps.a", "Did you mean 'bvar'"),
        ({"a": {"base": "a", "changes": RISE}}, "steps", "wait for themselves"),
        (
            {"a": {"base": "gap", "changes": RISE}, "gap": STEPS["gap"]},
            "steps.a.base",
            "no changes",
        ),
        (
            BVAR | {"a": {"base": "bvar", "changes": [RISE[0] | {"variable": "r"}]}},
            "steps.a",
            "'r'",
        ),
        (combining({"x": {"engine": "macro", "base": "bvar"}}), "steps.all.spec", "a var step"),
        (combining(MEMBERS, "backtest"), "steps.all.spec", "for a combination"),
    ):
        reply = loaded.http.post("/v1/rounds", json={"dataset": "data", "steps": steps})
        assert reply.status_code == 422, steps
        assert reply.json()["field"].startswith(field), reply.text
        assert words in reply.json()["detail"]
    problem(loaded.http.post("/v1/rounds", json={"dataset": "none"}), 422, "unknown-dataset")
    assert loaded.get("/v1/rounds")["items"] == []


def test_a_repeated_request_makes_one_round_and_there_is_a_limit(loaded, monkeypatch):
    monkeypatch.setattr("app.rounds.service.MAX_RUNNING", 1)
    body, key = {"dataset": "data", "steps": BVAR}, {"Idempotency-Key": "q4"}
    ids = {loaded.http.post("/v1/rounds", json=body, headers=key).json()["id"] for _ in range(2)}
    assert [x["id"] for x in loaded.get("/v1/rounds", draft=True)["items"]] == [*ids]
    problem(loaded.http.post("/v1/rounds", json=body), 429, "too-many-rounds")


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_the_default_round_runs_on_taiwan_with_its_searches_cut_short(api, settle, taiwan_file):
    api.upload("data", taiwan_file.read_bytes())
    steps = api.get("/v1/rounds/template")["steps"]
    calibrated = {"estimate": "none", "irf_horizon": 0, "draws": 100}
    steps["dsge"]["spec"], steps["dsge-var"]["spec"] = calibrated, calibrated | {"lambda": 2}
    for name in ("natural-rate", "potential-output"):
        steps[name]["spec"] = {"starts": 1, "draws": 0}
    steps["combination"]["spec"] |= {"memory": 4, "draws": 200}
    link = api.start_round(steps)
    settle()
    round_ = api.get(f"{link}/headlines")
    assert ({*statuses(round_).values()}, round_["source"]) == ({"succeeded"}, "combination")
    assert {"gdp.yoy", "inflation.annual", "rstar", "real_rate", "gap.min"} <= {*round_["series"]}
    models = {row["step"] for row in round_["annual"]}
    assert models == {"bvar", "macro", "dsge", "dsge-var", "combination"}
    weights = api.result(runs_of(round_)["combination"])["tables"]["weights"]
    assert models - {row["candidate"] for row in weights} == {"combination"}
    effects = {
        (x["step"], x["variable"], x["period"]): x["difference"] for x in round_["scenarios"]
    }
    assert (
        effects["rate-rise", "gdp.annual", "2027"]
        < 0
        < effects["oil-shock", "inflation.annual", "2027"]
    )
