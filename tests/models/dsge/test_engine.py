import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from models.data.series import Dataset
from models.errors import InputError
from models.running import prepare
from tests.support.data import checks, dataset, numbers, paths
from tests.support.dsge import (
    NEW_KEYNESIAN,
    OBSERVABLES,
    SIMULATED,
    by_variable,
    job,
    keynesian_data,
    keynesian_impacts,
    keynesian_values,
    responses,
    run,
)

BOTH = pytest.mark.parametrize("engine", ["dsge", "dsge-var"])


def change(variable, kind, value, **rest):
    return {"variable": variable, "kind": kind, "value": value, **rest}


def keynesian(**spec):
    return run(NEW_KEYNESIAN, keynesian_data(), **spec)


def test_the_smoother_recovers_shocks_that_the_data_reveal():
    values, drivers = keynesian_values()
    result = keynesian(draws=4000, variables=["g"])
    assert_allclose(paths(result, "gu", ".smoothed"), drivers[:, :2], atol=1e-9)
    assert_allclose(numbers(result, "er.smoothed"), drivers[:, 2] / 0.25, atol=1e-9)
    rows = [x["value"] for x in result.tables["shock_decomposition"] if x["variable"] == "p"]
    parts = np.reshape(rows, (120, 5))
    assert_allclose(parts.sum(axis=1), values[:, 1], atol=1e-9)
    assert_allclose(parts[:, 2], drivers[:, 2] * keynesian_impacts()[1, 2], atol=1e-9)
    assert_allclose(numbers(result, "g"), drivers[-1, 0] * 0.7 ** np.arange(1, 9), atol=1e-9)
    width = norm.ppf(0.95) * 0.5 * np.sqrt(np.cumsum(0.49 ** np.arange(8)))
    assert_allclose(result.series["g"].bands["90"].upper - numbers(result, "g"), width, rtol=0.08)


def test_estimation_recovers_the_truth_and_the_methods_agree():
    spec = {"starts": 2, "chains": 2, "burn": 500, "sweeps": 2000, "particles": 300, "draws": 200}
    mode, *sampled = (keynesian(estimate=x, **spec) for x in ("mode", "mcmc", "smc"))
    for result in sampled:
        for name, truth in (("phi", 1.5), ("rho", 0.7), ("stderr eg", 0.5)):
            found = result.parameters[name]
            assert abs(found.estimate - truth) < 3 * found.se
            assert abs(found.estimate - mode.parameters[name].estimate) < 0.5 * found.se
        laplace = pytest.approx(mode.statistics["log_marginal_likelihood"], abs=0.15)
        assert result.statistics["log_marginal_likelihood"] == laplace
        assert checks(result, "convergence")[0].status == "ok"
        edges = [responses(result, "eg", "x", column=c)[1] for c in ("lower", "value", "upper")]
        assert edges == sorted(edges)
        assert result.series["x"].uncertainty == "parameters and shocks"


def test_an_override_is_an_edit_and_is_not_estimated():
    result = keynesian(parameters={"slope": 0.2, "rho": 0.3, "eu": 1}, estimate="mode", starts=1)
    assert [row["parameter"] for row in result.tables["prior_posterior"]] == ["phi", "stderr eg"]
    impacts = keynesian_impacts(kappa=0.4, rho=0.3, phi=result.parameters["phi"].estimate)
    assert responses(result, "eu", "x")[0] == pytest.approx(impacts[0, 1])


def test_a_derived_parameter_that_does_not_follow_its_source_is_flagged():
    text = NEW_KEYNESIAN.replace("phi, normal_pdf, 1.7, 0.3", "slope, gamma_pdf, 0.1, 0.05")
    result = run(text, keynesian_data(), estimate="mode", starts=1)
    assert "kappa (from slope)" in checks(result, "calibration")[0].message
    assert checks(result, "identification")[0].message.endswith("priors of slope.")
    audiences = {x.name: x.audience for x in result.checks if x.status != "ok"}
    assert (audiences["calibration"], audiences["identification"]) == ("analyst", "technical")


