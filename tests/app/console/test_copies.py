"""A copy of a run sends what was given or typed, and nothing that the engine filled in."""

import pytest
from playwright.sync_api import expect

from tests.support.rounds import economy

MACRO = {"draws": 0}
NATURAL_RATE = {"starts": 1, "rounds": 1, "draws": 0}


def open_copy(user, run_id):
    page = user.open(f"runs/{run_id}")
    page.get_by_role("link", name="Edit a copy").click()
    expect(page.locator("h1")).to_have_text("New run")
    return page


def start(user, server):
    """Starts the run of the form, and returns it."""
    with user.page.expect_response("**/v1/runs") as reply:
        user.button("Start the run").click()
    assert reply.value.status == 202, reply.value.text()
    return server.run(reply.value.json()["id"])


@pytest.fixture(scope="module")
def short_run(server):
    server.upload("shorter", economy(4))
    run_id = server.submit("macro", "shorter", **MACRO)
    server.result(run_id)
    return run_id


def test_a_copy_on_longer_data_forecasts_as_a_fresh_run_does(user, server, short_run):
    open_copy(user, short_run)
    user.field("Dataset").select_option("data")
    copy, fresh = start(user, server), server.submit("macro", **MACRO)
    assert copy["given_spec"] == MACRO
    growth = [server.result(x)["series"]["gdp.annual"] for x in (copy["id"], fresh, short_run)]
    assert growth[0] == growth[1]
    assert growth[0]["periods"] != growth[2]["periods"]


def test_a_copy_takes_a_longer_horizon(user, server, short_run):
    open_copy(user, short_run)
    user.field("Horizon horizon").fill("12")
    assert len(server.result(start(user, server)["id"])["series"]["gdp"]["periods"]) == 12


def test_a_copy_takes_another_sample_estimator_or_model(user, server, short_run):
    page = open_copy(user, short_run)
    sample = page.get_by_role("group", name="Sample sample")
    sample.get_by_label("Last last").fill("2023Q4")
    user.field("Estimate estimate").select_option(label="2sls")
    changed = {"sample": {"last": "2023Q4"}, "estimate": "2sls"}
    assert start(user, server)["given_spec"] == MACRO | changed

    text = {"name": "inertia", "text": "cpi = 1.005*cpi(-1)\n"}
    server.http.post("/v1/models", json=text).raise_for_status()
    open_copy(user, short_run)
    user.field("Model model").fill("inertia")
    assert start(user, server)["given_spec"] == MACRO | {"model": "inertia"}

    first = server.submit("natural-rate", **NATURAL_RATE)
    server.http.post(f"/v1/runs/{first}/cancel")
    user.open(f"new-run?like={first}")
    user.field("Model model").select_option(label="closed")
    copy = start(user, server)
    server.http.post(f"/v1/runs/{copy['id']}/cancel")
    assert copy["given_spec"] == NATURAL_RATE | {"model": "closed"}


def test_a_copy_with_core_prices_keeps_the_sample(user, server):
    first = server.submit(draws=0)
    before = server.result(first)
    open_copy(user, first)
    user.field("Value").nth(1).fill("400*dlog(sa(core_cpi))")
    copy = start(user, server)
    series = before["spec"]["series"] | {"inflation": "400*dlog(sa(core_cpi))"}
    assert copy["given_spec"] == {"draws": 0, "series": series}
    assert server.result(copy["id"])["sample"] == before["sample"]


def test_a_copy_of_a_scenario_has_what_was_asked_of_its_base(user, server):
    base = server.submit(draws=0, lags=4)
    server.result(base)
    changes = [{"variable": "rate", "kind": "add", "value": 0.5}]
    scenario = server.http.post("/v1/scenarios", json={"base": base, "changes": changes}).json()
    user.open(f"new-run?like={scenario['id']}")
    assert user.curl_body()["spec"] == {"draws": 0, "lags": 4} | scenario["given_spec"]


def test_another_countrys_data_are_not_offered_the_default_series(user, server):
    server.upload("american", b"period,GDPC1\n2025Q1,1\n2025Q2,2\n")
    user.open("new-run?dataset=data")
    user.field("Horizon horizon").fill("4")
    expect(user.field("Value")).to_have_count(4)
    user.field("Dataset").select_option("american")
    expect(user.field("Value")).to_have_count(0)
    assert user.curl_body()["spec"] == {"horizon": 4}
