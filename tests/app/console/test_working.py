"""An analyst's day: upload, run, read the result, try scenarios, download."""

import json
import os
import shutil
import subprocess

import pytest
from playwright.sync_api import expect
from pytest import approx

from models.registry import ENGINES
from tests.app.console.support import HOSTILE, rows_of, run_of, value_of
from tests.support.data import SHORTENED


def drawn_values(layer, item):
    assert sorted(layer) == item["periods"]
    return approx([value_of(layer[period]) for period in item["periods"]], rel=1e-3, abs=1e-12)


def test_a_file_is_previewed_stored_and_compared(user, server, tmp_path):
    def choose(last):
        text = f"period,{HOSTILE},cpi\n2025Q1,1.5,100\n2025Q2,2.5,{last}\n"
        (tmp_path / "it's.csv").write_text(text)
        user.field("File").set_input_files([])
        user.field("File").set_input_files(tmp_path / "it's.csv")

    page = user.open("upload")
    user.field("Dataset").fill("mine")
    user.refusals.add(422)
    choose("1O1")
    expect(page.get_by_role("alert")).to_contain_text("1O1")
    expect(user.button("Store as a new vintage")).to_have_count(0)

    choose("101.123456")
    assert rows_of(user.section("What was understood")) == [
        [HOSTILE, "2025Q1", "2025Q2", "2.5"],
        ["cpi", "2025Q1", "2025Q2", "101.123456"],
    ]
    assert server.http.get("/v1/datasets/mine").status_code == 404
    user.button("Store as a new vintage").click()
    expect(page.locator("h1")).to_have_text("mine")
    expect(page.locator("figcaption .title")).to_have_text(HOSTILE)
    assert user.download("Original file").path().read_text() == (tmp_path / "it's.csv").read_text()

    page.get_by_role("link", name="Add a vintage").click()
    choose("102")
    expect(user.section("What was understood")).to_contain_text("Against the latest vintage")
    user.field("If the dataset exists").select_option("values")
    expect(user.button("Store as a new vintage")).to_have_count(0)
    user.button("Preview").click()
    user.button("Store as a new vintage").click()
    changes = user.section("From vintage 1 to vintage 2")
    changes.locator("summary").click()
    assert rows_of(changes.locator("details"))[0][:3] == ["2025Q2", "101.123456", "102"]


def test_standard_names_are_offered_and_used(user, server):
    text = "期間,消費者物價總指數\n114年1月,108.5\n114年2月,108.9\n".encode("cp950")
    user.open("upload?dataset=agency")
    user.field("File").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": text})
    expect(user.section("What was understood")).to_contain_text("cp950")
    user.page.get_by_label("Use the standard names").check()
    expect(user.chart("cpi")).to_be_visible()
    user.button("Store as a new vintage").click()
    expect(user.page.locator("h1")).to_have_text("agency")
    stored = server.http.get("/v1/datasets/agency/vintages/1").json()["series"]
    assert stored["cpi"]["periods"] == ["2025-01", "2025-02"]


def test_the_curl_text_does_what_the_form_does(user, server, tmp_path):
    if shutil.which("curl") is None:
        pytest.skip("curl is not installed")
    file = tmp_path / "it's; $odd,.csv"
    file.write_text("period,x\n2025Q1,1\n2025Q2,2\n")
    page = user.open("upload")
    user.field("File").set_input_files(file)
    user.field("Dataset").fill("by-curl")
    page.get_by_text("How to read the file").click()
    user.button("Add").click()
    user.field("Name").fill("x")
    user.field("Value").fill("the 'new' $name")
    environment = os.environ | {"no_proxy": "127.0.0.1"}
    subprocess.run(["sh", "-c", user.curl()], cwd=tmp_path, env=environment, check=True)
    stored = server.http.get("/v1/datasets/by-curl/vintages/1").json()
    assert stored["series"]["the 'new' $name"]["values"] == [1, 2]