def test_maximum_likelihood_is_least_squares():
    y = np.random.default_rng(0).standard_normal(60) * 2 + 5
    text = """var y; varexo e; parameters mean; mean = 0; model; y = mean + e; end; varobs y;
    estimated_params; mean; stderr e, 1; end;"""
    result = run(text, dataset(y=y), estimate="mode", demean=None, starts=2)
    assert result.spec["demean"] is False
    assert result.parameters["mean"].estimate == pytest.approx(y.mean(), abs=1e-3)
    assert result.parameters["mean"].se == pytest.approx(y.std() / np.sqrt(60), rel=0.02)
    assert result.parameters["stderr e"].estimate == pytest.approx(y.std(), abs=1e-3)
    assert result.statistics["log_marginal_likelihood"] is None
    with pytest.raises(InputError, match="A sampler needs a prior"):
        job(text, dataset(y=y), estimate="mcmc")


@pytest.mark.parametrize("scale", [1e-3, 30, 1e4])
def test_maximum_likelihood_does_not_depend_on_the_datas_scale(scale):
    y = (np.random.default_rng(0).standard_normal(60) * 2 + 5) * scale
    text = """var y; varexo e; parameters mean; mean = 0; model; y = mean + e; end; varobs y;
    estimated_params; mean; stderr e, 1; end;"""
    result = run(text, dataset(y=y), estimate="mode", starts=1)
    found = result.parameters["mean"]
    assert found.estimate == pytest.approx(y.mean(), rel=1e-6)
    assert found.se == pytest.approx(y.std() / np.sqrt(60), rel=0.02)
    assert not checks(result, "search") and not checks(result, "hessian")


@BOTH
def test_the_mode_stays_put_when_the_data_change_in_their_last_digit(engine):
    values = keynesian_values()[0]
    sides = np.random.default_rng(1).choice([-np.inf, np.inf], (2, *values.shape))
    first, *others = (
        run(NEW_KEYNESIAN, keynesian_data(x), engine, estimate="mode", starts=2)
        for x in (values, *np.nextafter(values, sides))
    )
    assert not checks(first, "search")
    for other in others:
        for name in (row["parameter"] for row in first.tables["prior_posterior"]):
            ours, theirs = first.parameters[name], other.parameters[name]
            assert theirs.estimate == pytest.approx(ours.estimate, rel=1e-6)
            # λ ends on its upper bound, where it has no standard error.
            assert (theirs.se or 0) == pytest.approx(ours.se or 0, rel=1e-4)
        assert_allclose(paths(other, "xpr"), paths(first, "xpr"), atol=1e-6)


@BOTH
def test_means_are_taken_out_and_put_back(engine):
    values = keynesian_values()[0]
    moved, centred = values + np.array([3, -2, 7]), values - values.mean(axis=0)
    ours = run(NEW_KEYNESIAN, keynesian_data(moved), engine, demean=None)
    plain = run(NEW_KEYNESIAN, keynesian_data(centred), engine)
    assert ours.statistics["log_likelihood"] == pytest.approx(plain.statistics["log_likelihood"])
    assert_allclose(paths(ours, "xpr"), paths(plain, "xpr") + moved.mean(axis=0), atol=1e-5)
    misread = run(NEW_KEYNESIAN, keynesian_data(values * [1, 100, 1]), engine)
    assert [x.series for x in checks(misread, "units")] == [["p"]]


@BOTH
def test_outliers_are_masked_or_scaled(engine):
    values, spec = keynesian_values()[0], {"lambda": 2} if engine == "dsge-var" else {}
    wrecked = values.copy()
    wrecked[80:82] += 50

    def height(values, **outlier):
        outliers = [{"first": "2020Q1", "last": "2021Q2", **outlier}]
        result = run(NEW_KEYNESIAN, keynesian_data(values), engine, outliers=outliers, **spec)
        return result.statistics["log_likelihood"]

    assert height(wrecked) == height(values)
    assert height(wrecked, scale=100) > height(wrecked, scale=1) + 100


