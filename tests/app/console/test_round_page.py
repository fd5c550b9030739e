"""The round at a glance, and its report."""

import re

from playwright.sync_api import expect
from pytest import approx

from tests.app.console.support import (
    CHEAP_STEPS,
    HOSTILE,
    headlines,
    rows_of,
    start_round,
    value_of,
)
from tests.support import eventually

CAUSES = ("data_revisions", "new_data", "re_estimation", "judgement", "total")
GROWTH = "Real GDP: change on a year earlier"


def to_two_decimals(values):
    return approx(list(values), abs=0.00501)


def test_the_figures_shown_are_the_apis(user, server):
    page, figures = user.open(f"rounds/{server.second}"), headlines(server, server.second)
    series = figures["series"]
    tiles = [value_of(text.rstrip("%")) for text in page.locator(".tile b").all_text_contents()]
    annual = series["gdp.annual"]["values"][:2] + series["inflation.annual"]["values"][:2]
    assert tiles == to_two_decimals([*annual, series["gap.average"]["values"][-1]])

    drawn = user.numbers(user.chart(GROWTH))
    before, growth = headlines(server, server.first)["series"]["gdp.yoy"], series["gdp.yoy"]
    for name, item in (("Forecast", growth), ("Last round", before)):
        assert sorted(drawn[name]) == item["periods"]
        assert [value_of(drawn[name][x]) for x in item["periods"]] == to_two_decimals(
            item["values"]
        )
    ends = drawn["90% band"][growth["periods"][-1]].split(" to ")
    band = growth["bands"]["90"]
    assert list(map(value_of, ends)) == to_two_decimals([band["lower"][-1], band["upper"][-1]])

    moved, causes = map(
        rows_of, user.section("What changed since last time").locator("table").all()
    )
    assert [value_of(x) for row in moved for x in row[2:]] == to_two_decimals(
        x for row in figures["moves"] for x in (row["old"], row["new"], row["new"] - row["old"])
    )
    assert [value_of(x) for row in causes for x in row[3:]] == to_two_decimals(
        row[cause] for row in figures["revisions"] for cause in CAUSES
    )
    (scenario,) = rows_of(user.section("Standing scenarios"))
    assert scenario[:2] == [HOSTILE, "Bayesian VAR"]
    effects = (row["difference"] for row in figures["scenarios"])
    assert list(map(value_of, scenario[2:])) == to_two_decimals(effects)
    expect(page.locator(".page-head .badge")).to_have_text(["Draft", "Simulated data"])


def test_a_line_is_drawn_where_the_axis_says(user, server):
    user.open(f"rounds/{server.second}")
    figure, series = user.chart(GROWTH), headlines(server, server.second)["series"]
    outline = figure.locator(".plot .line.tone-0").get_attribute("d")
    ticks = [
        (value_of(tick.text_content()), float(tick.get_attribute("y")) - 4)
        for tick in figure.locator("text.end").all()
    ]
    (low, bottom), (high, top) = ticks[0], ticks[-1]
    heights = [float(y) for y in re.findall(r",([\d.]+)", outline)]
    read_off = [low + (y - bottom) / (top - bottom) * (high - low) for y in heights]
    joined = [series["gdp.yoy.history"]["values"][-1], *series["gdp.yoy"]["values"]]
    assert read_off == approx(joined, abs=(high - low) / 1000)

    figure.get_by_role("img").focus()
    user.page.keyboard.press("End")
    expect(figure.get_by_role("status")).to_contain_text(series["gdp.yoy"]["periods"][-1])


def test_a_round_fills_in_and_is_cancelled_retried_and_published(user, server, hold):
    server.upload("own", server.http.get("/v1/datasets/data/vintages/2/file").content)
    server.submit("chains", chains=1, folder=str(hold.parent))
    eventually((hold.parent / "chain-0").exists)
    steps = {
        "slow": {"engine": "combination", "spec": {"memory": 4, "draws": 200}},
        "bvar": CHEAP_STEPS["bvar"],
        "broken": {"engine": "chains", "spec": {"fault": "refuse"}},
    }
    round_id = start_round(server, steps, dataset="own", name="Watched")
    page = user.open()
    expect(page.locator("h1")).to_have_text("Watched")
    expect(user.chart(GROWTH)).to_contain_text("Provisional: Bayesian VAR")
    expect(page.get_by_text("Bayesian VAR stands in for")).to_be_visible()
    expect(page.get_by_text("1 of 3 steps done")).to_be_visible()

    user.button("Cancel").click()
    user.button("Cancel the round").click()
    expect(page.locator(".page-head")).to_contain_text("cancelled")
    hold.unlink()
    for name, outcome in (("slow", "succeeded"), ("broken", "failed")):
        row = user.section("Steps").get_by_role("row").filter(has_text=name)
        row.get_by_role("button", name="Retry").click()
        expect(row.locator(".badge")).to_have_text(outcome)
    expect(page.locator(".notice.failed")).to_have_text(
        "broken failed. The chain did not converge."
    )
    expect(page.get_by_text("stands in for")).to_have_count(0)
    expect(user.chart(GROWTH)).to_contain_text("Source: slow")

    user.button("Publish").click()
    expect(page.get_by_role("dialog")).to_contain_text("will be missing: broken")
    user.button("Publish the round").click()
    expect(page.locator(".page-head")).to_contain_text("Published")
    expect(user.button("Retry")).to_have_count(0)
    assert not headlines(server, round_id)["draft"]