def test_a_run_is_started_from_its_form_read_and_downloaded(user, server):
    page = user.open("new-run?dataset=data")
    page.get_by_label("Horizon horizon", exact=True).fill("six")
    user.button("Start the run").click()
    expect(page.get_by_role("alert")).to_have_text("horizon: “six” is not a number.")

    user.refusals.add(422)
    page.get_by_label("Horizon horizon", exact=True).fill("6")
    user.field("Value").nth(2).fill("unemployment_rat")
    user.button("Start the run").click()
    expect(page.get_by_role("alert")).to_contain_text("Did you mean 'unemployment_rate'")

    user.button("Remove").nth(2).click()
    page.get_by_label("Lags lags", exact=True).fill("bic")
    page.get_by_text("More settings").click()
    page.get_by_label("Bands bands").fill("0.5, 0.8")
    spec = user.curl_body()["spec"]
    assert list(spec.pop("series")) == ["gdp", "inflation", "rate"]
    assert spec == {"lags": "bic", "horizon": 6, "bands": [0.5, 0.8]}
    user.button("Start the run").click()

    drawn = user.numbers(user.chart("Real GDP: change on a year earlier"))
    result = server.result(page.url.rpartition("/")[2])
    growth = result["series"]["gdp.yoy"]
    assert len(growth["periods"]) == 6
    assert growth["values"] == drawn_values(drawn["Forecast"], growth)
    assert list(drawn) == ["Data", "Forecast", "50% band", "80% band"]

    responses = user.section("Responses to a shock")
    responses.get_by_label("Shock").select_option("rate")
    response = user.numbers(responses.locator("figure").first)["Response"]
    rows = [x for x in result["tables"]["irf"] if (x["shock"], x["variable"]) == ("rate", "gdp")]
    assert list(map(value_of, response.values())) == approx([x["value"] for x in rows], rel=1e-3)

    assert json.loads(user.download("JSON").path().read_text()) == result
    assert "gdp.annual," in user.download("CSV").path().read_text()
    assert user.download("Workbook").suggested_filename.startswith("simulated-")


def test_every_engines_form_has_each_field_and_starts_from_the_defaults(user):
    page = user.open("new-run?dataset=data")
    user.curl()
    for name, engine in ENGINES.items():
        user.field("Engine").select_option(name)
        named = page.locator("form :is(label, legend) code").all_text_contents()
        assert set(engine.spec.model_json_schema()["properties"]) <= set(named)
        expect(page.locator(".curl pre")).to_contain_text(f'"{name}",')
        expect(page.locator(".curl pre")).to_contain_text('"spec": {}')


def test_a_run_is_watched_cancelled_and_repeated(user, server, hold):
    run_id = server.submit("chains", chains=1, folder=str(hold.parent), fault="refuse")
    page = user.open(f"runs/{run_id}")
    expect(page.get_by_role("progressbar", name="Sampling")).to_be_visible()
    user.button("Cancel").click()
    expect(page.get_by_text("The run was cancelled.")).to_be_visible()
    assert server.run(run_id)["status"] == "cancelled"
    hold.unlink()
    user.button("Repeat").click()
    expect(page.get_by_role("alert")).to_have_text("The chain did not converge.")