def test_late_series_are_nowcast_from_those_released():
    values, drivers = keynesian_values()
    ragged = values.copy()
    ragged[-1, 1], ragged[:10, 0] = np.nan, np.nan
    result = run(NEW_KEYNESIAN, keynesian_data(ragged))
    assert (result.sample.first, result.series["p.nowcast"].periods) == ("2000Q1", ["2029Q4"])
    impacts = keynesian_impacts()
    expected = impacts @ ([0.7, 0.4, 0] * drivers[-2])
    covariance = impacts * np.square([0.5, 0.2, 0.25]) @ impacts.T
    gain = covariance[1, ::2] @ np.linalg.inv(covariance[::2, ::2])
    assert numbers(result, "p.nowcast")[0] == pytest.approx(
        expected[1] + gain @ (values[-1] - expected)[::2]
    )


@BOTH
def test_a_shock_gives_its_responses_and_a_target_its_path(engine):
    shocked = run(engine=engine, changes=[change("eps_R", "shock", 2, last="2021Q1")])
    for name in OBSERVABLES:
        expected = 2 * responses(shocked, "eps_R", name)[:8]
        assert_allclose(numbers(shocked, f"{name}.difference"), expected, atol=1e-12)
    assert numbers(shocked, "rate.difference")[0] > 0 > numbers(shocked, "gdp.difference")[0]
    target = change("rate", "target", 0.5, last="2021Q4", instrument="eps_R")
    steered = run(engine=engine, changes=[target], draws=100)
    assert_allclose(numbers(steered, "rate")[:4], 0.5)
    assert_allclose(steered.series["rate"].bands["90"].upper[:4], 0.5)
    moved = {x["shock"] for x in steered.tables["scenario_shocks"] if abs(x["value"]) > 1e-9}
    assert moved == {"eps_R"}


@BOTH
def test_a_domestic_condition_never_moves_the_foreign_block(engine):
    result = run(engine=engine, changes=[change("inflation", "add", 2), change("q_obs", "set", 0)])
    assert_allclose(numbers(result, "pid_obs.difference"), 0.005)
    assert_allclose(paths(result, ["pistar_obs", "Rstar_obs"], ".difference"), 0, atol=1e-12)
    abroad = run(engine=engine, changes=[change("Rstar_obs", "add", 0.002)])
    assert np.abs(numbers(abroad, "yx_obs.difference")).max() > 1e-3


@pytest.mark.parametrize("late", [0, 2])
def test_a_parameter_changes_as_the_forecast_starts(late):
    text = """var y z; varexo e u; parameters mean rho twice; mean = 1; rho = 0.5; twice = 2*mean;
    model; y = twice + rho*(y(-2) - twice) + e; z = 0.5*z(-1) + u; end; varobs y z;
    shocks; var e = 1; var u = 1; end;"""
    y, z = np.random.default_rng(0).standard_normal((2, 30))
    changes = [change("mean", "add", 2), change("rho", "scale", 1.6), change("z", "add", 1)]
    result = run(text, dataset(y=y, z=z[: 30 - late]), changes=changes, draws=2000, horizon=4)
    steps = np.array([1, 1, 2, 2])
    assert_allclose(numbers(result, "y.baseline"), 2 + 0.5**steps * (np.tile(y[-2:], 2) - 2))
    assert_allclose(numbers(result, "y"), 6 + 0.8**steps * (np.tile(y[-2:], 2) - 6))
    assert_allclose(numbers(result, "z.difference"), 1)
    spread = result.series["y"].bands["68"].upper - numbers(result, "y")
    assert_allclose(spread, np.sqrt([1, 1, 1.64, 1.64]), rtol=0.1)
    assert by_variable(result, "steady_state")["y"] == pytest.approx(6)
    assert by_variable(result, "steady_state", "baseline")["y"] == pytest.approx(2)
    assert responses(result, "e", "y", "irf_baseline")[2] == pytest.approx(0.5)
    assert responses(result, "e", "y")[2] == pytest.approx(0.8)


