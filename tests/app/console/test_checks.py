"""Checks as the pages show them: the board's on top, the rest folded, and jumps confirmed."""

from playwright.sync_api import expect

from models.demo import marked_csv, simulated_economy
from tests.app.console.support import CHEAP_STEPS, HOSTILE, finished_round, headlines, rows_of
from tests.support.rounds import RISE

VAR = {"engine": "var", "spec": {"draws": 0, "irf_horizon": 0}}


def check(message, status="warning", **fields):
    known = {"name": message, "status": status, "message": message, "advice": None}
    return known | {"step": "bvar", "steps": ["bvar"], "series": []} | fields


def with_a_slip(factor=10):
    """The simulated economy with one price index that many times too large, and that period."""
    columns = dict(simulated_economy())
    prices = columns["cpi"]
    values = prices.values.copy()
    values[-20] *= factor
    columns["cpi"] = type(prices)(prices.first, values)
    return marked_csv(columns, "Simulated data", 8), str(prices.last + -19)


def test_a_fold_stays_open_as_steps_finish_and_a_failure_is_never_in_one(user, server):
    round_ = headlines(server, server.second) | {"status": "running", "failed_series": []}
    round_["checks"] = [check("Plain.", audience="board"), check("Odd.", audience="analyst")]
    user.page.route(f"**/{server.second}/headlines*", lambda route: route.fulfill(json=round_))
    page = user.open(f"rounds/{server.second}")
    expect(page.get_by_text("Odd.")).to_be_hidden()
    page.get_by_text("Checks for analysts").click()

    checks = [*round_["checks"], check("Slow.", audience="technical")]
    checks.append(check("Broken.", "failed", audience="technical"))
    round_.update(checks=checks, status="succeeded", failed_series=["gdp.annual", "gdp.yoy"])
    top = user.section("Before you read the figures")
    expect(top.locator("[lang=en]")).to_have_text(["Broken.", "Plain."])
    assert top.bounding_box()["y"] < page.locator(".tiles").bounding_box()["y"]
    expect(page.get_by_text("Odd.")).to_be_visible()
    expect(page.get_by_text("Slow.")).to_be_hidden()
    marked = page.locator(".tile, figure").filter(has_text="Failed a check")
    expect(marked).to_contain_text(["Real GDP growth", "Real GDP growth", "Real GDP: change"])
    expect(marked).to_have_count(3)


def test_the_cause_leads_details_fold_and_a_tile_counts_only_its_own(user, server):
    def wild(message, status, audience, series):
        return check(message, status, name="wild", audience=audience, series=[series])

    round_ = headlines(server, server.second)
    round_["checks"] = [
        wild("Prices are odd.", "warning", "board", "inflation"),
        wild("Growth is odd.", "warning", "board", "gdp"),
        wild("M2 broke.", "failed", "analyst", "M2"),
        wild("The rate broke.", "failed", "board", "rate"),
        check("{constructor}", audience="board", place={"column": "x", "period": "2020Q1"}),
    ]
    round_["steps"][0]["title"] = "{constructor}"
    user.page.route(f"**/{server.second}/headlines*", lambda route: route.fulfill(json=round_))
    page = user.open(f"rounds/{server.second}")
    top = user.section("Before you read the figures")
    said = ["{constructor}", "The rate broke.", "Prices are odd.", "Growth is odd."]
    expect(top.locator("[lang=en]")).to_have_text(said)
    expect(top.locator(".origin").first).to_have_text("{constructor}")
    expect(page.get_by_text("M2 broke.")).to_be_hidden()
    expect(page.locator(".tile").first).to_contain_text("Warnings: 2")


def test_compared_scenarios_show_a_check_that_they_share_once(user, server):
    base = server.submit(**VAR["spec"])
    server.result(base)
    bodies = ({"base": base, "name": name, "changes": RISE} for name in "AB")
    a, b = (server.http.post("/v1/scenarios", json=body).json()["id"] for body in bodies)
    for run_id in (a, b):
        server.result(run_id)
    shared, own = (check(x, audience="board") for x in ("Shared.", "Own."))
    reply = server.get("/v1/scenarios/comparison", run=[a, b])
    reply["checks"] = {a: [shared], b: [shared, own]}
    user.page.route("**/scenarios/comparison*", lambda route: route.fulfill(json=reply))
    top = user.open(f"desk?base={base}&compare={a}&compare={b}").locator(".foremost")
    expect(top.locator("[lang=en]")).to_have_text(["Shared.", "Own."])
    expect(top.locator(".origin")).to_have_text(["A, B", "B"])