def test_scenarios_are_run_saved_shared_and_compared(user, visit, server):
    base = run_of(server, server.second, "bvar")
    page = user.open(f"desk?base={base}")
    user.field("Value").fill("0.25, 0.5")
    user.refusals.add(422)
    user.button("Run the scenario").click()
    expect(page.get_by_role("alert")).to_contain_text("there are 2 values")

    user.field("To").select_option(index=2)
    user.button("Run the scenario").click()
    expect(user.section("Baseline against scenario")).to_be_visible()
    expect(page.get_by_text("not a policy experiment")).to_be_visible()
    series = server.result(page.url.rpartition("=")[2])["series"]
    assert series["rate.difference"]["values"][:2] == approx([0.25, 0.5])
    paths, gap = map(user.numbers, user.chart("Real GDP: change on a year earlier").all())
    layers = {"": paths["Scenario"], ".baseline": paths["Baseline"]}
    for suffix, layer in (layers | {".difference": gap["Difference"]}).items():
        item = series[f"gdp.yoy{suffix}"]
        assert item["values"] == drawn_values(layer, item)

    user.field("Value").fill("1")
    expect(page.get_by_text("Run the scenario again")).to_be_visible()
    user.field("Name").fill(f"Mine {HOSTILE}")
    user.button("Save").click()
    expect(user.section(f"Mine {HOSTILE}")).to_be_visible()
    user.button("Share by link").click()

    colleague = visit(server)
    colleague.page.goto(page.locator(".outcome pre").text_content())
    expect(colleague.section(f"Mine {HOSTILE}")).to_be_visible()
    expect(colleague.field("Value")).to_have_value("1")
    for box in colleague.page.get_by_role("checkbox").all():
        box.check()
    colleague.button("Compare").click()
    expect(colleague.section("Scenarios compared")).to_be_visible()
    colleague.page.reload()
    gaps = colleague.numbers(colleague.chart("Overnight rate").nth(1))
    first = series["rate"]["periods"][0]
    assert {name: x[first] for name, x in gaps.items()} == {f"Mine {HOSTILE}": "1", HOSTILE: "0.5"}


def test_a_revision_is_asked_for_and_drawn_as_its_parts(user, server):
    old, new = (run_of(server, x, "bvar") for x in (server.first, server.second))
    page = user.open(f"runs/{new}")
    page.get_by_text("Why does this differ").click()
    user.field("The earlier run").select_option(old)
    user.button("Explain the change").click()
    drawn = user.numbers(user.section("The effect of new data, by series").locator("figure"))
    parts = user.numbers(page.locator("figure").first)
    table = server.result(page.url.rpartition("/")[2])["tables"]["revision"]
    rows = [row for row in table if row["variable"] == "gdp.yoy"]
    for layer, column in (
        (parts["Data revisions"], "data_revisions"),
        (parts["Total"], "total"),
        (drawn["Total"], "new_data"),
    ):
        shown = [value_of(layer[row["period"]]) for row in rows]
        assert shown == approx([row[column] for row in rows], rel=1e-3, abs=1e-9)


PICTURES = {
    "natural-rate": ({"model": "closed", "starts": 1, "rounds": 1, "draws": 0}, ["Series"]),
    "macro": (
        {"draws": 0, "changes": [{"variable": "OIL", "kind": "scale", "value": 1.3}]},
        ["Series", "The scenario's effect, by change"],
    ),
    "dsge": (
        {"estimate": "none", "draws": 0, "irf_horizon": 4},
        ["Responses to a shock", "Variance decomposition", "Historical decomposition"],
    ),
    "tvp-var": (SHORTENED["tvp-var"], ["Responses by date", "Responses at every date"]),
    "backtest": (SHORTENED["backtest"], ["Scores", "Weights"]),
    "combination": (SHORTENED["combination"], ["Series", "The members' forecasts"]),
}


@pytest.mark.parametrize("engine", PICTURES)
def test_a_result_is_drawn_with_warnings_on_top_and_its_spec_survives_the_form(
    engine, user, server
):
    spec, titles = PICTURES[engine]
    run_id = server.submit(engine, **spec)
    checks = server.result(run_id)["checks"]
    page = user.open(f"runs/{run_id}")
    for title in titles:
        expect(user.section(title).locator(".plot :is(.line, .bars, .cell)").first).to_be_attached()
    doubts = [x for x in checks if x["status"] != "ok" and x["name"] != "simulated_data"]
    expect(page.locator("section").first.locator(".checks li")).to_have_count(len(doubts))
    markup = page.locator("main").inner_html()
    assert [word for word in ("NaN", "undefined", "Infinity", "[object") if word in markup] == []

    page.get_by_role("link", name="Edit a copy").click()
    expect(page.locator("h1")).to_have_text("New run")
    assert user.curl_body()["spec"] == json.loads(json.dumps(spec))
