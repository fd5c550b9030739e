import json

import pytest

from models.arrays import Bundle
from models.demo import simulated_csv
from models.errors import InputError
from models.registry import ENGINES
from models.running import prepare
from tests.support.data import SHORTENED
from tests.support.site.chains_engine import ENGINE as CHAINS


@pytest.fixture(scope="module", params=list(ENGINES))
def finished(request, simulated):
    """Every engine, with no spec beyond a shorter sampler, on the demo's data."""
    job, seen = prepare(request.param, SHORTENED.get(request.param, {}), simulated), []
    fit, result = job.run(lambda fraction, message: seen.append(fraction))
    return job, fit, result, seen


def test_the_result_has_the_contracts_shape(finished):
    job, _, result, _ = finished
    document = json.loads(result.model_dump_json(), parse_constant=pytest.fail)
    names = "engine spec sample series parameters statistics tables checks provenance"
    assert list(document) == names.split()
    assert set(document["spec"]) == set(job.engine.spec.model_json_schema()["properties"])
    for series in document["series"].values():
        edges = [edge for band in series["bands"].values() for edge in band.values()]
        assert {len(values) for values in [series["values"], *edges]} == {len(series["periods"])}
        assert bool(series["uncertainty"]) == bool(edges)
    assert all(check.advice for check in result.checks if check.status != "ok")


def test_simulated_data_are_labelled_everywhere(finished):
    result = finished[2]
    assert result.provenance.simulated
    assert result.checks[0].name == "simulated_data"
    assert all("simulated" in series.label for series in result.series.values())


def test_a_stored_fit_reports_the_same_numbers(finished):
    job, fit, result, _ = finished
    assert job.report(Bundle.from_bytes(fit.to_bytes())) == result


def test_the_filled_in_spec_repeats_the_run(finished, simulated):
    job, _, result, _ = finished
    again = prepare(job.name, json.loads(json.dumps(result.spec)), simulated).run()[1]
    assert (again.spec, again.series, again.tables) == (result.spec, result.series, result.tables)


def test_progress_rises_and_can_stop_the_work(finished):
    job, _, _, seen = finished
    assert len(seen) > 3
    assert seen == sorted(seen)
    assert 0 <= seen[0] < seen[-1] <= 1

    def stop(fraction, message):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        job.run(stop)


def test_the_seed_moves_bands_but_not_values(simulated):
    first, second = (prepare("var", {"seed": s}, simulated).run()[1].series["gdp"] for s in (1, 2))
    assert first.values == second.values
    assert first.bands != second.bands


def test_a_fit_serves_a_scenario_without_estimating_again(simulated):
    fit, _ = prepare("var", {}, simulated).run()
    job = prepare("var", {"changes": [{"variable": "rate", "kind": "add", "value": 1}]}, simulated)
    assert job.report(fit) == job.run()[1]
    with pytest.raises(InputError, match="The estimate is of gdp, inflation"):
        prepare("var", {"series": {"rate": "overnight_rate"}}, simulated).report(fit)


def test_parts_have_their_own_streams_in_any_order(monkeypatch, simulated):
    monkeypatch.setitem(ENGINES, "chains", CHAINS)
    job = prepare("chains", {}, simulated)
    starts = [job.run_part(0, part, []) for part in (1, 0)][::-1]
    chains = [job.run_part(1, part, starts) for part in (2, 1, 0)][::-1]
    result = job.finish(chains)[1]
    assert result == job.run()[1]
    assert len(set(result.statistics.values())) == 15
    assert sum(map(sum, job.shares)) == pytest.approx(1)


def test_an_unknown_engine_is_refused(simulated):
    with pytest.raises(InputError, match="Did you mean 'var'"):
        prepare("bvar", {}, simulated)


def test_the_demo_is_repeatable_and_uses_the_standard_names(simulated, taiwan):
    assert simulated_csv() == simulated_csv() != simulated_csv(seed=1)
    assert set(simulated.series) <= set(taiwan.series)
