"""What a series is, where it does not say."""

import pytest

from app.access.keys import create_key
from app.access.schemas import KeyRequest
from app.console.meanings import completed_meaning
from models.data.meaning import Meaning
from tests.support.rounds import runs_of
from tests.support.service import problem


@pytest.mark.parametrize(
    ("label", "unit", "parts"),
    [
        (
            "GDP deflator: calendar-year change, history (simulated data)",
            "%",
            ("gdp_deflator", "annual_change", "percent"),
        ),
        ("Real GDP per head: level", "as in the data", ("real_gdp_per_head", "level", None)),
        ("Overnight rate, nowcast", "%", ("overnight_rate", None, "percent")),
        ("Output gap, hp", "%", ("output_gap", None, "percent")),
        ("Consumer prices, food", "index, 2001=100", (None, None, "index")),
        ("Exports", "NT$ million, chained", (None, None, "currency")),
        ("400*dlog(core_cpi): change on the quarter", "%", (None, "change", "percent")),
    ],
)
def test_the_releases_labels_are_read(label, unit, parts):
    assert completed_meaning(label, unit) == Meaning(*parts)


def test_a_stated_meaning_outranks_the_label():
    stated = Meaning("core_prices", "log_change", "percent_a_year")
    assert completed_meaning("Real GDP: level", "%", stated) == stated


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_a_viewer_reads_the_meanings_of_published_runs_only(loaded, database, settle):
    link = loaded.start_round({"a": {"engine": "var", "spec": {"draws": 0, "irf_horizon": 0}}})
    settle()
    path = f"/v1/runs/{runs_of(loaded.get(link))['a']}/meanings"
    viewer, analyst = (
        {"Authorization": f"Bearer {create_key(database, KeyRequest(name=x, role=x)).key}"}
        for x in ("viewer", "analyst")
    )
    problem(loaded.http.get(path), 401, "key-required")
    problem(loaded.http.get(path, headers=viewer), 403, "forbidden")
    loaded.http.post(f"{link}/publish", headers=analyst).raise_for_status()
    assert loaded.http.get(path, headers=viewer).json()["rate"]["concept"] == "overnight_rate"