def test_a_round_is_started_with_the_steps_that_are_ticked(user, server):
    schedule = {"name": "quarterly", "dataset": "data", "cron": "0 8 29 2 *", "timezone": "UTC"}
    due = server.http.post("/v1/schedules", json=schedule).json()["next"][0]
    page = user.open("rounds")
    expect(user.section("Schedules")).to_contain_text(f"{due[:10]} 08:00")
    user.field("Dataset").select_option("data")
    user.field("Vintage").select_option("1")
    user.field("Name").fill(HOSTILE)
    expect(page.get_by_role("checkbox")).to_have_count(11)
    for box in page.get_by_role("checkbox").all()[1:]:
        box.uncheck()
    user.button("Start the round").click()
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(user.chart(GROWTH)).to_be_visible()
    started = headlines(server, page.url.rpartition("/")[2])
    assert started["vintage"] == 1
    assert [step["name"] for step in started["steps"] if step["kind"] == "run"] == ["bvar"]


def test_the_report_stands_alone_and_agrees_with_the_console(user, server, tmp_path):
    page = user.open(f"rounds/{server.second}")
    titles = ["Annual figures", "What changed since last time", "Standing scenarios"]
    shown = [rows_of(user.section(title)) for title in titles]
    charts = page.locator("figcaption .title").all_text_contents()
    assert user.download("Workbook").path().read_bytes().startswith(b"PK")
    report = user.download("Report")
    assert report.suggested_filename == f"simulated-draft-round-{server.second[:8]}.html"
    report.save_as(tmp_path / "report.html")

    user.addresses.clear()
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("figcaption .title")).to_have_text(charts)
    expect(page.locator("figure:has(.plot .line)")).to_have_count(len(charts))
    parts = ["#annual", "#changes, #revisions", "#scenarios"]
    assert [rows_of(page.locator(part)) for part in parts] == shown
    assert shown[2][0][0] == HOSTILE
    expect(page.locator(".notice strong")).to_have_text(["Simulated data.", "Draft."])
    assert len(user.addresses) == 1


def test_pages_fit_a_phone_in_chinese(visit, server):
    user = visit(server, locale="zh-TW", width=375)
    titles = {
        f"rounds/{server.second}": "Second",
        "rounds": "預測輪次",
        "data/data?against=1": "data",
        "upload": "上傳資料",
        "runs": "模型運算",
        "new-run": "新增運算",
        "desk": "情境分析台",
        "nowhere": "找不到此頁",
    }
    for where, title in titles.items():
        expect(user.open(where).locator("h1")).to_have_text(title)
        assert user.overflow() == 0, where
    page = user.open(f"rounds/{server.second}")
    expect(user.chart("實質 GDP：年增率")).to_be_visible()
    assert "主要數字" in user.download("報告").path().read_text("utf-8")
    user.button("English").click()
    expect(user.chart(GROWTH)).to_be_visible()
    page.reload()
    expect(user.chart(GROWTH)).to_be_visible()


def test_a_page_says_when_the_server_is_away_and_recovers(user, server, hold):
    run_id = server.submit("chains", chains=1, folder=str(hold.parent))
    page = user.open(f"runs/{run_id}")
    user.refusals.add(503)
    page.route("**/v1/**", lambda route: route.fulfill(status=503, body="A proxy's page"))
    expect(page.get_by_role("alert")).to_contain_text("answered 503. This page may be out of date")
    hold.unlink()
    page.unroute("**/v1/**")
    expect(user.section("Estimates")).to_contain_text("draw_0")
    expect(page.get_by_role("alert")).to_have_count(0)
