"""What the headlines make of checks and meanings, in new rounds and in those of the release."""

import io
import json
import re

import pytest
from python_calamine import CalamineWorkbook

from app.rounds import headlines
from app.store import tables
from models.messages import Message
from models.results import Check, Place
from tests.support.rounds import RISE, STEPS, runs_of

VAR = {"engine": "var", "spec": {"draws": 0, "irf_horizon": 0}}
NEW_FIELDS = {"meaning", "concept", "failed", "failed_series", "scenario", "model", "audience"}
NEW_FIELDS |= {"place", "phrase", "advice_phrase"}

pytestmark = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def jump(text):
    check = Check.warning("data_break", text, "Look at it.", audience="board")
    return check.model_copy(update={"place": Place(column="cpi", period="2026Q3")})


@pytest.fixture
def round_with(loaded, settle, monkeypatch):
    """Runs a round. Its results are read with these checks, by step, and with reworded labels."""
    edits, stored = {}, headlines.result_json

    def edited(connection, run):
        checks, reword = edits[run]
        result = json.loads(stored(connection, run))
        for item in result["series"].values():
            item["label"] = reword(item["label"])
        return json.dumps(result | {"checks": [check.model_dump() for check in checks]})

    def start(steps, reword=str, **checks):
        link = loaded.start_round(steps)
        settle()
        runs = runs_of(loaded.get(link))
        edits.update({run: (checks.get(name, []), reword) for name, run in runs.items()})
        return link

    monkeypatch.setattr(headlines, "result_json", edited)
    return start


def report_of(api, link, **params):
    page = api.http.get(f"{link}/export", params={"format": "html", **params}).text
    return re.sub(r"<(script|style).*?</\1>", "", page, flags=re.DOTALL)


def test_a_check_of_several_steps_is_for_the_board_once(loaded, round_with):
    slow = Check.warning("starts", "Few starts agree.", "Use more.", audience="technical")
    own = Check.warning("scenario_size", "A large shock.", "Take care.")
    steps = {"a": VAR, "b": VAR, "rise": {"base": "a", "changes": RISE}}
    steps["more"] = {"base": "rise", "changes": [{"variable": "gdp", "kind": "add", "value": 1}]}
    first, second = jump("cpi jumps."), jump("cpi leaps.")
    link = round_with(steps, a=[slow, first], b=[slow, second], rise=[first], more=[first, own])
    round_ = loaded.get(f"{link}/headlines")
    assert [(x["step"], x["name"], x["audience"], x["steps"]) for x in round_["checks"]] == [
        ("a", "starts", "technical", ["a", "b"]),
        ("a", "data_break", "board", ["a", "b"]),
        ("b", "starts", "technical", []),
        ("b", "data_break", "analyst", []),
        ("more", "scenario_size", "analyst", ["more"]),
    ]
    names = [(x["scenario"], x["model"]) for x in round_["checks"][3:]]
    assert names == [(None, None), ("more", "a")]
    rows = {(x["scenario"], x["model"]) for x in round_["scenarios"]}
    assert rows == {("rise", "a"), ("more", "a")}
    order = r'cpi \w+\.|id="headlines"|id="steps"|A large shock|Few starts'
    assert re.findall(order, report_of(loaded, link)) == [
        "cpi jumps.",
        'id="headlines"',
        'id="steps"',
        "A large shock",
        "Few starts",
    ]


def test_a_failure_is_on_top_marks_its_figures_and_may_cost_a_step_its_place(loaded, round_with):
    def failed(name, series):
        return Check.failed(name, f"{name} broke.", "Mend it.", series=series, audience="technical")

    steps = {"wild": VAR, "tame": VAR, "gap": STEPS["gap"]}
    link = round_with(
        steps | {"rise": {"base": "wild", "changes": RISE}},
        wild=[jump("cpi jumps."), failed("implausible_forecast", ["inflation"])],
        tame=[failed("other", ["rate", "g"])],
        gap=[failed("whole", [])],
    )
    round_ = loaded.get(f"{link}/headlines")
    assert (round_["source"], round_["provisional"]) == ("tame", True)
    assert {x.partition(".")[0] for x in round_["failed_series"]} == {"rate", "gap"}
    marked = {
        (x["step"], x["variable"]) for x in round_["annual"] + round_["scenarios"] if x["failed"]
    }
    assert marked == {("wild", "inflation.annual"), ("rise", "inflation.annual")}
    top, _, rest = report_of(loaded, link).partition('id="headlines"')
    told = re.findall(r"(\w+) (?:broke|jumps)", top)
    assert told == ["cpi", "implausible_forecast", "other", "whole"]
    assert re.search(r'Overnight rate \(%\) <span class="badge failed">', rest)
    assert "Real GDP growth</td>" in rest

    alone = round_with({"wild": VAR}, wild=[failed("implausible_forecast", ["gdp"])])
    assert loaded.get(f"{alone}/headlines")["source"] is None


