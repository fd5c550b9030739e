"""Where the sample starts, and the checks that say which published data are left out."""

from dataclasses import replace

import numpy as np
import pytest

from models.running import prepare, spec_for_reuse
from models.var.spec import VarSpec
from tests.support.data import abc, checks, dataset, run_var, simulate_var
from tests.support.dsge import NEW_KEYNESIAN, SIMULATED, keynesian_data, keynesian_values
from tests.support.dsge import job as dsge_job

Y = simulate_var(periods=200, size=5)  # 1970Q1-2019Q4
LEVELS = np.exp(np.cumsum(Y, axis=0) / 400)
SHORT = np.where(np.arange(200) < 120, np.nan, LEVELS[:, 4])
US = dataset(
    "1970Q1",
    GDPC1=LEVELS[:, 0],
    CPIAUCSL=LEVELS[:, 1],
    UNRATE=Y[:, 2],
    FEDFUNDS=Y[:, 3],
    core=LEVELS[:, 4],
    short=SHORT,
)
DEFAULT = prepare("var", {}, US).spec["series"]
CORE = "400*dlog(core)"


def warned(found, name):
    return [x.message for x in found.checks if (x.name, x.status) == (name, "warning")]


def test_core_prices_in_taiwans_default_var_keep_its_sample(taiwan):
    series = VarSpec().series | {"inflation": "400*dlog(sa(core_cpi))"}
    result = run_var(taiwan, series=series, draws=0)
    assert result.sample.first == "2001Q4"
    assert result.series["gdp.annual"].points["2027"] == pytest.approx(4.39, abs=0.005)


@pytest.mark.parametrize(
    ("series", "first", "status", "says"),
    [
        (DEFAULT, "1995Q1", "ok", "the last 25 years, from 1995Q1"),
        (DEFAULT | {"inflation": CORE}, "1995Q1", "ok", "with your own inflation too"),
        (DEFAULT | {"gdp": "400*dlog(GDPC1)", "inflation": CORE}, "1995Q1", "ok", "gdp and infl"),
        (DEFAULT | {"rate": "coalesce(dlog(short), FEDFUNDS)"}, "1995Q1", "ok", "own rate"),
        (DEFAULT | {"inflation": "dlog(short)"}, "2000Q2", "warning", "1995Q1, since inflation"),
        (DEFAULT | {"core": CORE}, "1970Q2", "warning", "and core is not the default one"),
        ({"gdp": DEFAULT["gdp"], "core": CORE}, "1970Q2", "ok", "reads all its data"),
        ({"u": "2*UNRATE", "p": "dlog(short)"}, "2000Q2", "warning", "with p. Earlier data of u"),
    ],
)
def test_a_check_says_where_the_sample_starts_and_why(series, first, status, says):
    result = run_var(US, series=series, draws=0)
    note = checks(result, "sample")[1]
    assert (result.sample.first, note.status) == (first, status)
    assert says in note.message


def test_a_given_start_overrides_the_window_and_the_form_says_what_the_default_is():
    result = run_var(US, series=DEFAULT | {"inflation": CORE}, sample={"first": "1980Q1"}, draws=0)
    assert (result.sample.first, len(checks(result, "sample"))) == ("1980Q1", 1)
    hints = VarSpec.model_json_schema()["properties"]["sample"]["properties"]
    assert "25 for Taiwan" in hints["first"]["description"]


def test_a_fit_made_on_all_the_data_still_gives_its_forecast():
    given = {"series": DEFAULT | {"inflation": CORE}, "draws": 0}
    fit, old = prepare("var", given | {"sample": {"first": "1970Q2"}}, US).run()
    new = prepare("var", spec_for_reuse("var", given, old.spec, {}), US).report(fit)
    assert new.series["gdp.annual"] == old.series["gdp.annual"]
    assert checks(new, "sample") == checks(old, "sample")


def test_a_short_series_is_named_in_the_tvp_var_and_the_dsge_var():
    values = keynesian_values()[0]
    values[:40, 1] = np.nan
    data = keynesian_data(values)
    tvp = prepare("tvp-var", {"series": {x: x for x in "xpr"}}, data)
    for job in (tvp, dsge_job(NEW_KEYNESIAN, data, "dsge-var")):
        assert (
            "starts in 2010Q1, with p. Earlier data of x and r" in warned(job.problem, "sample")[0]
        )


def test_a_dsge_of_own_observables_says_that_it_starts_before_the_usual_date():
    early = dataset("1990Q1", **{name: x.values for name, x in SIMULATED.series.items()})
    assert (
        "in 1990Q1. The standard ones start in 2001Q1"
        in warned(dsge_job(None, early).problem, "sample")[0]
    )
    assert not warned(dsge_job().problem, "sample")


@pytest.mark.parametrize("expression", ["d(a)", "100*(a/a(-1) - 1)", "dlog(a) - dlog(c)"])
def test_a_value_after_a_gap_that_cannot_be_used_is_named(expression):
    levels = LEVELS[:120, :3].copy()
    spec = {"series": {"x": expression, "b": "dlog(b)", "lead": "dlog(c(1))"}, "lags": 1}
    assert not warned(prepare("var", spec, abc(levels)).problem, "unused_values")
    levels[-2, 0] = np.nan
    (message,) = warned(prepare("var", spec, abc(levels)).problem, "unused_values")
    assert "x are published for 2029Q4, but are not used after 2029Q2" in message


def test_the_board_is_told_of_gdp_that_the_dsge_cannot_use(simulated):
    end = simulated.series["gdp_real_sa_chained"].last
    people = simulated.series["population_15plus_implied"].cut(last=end + -1)
    data = replace(simulated, series={**simulated.series, "population_15plus_implied": people})
    (warning,) = checks(dsge_job(None, data).problem, "unused_values")
    assert (warning.audience, warning.series) == ("board", ["gdp"])
    assert warning.in_language("zh-Hant").message.startswith(f"{end} 的 GDP 已公布")


def test_fields_that_are_overridden_or_idle_are_named(simulated):
    spec = {"series": {"p": CORE}, "log_differences": {"p": 100}}
    assert "400*dlog(core) is not" in warned(prepare("var", spec, US).problem, "inputs")[0]
    idle = dsge_job(NEW_KEYNESIAN, keynesian_data(), estimate="mode", sweeps=500)
    assert warned(idle.problem, "unused_settings")[0].endswith("no effect: `sweeps`.")
    filled = prepare("tvp-var", {"series": {"rate": "FEDFUNDS"}}, US).spec
    assert not warned(prepare("tvp-var", filled, US).problem, "prior")
    assert warned(prepare("tvp-var", filled | {"prior": "primiceri"}, US).problem, "prior")
    filled = dsge_job(None, simulated).spec
    assert warned(prepare("dsge", filled | {"population": "cpi"}, simulated).problem, "population")