def test_a_released_result_loses_no_warning(user, server):
    run_id = server.submit(**VAR["spec"])
    result = server.result(run_id)
    old = [("failed", "Broken."), ("warning", "Odd.")]
    result["checks"] = [{"name": x, "status": s, "message": x, "advice": None} for s, x in old]
    for item in result["series"].values():
        del item["meaning"]
    user.page.route("**/result", lambda route: route.fulfill(json=result))
    page = user.open(f"runs/{run_id}")
    expect(page.get_by_text("Broken.")).to_be_visible()
    expect(page.locator("figure").first).to_contain_text("Failed a check")
    page.get_by_text("Checks for analysts").click()
    expect(page.get_by_text("Odd.")).to_be_visible()


def confirm(user, reason):
    user.button("This jump is real").click()
    user.field("Reason").fill(reason)
    user.button("Confirm the jump").click()


def test_a_jump_is_shown_once_in_the_consoles_language_and_can_be_confirmed(visit, server):
    content, period = with_a_slip()
    user = visit(server, locale="zh-TW")
    page = user.open("upload?dataset=slipped")
    user.button("English").click()
    file = {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    user.field("File").set_input_files(file)
    doubts = user.section("Check these values")
    expect(doubts.locator("[lang=en]").first).to_contain_text(period)
    user.button("Store as a new vintage").click()
    expect(page.get_by_text("Stored as slipped, vintage 1")).to_be_visible()
    expect(doubts).to_contain_text(period)
    page.get_by_role("link", name="Open the dataset").click()
    expect(page.locator("h1")).to_have_text("slipped")
    expect(page.get_by_text(f"in {period}")).to_have_count(1)

    steps = {"bvar": CHEAP_STEPS["bvar"], "other": VAR}
    user.open(f"rounds/{finished_round(server, steps, dataset='slipped')}")
    entry = page.locator(".foremost li", has=page.get_by_role("button"))
    expect(entry.locator(".origin")).to_have_text("Bayesian VAR, other")
    expect(entry.locator("[lang=en]").first).to_contain_text(period)
    user.button("中文").click()
    expect(entry.locator("[lang=zh-Hant]").first).to_contain_text(period)
    user.button("English").click()
    seen = server.get("/v1/datasets/slipped/vintages/1")["series"]["cpi"]["values"][-20]
    server.upload("slipped", with_a_slip(1000)[0])
    for _ in range(2):
        confirm(user, HOSTILE)
        expect(page.get_by_text("Confirmed as real")).to_be_visible()
        page.reload()

    assert [x["value"] for x in server.get("/v1/datasets/slipped/confirmations")["items"]] == [seen]
    user.open("data/slipped")
    expect(page.locator(".page-head")).to_contain_text("Country profile: taiwan")
    (row,) = rows_of(user.section("Jumps confirmed as real"))
    assert [*row[:2], row[4]] == ["cpi", period, HOSTILE]
    user.button("Remove").click()
    user.button("Remove the confirmation").click()
    expect(user.section("Jumps confirmed as real")).to_have_count(0)
    assert server.get("/v1/datasets/slipped/confirmations")["items"] == []


def test_a_jump_in_a_preview_is_confirmed_only_when_the_vintage_is_stored(user, server):
    content, period = with_a_slip()
    page = user.open("upload?dataset=previewed")
    user.field("File").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": content})
    confirm(user, "A tax.")
    expect(page.get_by_text("It will be confirmed when")).to_be_visible()
    assert not [x for x in user.addresses if "confirmations" in x]
    user.button("Store as a new vintage").click()
    assert rows_of(user.section("Jumps confirmed as real"))[0][:2] == ["cpi", period]