def test_a_failure_that_the_board_has_in_its_own_words_is_not_repeated_to_it(loaded, round_with):
    plain = Check.failed("wild", "Growth broke.", "Mend it.", audience="board")
    detail, alone = (Check.failed("wild", f"{x} broke.", "Mend it.") for x in ("M1B", "M2"))
    link = round_with({"a": VAR, "b": VAR}, a=[detail, plain], b=[alone])
    order = re.findall(r'\w+ broke|id="steps"', report_of(loaded, link))
    assert order == ["Growth broke", "M2 broke", 'id="steps"', "M1B broke"]


def test_a_move_from_a_figure_that_failed_is_marked(loaded, round_with):
    failed = Check.failed("other", "It broke.", "Mend it.", series=["inflation"])
    loaded.http.post(f"{round_with({'a': VAR}, a=[failed])}/publish").raise_for_status()
    moves = loaded.get(f"{round_with({'a': VAR})}/headlines", upgrade=True)["moves"]
    marks = {(x["variable"], x["failed"]) for x in moves}
    assert marks == {("gdp.annual", False), ("inflation.annual", True)}


def compared(api, link):
    return {x["variable"]: x["concept"] for x in api.get(f"{link}/headlines")["moves"]}


def as_the_release_stored(value):
    if isinstance(value, list):
        return [as_the_release_stored(x) for x in value]
    if isinstance(value, dict):
        new = NEW_FIELDS | ({"series", "steps"} if "advice" in value else set())
        return {k: as_the_release_stored(x) for k, x in value.items() if k not in new}
    return value


@pytest.mark.parametrize("released", [False, True])
def test_rewording_a_label_drops_no_comparison(loaded, database, round_with, released):
    first = round_with({"a": VAR}, a=[Check.warning("old", "An old doubt.", "Look.")])
    loaded.http.post(f"{first}/publish").raise_for_status()
    stored = loaded.http.get(f"{first}/headlines").text
    if released:
        stored = json.dumps(as_the_release_stored(json.loads(stored)))
        with database.write() as connection:
            connection.execute(tables.rounds.update().values(headlines=stored))
    second = round_with({"a": VAR}, reword=lambda label: f"Reworded {label[::-1]}")
    assert compared(loaded, second) == {
        "gdp.annual": "real_gdp",
        "inflation.annual": "consumer_prices",
    }
    assert "Consumer price inflation" in report_of(loaded, second)

    assert loaded.http.get(f"{first}/headlines").text == stored
    upgraded = loaded.get(f"{first}/headlines", upgrade=True)
    assert upgraded["series"]["inflation.yoy"]["meaning"] == {
        "concept": "consumer_prices",
        "measure": "change_on_year",
        "unit": "percent",
    }
    assert [x["steps"] for x in upgraded["checks"]] == [["a"]]
    assert "An old doubt." in report_of(loaded, first)


def test_a_users_own_expression_is_compared_by_its_text(loaded, round_with):
    def with_prices(index):
        series = {"inflation": f"400*dlog({index})", "rate": "overnight_rate"}
        return round_with({"a": {"engine": "var", "spec": VAR["spec"] | {"series": series}}})

    loaded.http.post(f"{with_prices('cpi + core_cpi')}/publish").raise_for_status()
    assert compared(loaded, with_prices("cpi + core_cpi")) == {"inflation.annual": None}
    assert compared(loaded, with_prices("cpi + gdp_deflator")) == {}


def test_a_published_rounds_checks_are_translated_as_they_are_read(loaded, round_with):
    message = Message("{number}% a year", number=2)
    link = round_with({"a": VAR}, a=[Check.warning("x", message, "Look.", audience="board")])
    loaded.http.post(f"{link}/publish").raise_for_status()
    english = loaded.http.get(f"{link}/headlines")
    asking = {"Accept-Language": "zh-TW", "If-None-Match": english.headers["ETag"]}
    for path in (f"{link}/headlines", "/v1/rounds/latest"):
        chinese = loaded.http.get(path, headers=asking)
        assert chinese.json()["checks"][0]["message"] == "年率 2%"
        assert "Accept-Language" in chinese.headers["Vary"]
        assert loaded.http.get(f"{path}?language=en", headers=asking).status_code == 304
    assert english.json()["checks"][0]["message"] == "2% a year"
    assert "年率 2%" in report_of(loaded, link, language="zh-Hant")
    content = loaded.http.get(f"{link}/export?language=zh-Hant").content
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("checks")
    assert [row[:5] for row in sheet.to_python()] == [
        ["name", "status", "message", "advice", "step"],
        ["x", "warning", "年率 2%", "Look.", "a"],
    ]