def test_a_lower_loan_to_value_ratio_cuts_borrowing():
    result = run(changes=[change("m_b", "set", 0.7)], variables=["b_b"])
    assert (numbers(result, "b_b.percent") < -15).all()
    assert by_variable(result, "steady_state") == pytest.approx(
        by_variable(run(parameters={"m_b": 0.7}), "steady_state")
    )
    assert "b_b" in checks(result, "scenario_size")[0].message
    same = run(changes=[change("m_b", "add", 0)])
    assert_allclose(paths(same, OBSERVABLES, ".difference"), 0, atol=1e-10)


@pytest.mark.parametrize(("name", "value"), [("pi_bar", 1.0005), ("beta_s", 0.9975)])
def test_headlines_follow_a_steady_state_that_moves(name, value):
    result = run(changes=[change(name, "set", value)], variables=["R", "pid"])
    for headline, level in (("rate", "R"), ("inflation", "pid")):
        expected = 400 * numbers(result, f"{level}.difference")
        assert_allclose(numbers(result, f"{headline}.difference"), expected, rtol=0.01, atol=0.005)
    assert not checks(result, "scenario_levels")


@pytest.mark.parametrize(
    ("measure", "hidden"),
    [("y - mean", True), ("y - steady_state(y)", True), ("y", False), ("y - y(-1)", False)],
)
def test_an_observable_measured_from_a_moving_steady_state_is_flagged(measure, hidden):
    text = f"""var y seen; varexo e; parameters mean; mean = 1; varobs seen;
    model; y = mean + 0.5*(y(-1) - mean) + e; seen = {measure}; end; shocks; var e = 1; end;"""
    result = run(text, dataset(seen=np.sin(range(20))), changes=[change("mean", "add", 2)])
    assert ["seen (+2)" in x.message for x in checks(result, "scenario_levels")] == [True] * hidden


def test_a_stored_fit_serves_a_parameter_scenario_with_bands():
    spec = {"estimate": "mode", "starts": 1, "draws": 300}
    fit, base = job(NEW_KEYNESIAN, keynesian_data(), **spec).run()
    changed = job(NEW_KEYNESIAN, keynesian_data(), changes=[change("phi", "add", 1)], **spec)
    result = changed.report(fit)
    assert_allclose(numbers(result, "p.baseline"), numbers(base, "p"), atol=1e-10)
    band = result.series["p.difference"].bands["90"]
    assert band.lower[0] < numbers(result, "p.difference")[0] < band.upper[0]
    passive = job(NEW_KEYNESIAN, keynesian_data(), changes=[change("phi", "scale", 0.5)], **spec)
    with pytest.raises(InputError, match=r"With phi at 0\.7.*many stable solutions"):
        passive.report(fit)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"parameters": {"r_pie": 1}}, "Did you mean 'r_pi'"),
        ({"parameters": {"r_pi": 0.5}}, "21 root.* for 22 forward"),
        (
            {"parameters": {"eps_a": 0}},
            "10 series are observed in 2001Q1, but the model has only 9",
        ),
        ({"series": {"gdp": "y_obs"}}, "no input 'gdp'"),
        ({"foreign": ["y_obs"]}, "every shock moves these"),
        ({"variables": ["qq"]}, "not one of the model's variables"),
        ({"sample": {"first": "2019Q1"}}, "Too few observations"),
        ({"changes": [change("m_b", "set", 0.7, first="2021Q3")]}, "changes once, for good"),
        ({"changes": [change("m_b", "add", 0), change("m_b", "add", 0)]}, "An earlier change"),
        (
            {"changes": [change("m_b", "add", 0), change("gdp", "set", 1, last="2030Q1")]},
            r"changes\[1\]",
        ),
        ({"changes": [change("eps_R", "set", 1)]}, "use the kind `shock`"),
        ({"changes": [change("rate", "set", 1), change("R_obs", "set", 1)]}, "already sets R_obs"),
        ({"changes": [change("Rstar_obs", "target", 0, instrument="eps_R")]}, "never moves"),
        ({"engine": "dsge-var", "changes": [change("m_b", "set", 0.7)]}, "only shape the prior"),
        ({"engine": "dsge-var", "variables": ["q"]}, "only the observables"),
        ({"engine": "dsge-var", "lambda": 0.6}, r"at least 0.671: \(k \+ n\)/T = \(41 \+ 10\)/76"),
    ],
)
def test_bad_specs_are_refused_before_queueing(spec, message):
    with pytest.raises(InputError, match=message):
        job(**spec)


