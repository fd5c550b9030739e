import json
import zlib

import numpy as np
import pytest

from benchmarks.screening import SLIPS, spoiled
from models.arrays import Bundle
from models.data.periods import Period
from models.demo import simulated_csv
from models.errors import InputError, NumericalError
from models.registry import ENGINES
from models.running import prepare
from tests.support.data import SHORTENED, checks
from tests.support.site.chains_engine import ENGINE as CHAINS

# A join of 25% is an ordinary move for oil or shares.
STEADY_LEVELS = {"gdp_real", "gdp_real_sa_chained", "cpi", "core_cpi", "employment", "m2"}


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


@pytest.mark.parametrize(
    "kind", ["a decimal point", "a unit", "a growth rate", "a join, 25% higher"]
)
def test_each_kind_of_slip_is_named_by_each_engine(finished, simulated, kind):
    """In a random one of the levels that it reads, at a random period of its sample."""
    job, fit, clean, _ = finished
    rng = np.random.default_rng(zlib.crc32(f"{job.name} {kind}".encode()))
    read = {column for reading in job.readings for column in reading.columns}
    column = rng.choice(sorted(read & STEADY_LEVELS))
    series = simulated.series[column]
    first = max(Period.parse(clean.sample.first), Period.parse("2005Q1"))
    row = int(rng.integers(first - series.first, len(series)))
    try:
        data = spoiled(simulated, column, row, SLIPS[kind])
        again = prepare(job.name, SHORTENED.get(job.name, {}), data)
    except InputError as error:
        # A negative growth rate has no log.
        assert column in error.message
        assert kind == "a growth rate" or f"in {series.first + row}, next to" in error.message
        return
    try:
        try:
            result = again.report(fit)
        except InputError:
            result = again.run()[1]
    except NumericalError as error:
        assert f"{column} is" in error.message and str(series.first + row) in error.message
        return
    assert checks(clean, "data_break") == []
    named = [x for x in checks(result, "data_break") if str(series.first + row) in x.message]
    assert [x.place.column for x in named] == [column]
    assert set(named[0].series) <= {name.partition(".")[0] for name in result.series}


def test_every_check_bears_on_series_that_exist_and_the_boards_are_translated(finished):
    result = finished[2]
    known = {*result.series, *(name.partition(".")[0] for name in result.series)}
    assert [(x.name, x.series) for x in result.checks if not set(x.series) <= known] == []
    for check in (x for x in result.checks if x.audience == "board"):
        translated = check.in_language("zh-Hant")
        assert translated.message != check.message and translated.advice != check.advice
