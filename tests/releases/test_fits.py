"""A release's stored fits go on serving scenarios, new reports, revisions and rounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.releases.upgrading import released_replies, released_runs, upgraded

# These only run other engines, and hold no parameters of their own.
WITHOUT_FIT = ("backtest", "combination", "revision")


@pytest.fixture(scope="module", params=["store on sqlite", "backup on postgres"])
def service(release, request, tmp_path_factory):
    with upgraded(release, request.param, request, tmp_path_factory.mktemp("release")) as service:
        yield service


def stored_fits(release, takes_changes):
    runs = [
        run
        for run in released_runs(release)
        if run["base"] is None and run["engine"] not in WITHOUT_FIT
        if ("changes" in run["spec"]) == takes_changes
    ]
    assert runs
    return runs


def estimates(result):
    return {name: x["estimate"] for name, x in result["parameters"].items()}


def assert_same(series, released, name):
    """To the accuracy of the solvers, since the release ran on another processor."""
    assert (series["unit"], series["periods"]) == (released["unit"], released["periods"]), name
    values, expected = (np.array(x["values"], dtype=float) for x in (series, released))
    assert_allclose(values, expected, rtol=1e-5, atol=1e-5, err_msg=name)


def test_a_scenario_runs_on_each_stored_fit(release, service):
    for run in stored_fits(release, takes_changes=True):
        stored = service.result(run["id"])
        rise = {"variable": "rate", "kind": "add", "value": 0.25}
        result = service.outcome("/v1/scenarios", base=run["id"], changes=[rise])
        assert result["provenance"]["base"] == run["id"]
        assert estimates(result) == pytest.approx(estimates(stored))
        assert_allclose(result["series"]["rate.difference"]["values"], 0.25, atol=1e-6)
        baselines = [name for name in stored["series"] if f"{name}.baseline" in result["series"]]
        assert "rate" in baselines
        for name in baselines:
            where = f"{run['engine']}: {name}"
            assert_same(result["series"][f"{name}.baseline"], stored["series"][name], where)


def test_a_stored_scenario_is_repeated_to_the_same_effect(release, service):
    scenarios = {run["engine"]: run for run in released_runs(release) if run["scenario_of"]}
    assert scenarios
    for run in scenarios.values():
        stored, result = service.result(run["id"]), service.outcome(f"/v1/runs/{run['id']}/repeat")
        for name, series in stored["series"].items():
            assert_same(result["series"][name], series, f"{run['engine']}: {name}")


def test_a_fit_that_takes_no_scenario_reports_again(release, service):
    for run in stored_fits(release, takes_changes=False):
        stored, same = service.result(run["id"]), {x: run[x] for x in ("engine", "dataset")}
        result = service.outcome("/v1/runs", base=run["id"], **same)
        assert result["provenance"]["base"] == run["id"]
        assert estimates(result) == pytest.approx(estimates(stored))
        assert stored["tables"].keys() <= result["tables"].keys()
        for name, series in stored["series"].items():
            assert_same(result["series"][name], series, f"{run['engine']}: {name}")


def test_a_new_round_is_compared_with_the_published_one(release, service):
    """Its VAR has fewer lags and the same data, so re-estimation is the whole of the revision."""
    published = released_replies(release)["/v1/rounds/latest"]
    steps = {"bvar": {"engine": "var", "spec": {"lags": 2}}}
    path = service.start_round(steps, published["dataset"])
    service.work()
    headlines = service.get(f"{path}/headlines")
    assert (headlines["status"], headlines["previous"]) == ("succeeded", published["id"])

    growth = published["series"]["gdp.annual"]
    moves = {x["period"]: x["old"] for x in headlines["moves"] if x["variable"] == "gdp.annual"}
    assert moves == dict(zip(growth["periods"], growth["values"], strict=True))
    old, new = (
        {(x["variable"], x["period"]): x["value"] for x in own["annual"] if x["step"] == "bvar"}
        for own in (published, headlines)
    )
    revisions = {(x["variable"], x["period"]): x for x in headlines["revisions"]}
    assert old and old.keys() <= revisions.keys()
    for figure in old:
        change = pytest.approx(new[figure] - old[figure], abs=1e-6)
        assert revisions[figure]["total"] == change
        assert revisions[figure]["re_estimation"] == change
    assert service.http.get(f"{path}/export", params={"format": "html"}).status_code == 200