@BOTH
@pytest.mark.parametrize("source", ["simulated", "taiwan"])
def test_the_panel_gives_total_gdp_in_the_var_engines_units(engine, source, request):
    data = request.getfixturevalue(source)
    result = run(None, data, engine, demean=None, changes=[change("gdp", "set", 1, first="2027Q1")])
    var = prepare("var", {"draws": 0}, data).run()[1].series
    for name in ("gdp", "gdp.level", "gdp.yoy", "gdp.annual", "rate"):
        assert (result.series[name].unit, result.series[name].periods) == (
            var[name].unit,
            var[name].periods,
        )
        assert_allclose(
            result.series[f"{name}.history"].values[-20:], var[f"{name}.history"].values[-20:]
        )
    assert_allclose(numbers(result, "gdp")[1:], 1)
    people = np.convolve(data.series["population_15plus_implied"].values[-8:], np.ones(4), "valid")
    put_back = numbers(result, "gdp") - 100 * numbers(result, "y_obs")
    assert_allclose(put_back, 25 * np.log(people[-1] / people[0]), atol=1e-10)
    assert (result.sample.first, result.series["q_obs"].periods[0]) == ("2001Q1", "2026Q4")
    assert result.series["q_obs.nowcast"].periods == ["2026Q2", "2026Q3"]
    assert "GDP deflator" in checks(result, "definitions")[0].message


def test_percentages_are_not_taken_for_decimals():
    data = Dataset({name: series * 100 for name, series in SIMULATED.series.items()})
    result = run(None, data)
    assert checks(result, "headlines") and checks(result, "units")
    assert not {"gdp", "y_obs.yoy"} & set(result.series)


def test_other_periods_are_not_taken_for_quarters(simulated):
    annual = run(None, dataset("1940", **{x: s.values for x, s in SIMULATED.series.items()}))
    yearly = run(None, simulated, series={"pid_obs": "log(cpi/cpi(-4))"})
    assert checks(yearly, "headlines")[0].message.endswith("decimals: pid_obs.")
    assert not {"gdp", "inflation", "rate"} & {*annual.series, *yearly.series}


@BOTH
def test_a_monthly_model_takes_monthly_data(engine):
    months = dataset("2000-01", **dict(zip("xpr", keynesian_values()[0].T, strict=True)))
    result = run(NEW_KEYNESIAN, months, engine, frequency="monthly")
    assert result.series["x"].periods[0] == "2010-01" and not checks(result, "frequency")
    assert_allclose(paths(result, "xpr"), paths(keynesian(engine=engine), "xpr"))
    assert checks(run(NEW_KEYNESIAN, months, engine), "frequency")[0].status == "warning"


def test_the_population_put_back_is_the_one_taken_out(simulated):
    result = run(None, simulated, demean=None, population="population_15plus_implied^2 + 1")
    total = 100 * np.diff(np.log(simulated.series["gdp_real_sa_chained"].values[-21:]))
    assert_allclose(numbers(result, "gdp.history")[-20:], total)
    with pytest.raises(InputError, match=r"^population: "):
        job(None, simulated, population="people")


def test_a_headline_is_labelled_by_what_it_is_made_of(simulated):
    result = run(None, simulated, population="", series={"pid_obs": "dlog(cpi)"})
    assert result.series["gdp"].label.startswith("Real GDP per head")
    assert result.series["inflation"].label.startswith("inflation, from dlog(cpi)")
    assert "deflator" not in checks(result, "definitions")[0].message


def test_a_sample_that_ends_before_the_default_start_is_explained(simulated):
    with pytest.raises(InputError, match="start in 2001Q1, unless"):
        job(None, simulated, sample={"last": "1999Q4"})
