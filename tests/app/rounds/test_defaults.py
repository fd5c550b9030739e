"""The default round, in each country."""

from datetime import datetime

import pytest

from app.rounds.defaults import default_round
from app.rounds.template import default_template
from app.schedules.firing import fire_schedules
from models.country import find_profile


def test_taiwans_has_every_step_and_its_own_columns():
    steps = default_template().steps
    assert (len(steps), default_round(find_profile()).notes) == (11, [])
    assert list(steps["combination"].spec["series"].items()) == [
        ("gdp", "100*dlog(gdp_real_sa_chained)"),
        ("inflation", "400*dlog(sa(cpi))"),
        ("unemployment", "sa(unemployment_rate)"),
        ("rate", "overnight_rate"),
    ]


def test_the_scenarios_are_not_tried_on_another_macro_model():
    profile = find_profile().model_copy(update={"models": {"macro": "mine", "dsge": "mine"}})
    default = default_round(profile)
    assert [*default.steps] == [*default_template().steps][:7]
    assert ["standing scenarios" in note for note in default.notes] == [True]


@pytest.fixture
def with_us_data(api, reference):
    lines = (reference / "data" / "us" / "fred_qd.csv").read_text().splitlines()
    wanted = find_profile("us").columns
    kept = [0, *(at for at, name in enumerate(lines[0].split(",")) if name in wanted)]
    text = "\n".join(",".join(line.split(",")[at] for at in kept) for line in lines)
    api.upload("us", text.encode()).raise_for_status()


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_a_schedule_with_no_steps_starts_its_countrys_round(api, with_us_data, database, settings):
    saved = api.http.post("/v1/schedules", json={"name": "q", "dataset": "us", "cron": "0 0 1 1 *"})
    assert saved.status_code == 201, saved.text
    fire_schedules(database, settings, datetime.fromisoformat(saved.json()["next"][0]))
    (started,) = api.get("/v1/rounds")["items"]
    names = [step["name"] for step in api.get(f"/v1/rounds/{started['id']}")["steps"]]
    assert names == ["bvar", "natural-rate", "potential-output", "combination"]
    assert len(started["notes"]) == 2


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_a_round_on_us_data_leaves_out_the_missing_models_and_says_so(api, with_us_data):
    steps = api.get("/v1/rounds/template", dataset="us")["steps"]
    assert [*steps] == ["bvar", "natural-rate", "potential-output", "combination"]
    assert [*steps["combination"]["spec"]["candidates"]] == ["bvar", "bvar-recent"]
    assert steps["combination"]["spec"]["series"]["inflation"] == "400*dlog(CPIAUCSL)"
    round_ = api.get(api.start_round(None, "us"))
    assert [step["name"] for step in round_["steps"]] == [*steps]
    macro, dsge = round_["notes"]
    assert "no macro model" in macro and "no DSGE model" in dsge
