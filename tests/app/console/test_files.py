"""What needs no browser: the page's policy, the translations, and the report's text."""

import re

import pytest

from app.console.routes import STATIC
from app.console.words import NAMES, fixed, signed, words_of
from app.rounds.defaults import default_round
from app.rounds.report import round_report
from app.rounds.schemas import Headlines
from app.rounds.template import default_template
from models.country import find_profile
from tests.app.console.support import HOSTILE
from tests.support import ROOT

CHINESE = words_of("zh-Hant").translations


def test_the_page_may_load_only_its_own_files(api):
    reply = api.http.get("/")
    policy = reply.headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert set(re.findall(r"-src ([^;]+)", policy)) == {"'none'", "'self'"}
    assets = re.findall(r'(?:src|href)="([^"]+)"', reply.text)
    assert {api.http.get(asset).status_code for asset in assets} == {200}


def test_all_text_is_translated_with_the_same_blanks():
    files = [*STATIC.rglob("*.js"), ROOT / "app" / "rounds" / "report.html"]
    source = "".join(path.read_text("utf-8") for path in files)
    used = set(re.findall(r'(?:\bt\(\s*|\btitle: )"([^"]+)"', source))
    used |= {step.title for step in default_template().steps.values()}
    used |= {name for names in NAMES.values() for name in names}
    for models in ({}, {"macro": "another"}):
        used |= {*default_round(find_profile("us").model_copy(update={"models": models})).notes}
    assert len(used) > 200
    assert used - set(CHINESE) == {"CRPS", "DSGE", "DSGE-VAR"}
    for english, chinese in CHINESE.items():
        assert set(re.findall(r"\{\w+\}", english)) == set(re.findall(r"\{\w+\}", chinese))


@pytest.mark.parametrize(
    ("value", "plain", "with_sign"),
    [
        (1.125, "1.13", "+1.13"),
        (-2.5, "−2.50", "−2.50"),
        (-0.004, "0.00", "0.00"),
        (0.004, "0.00", "0.00"),
        (None, "–", "–"),
    ],
)
def test_the_report_rounds_as_a_browser_does(value, plain, with_sign):
    assert (fixed(value), signed(value)) == (plain, with_sign)


def unfinished_round(**changes):
    def step(name, engine, status):
        known = {"name": name, "title": name, "kind": "run", "engine": engine, "status": status}
        return known | {"needs": [], "progress": 0, "run": None, "error": None}

    label = "GDP deflator: calendar-year change"
    figure = {"step": "dsge", "variable": "inflation.annual", "label": label, "period": "2027"}
    series = {"label": HOSTILE, "unit": "%", "periods": ["2027Q1"], "values": [1.5]}
    fields = {
        **dict.fromkeys(["previous", "schedule", "finished_at", "published_at"]),
        **{name: [] for name in ("moves", "revisions", "scenarios", "checks")},
        **{"id": "r", "name": HOSTILE, "dataset": "data", "vintage": 1, "simulated": False},
        **{"status": "running", "draft": True, "progress": 0.5, "created_at": "2026-11-05T00:00Z"},
        "notes": ["The pull failed."],
        "steps": [step("dsge", "dsge", "succeeded"), step("all", "combination", "waiting")],
        "source": "dsge",
        "provisional": True,
        "series": {"rate": series},
        "annual": [figure | {"value": 1.234}],
    }
    return Headlines.model_validate(fields | changes)


def test_a_report_marks_all_that_is_doubtful_and_needs_no_script_for_its_figures():
    page = round_report(unfinished_round(), None, "en").decode()
    text = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
    marks = re.findall(r'class="notice \w+"><strong>(.*?)</strong>', text)
    assert marks == ["Draft.", "Provisional.", "Incomplete.", "Note."]
    assert "The GDP deflator is not comparable" in text
    assert ">1.23<" in text and ">1.50<" in text
    assert "&lt;script&gt;alert(1)" in text
    assert "<script>" not in page and "<img" not in page


def test_a_round_with_no_figures_still_has_a_report():
    nothing = unfinished_round(source=None, provisional=False, series={}, annual=[])
    page = round_report(nothing, unfinished_round(published_at="2026-08-05T00:00Z"), "zh-Hant")
    assert '<p class="empty">沒有可比較的數字。</p>' in page.decode()


@pytest.mark.parametrize(
    ("provisional", "remark"),
    [(True, "compare dsge with its own last forecast"), (False, "one of model: from all to dsge")],
)
def test_a_report_says_which_models_a_change_is_between(provisional, remark):
    before = unfinished_round(source="all", published_at="2026-08-05T00:00Z")
    assert remark in round_report(unfinished_round(provisional=provisional), before, "en").decode()
