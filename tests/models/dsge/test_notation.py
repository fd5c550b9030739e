import numpy as np
import pytest
from numpy.testing import assert_allclose

from models.dsge import describe
from models.errors import InputError
from tests.support.data import checks, dataset, numbers
from tests.support.dsge import (
    GROWTH,
    NEW_KEYNESIAN,
    TAIWAN_SOE,
    by_variable,
    job,
    keynesian_data,
    keynesian_impacts,
    responses,
    run,
)


def run_growth(**spec):
    t = np.arange(40)
    dy, dc = 0.5 + np.sin(t * t), 0.4 + 0.3 * np.cos(3 * t) + 0.3 * np.sin(t * t)
    dy[[25, 39]] = dc[30] = np.nan
    return run(GROWTH, dataset(dy=dy, dc=dc), demean=None, irf_horizon=3, horizon=2, **spec)


def test_steady_state_and_responses_are_dynares():
    growth = run_growth()
    steady = by_variable(growth, "steady_state")
    assert_allclose(
        [steady[x] for x in ("y", "c", "k", "m", "dy", "gap")],
        [3.019610754530, 2.307845362391, 28.47061568557, 1.312077484395, 0.5, 0],
        atol=1e-9,
    )
    for shock, variable, expected in (
        ("e", "y", [2.1137275284e-2, 1.9556640314e-2, 1.8127640721e-2, 1.4744893589e-2]),
        ("news", "c", [7.117963174e-4, 8.270823322e-4, 9.311805302e-4, 9.744775452e-4]),
        ("u", "c", [9.906071478e-3, 7.713849180e-3, 4.208052531e-3, 2.115370771e-3]),
    ):
        assert_allclose(responses(growth, shock, variable), expected, atol=1e-11)


def test_likelihood_prior_smoother_and_forecast_are_dynares():
    growth = run_growth(parameters={"alpha": 0.3, "rho": 0.8, "u": 0.02})
    assert growth.spec["demean"] is False
    assert growth.statistics["log_prior"] == pytest.approx(14.49611229168, abs=1e-7)
    assert growth.statistics["log_likelihood"] == pytest.approx(-77.9591309712, abs=1e-7)
    for name, expected in (
        ("m", [1.246478062848, 1.235144867969, 1.226547041579]),
        ("k", [21.73711195872, 21.49556058216, 21.31921436673]),
        ("e", np.array([3.875188356111e-3, 9.182577469250e-3, -1.006893986411e-4]) / 0.007),
    ):
        assert_allclose(numbers(growth, f"{name}.smoothed")[[0, 25, 39]], expected, atol=1e-7)
    assert_allclose(numbers(growth, "dy"), [0.690694134897, 0.742885771119], atol=1e-8)


def test_starts_and_bounds_are_read():
    calibration = job(
        GROWTH, dataset(dy=np.sin(range(20)), dc=np.cos(range(20))), estimate="mode"
    ).problem.calibration
    assert_allclose(calibration.starts[0], [0.3, 0.8, 2, 0.2, 0.025, 0.007, 0.02, 0.1, 0.3])
    bounds = [(prior.lower, prior.upper) for prior in calibration.priors.values()]
    assert bounds[:4] + bounds[-1:] == [(0.1, 0.6), (0.01, 0.99), (1, 8), (0, 0.5), (-1, 1)]


@pytest.mark.parametrize("prior", ["", ", beta_pdf, 0.5, 0.2"])
def test_a_block_of_bounds_replaces_the_earlier_ones(prior):
    text = NEW_KEYNESIAN.replace("rho, beta_pdf, 0.5, 0.2", f"rho, 0.5, 0.4, 0.6{prior}")
    narrow = run(text, keynesian_data())
    assert narrow.statistics["log_prior"] is None and "rho" in checks(narrow, "priors")[0].message
    text += "estimated_params_bounds; rho, 0.1, 0.9; end;"
    found = job(text, keynesian_data(), estimate="mode").problem.calibration.priors["rho"]
    assert (found.lower, found.upper) == (0.1, 0.9)


def test_a_misspelt_parameter_is_flagged():
    result = run(NEW_KEYNESIAN + "Phi = 3;", keynesian_data())
    assert checks(result, "calibration")[0].message.endswith("no effect: Phi (line 20).")
    assert not checks(run_growth(), "calibration")


def test_commands_are_passed_over_with_a_note():
    growth = run_growth()
    (note,) = checks(growth, "commands")
    assert "close (line 3), steady (line 41), check (line 41) and stoch_simul" in note.message
    assert growth.series["y.smoothed"].label == "Output; % of nothing, smoothed"
    result = run(NEW_KEYNESIAN + "estimation(datafile='a;b', prefilter=1) x;", keynesian_data())
    assert "prefilter would change" in checks(result, "commands")[1].message


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: "\ufeff" + text.replace("\n", "\r"),
        lambda text: text.replace(";", " /* ; */ ; % it's; over\n"),
        lambda text: text.replace("(+1)", "(1)").replace("model(linear)", "MODEL"),
        lambda text: text.replace("r = phi*p + er", "r - phi*p\n  - er"),
        lambda text: text.replace("  g = rho", "end; model; # keep = rho; g = keep"),
        lambda text: text.replace("var er; stderr 0.25", "var er = 1/16"),
        lambda text: text.replace("phi = 1.5", "phi = 3; format long, clc, phi = 1.5"),
        lambda text: "name = 'mine';" + text + "plot(oo_.irfs.x_eg'); hold on\nsave out.mat oo_",
        lambda text: text + "model_comparison first(0.5) second(0.5);",
        lambda text: "clear all\nclc;\n" + text + "\ndisp('done; really')",
    ],
)
def test_other_spellings_mean_the_same(edit):
    result = run(edit(NEW_KEYNESIAN), keynesian_data())
    impacts = [[responses(result, shock, x)[0] for shock in ("eg", "eu", "er")] for x in "xpr"]
    assert_allclose(impacts, keynesian_impacts() * [0.5, 0.2, 0.25], atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("varobs", "@#define a = 1\nvarobs", r"Line 14: The macro directive @#define"),
        ("varexo eg", "varexo_det d; varexo eg", r"Line 3: 'varexo_det' is not supported"),
        ("var x", "var(log) x", r"Line 2: An option of var"),
        ("varobs", "observation_trends; x(1); end; varobs", "'observation_trends' is not"),
        ("varobs", "set_param_value('phi', 2); varobs", "Line 14: 'set_param_value' is not"),
        ("varobs", "stoch_simul; phi = 2; varobs", "Setting phi again after a command"),
        ("varobs", "estimation(loglinear); varobs", "loglinear is not supported"),
        ("varobs", "check\nvarobs", "Line 14: This command has no closing semicolon"),
        ("varobs", "steady(maxit=3)\nphi = 2*(1 + rho); varobs", "has no closing semicolon"),
        ("varobs", "check\npredetermined_variables g; varobs", "has no closing semicolon"),
        ("varobs", "%{\nphi = 3;\n%}\nvarobs", "Line 14: This block comment .* Dynare reads"),
        ("stderr 0.25;", "stderr 0.25; corr eg, eu = 0.1; var eu, eg = 0;", "both a covariance"),
        ("stderr 0.25;", "periods 1; values 1;", "A deterministic shock"),
        ("stderr 0.25;", "stderr 0.25; corr x, p = 0.1;", "between measurement errors"),
        ("stderr 0.25;", "stderr -1;", "stderr er cannot be -1"),
        ("stderr 0.25;", "stderr 0.25; var g; stderr 1;", "g has a measurement error"),
        ("stderr 0.25;", "stderr 0.25; var er, eg = 9;", "positive definite"),
        ("shocks;", "shocks(overwrite);", "The option 'overwrite'"),
        ("[name='demand']", "[mcp='r>0']", "Line 7: The tag 'mcp'"),
        ("phi*p + er", "max(phi*p, 0) + er", "Line 9: 'max' is not supported"),
        ("phi*p + er", "phi*(p > 0) + er", "'>' is not supported"),
        ("phi*p + er", "EXPECTATION(-1)(p) + er", "'EXPECTATION' is not supported"),
        ("phi*p + er", "phi^2^3*p + er", "ambiguous"),
        ("phi*p + er", "phi*p*x + er", "Line 9: The model is declared linear"),
        ("phi*p + er", "phi(1)*p + er", "phi is not a variable"),
        ("phi*p + er", "phi*p\n + pi + er", r"Line 10: 'pi' is not declared(?s:.*)column 4"),
        ("phi*p + er;", "phi*p + er", "Line 10: This equation has a second '='"),
        ("r = phi*p + er;", "", "4 equations for 5 variables"),
        ("r = phi*p + er", "2*x = 2*(x(+1) - r + p(+1) + g)", r"follows from.*'demand' \(line 7\)"),
        ("beta = 0.99;", "", "gives no value to beta"),
        ("beta = 0.99;", "beta = 0.99", "A semicolon is missing"),
        ("beta = 0.99;", "beta = log(0);", "no finite value"),
        ("beta = 0.99;", "x = 1;", "Only a parameter takes a value"),
        ("varexo eg", "varexo x eg", "'x' is declared twice"),
        ("g u;", "g u", "Line 3: A semicolon is missing"),
        ("varobs x", "/* varobs x", "Line 14: This comment is never closed"),
        ("varobs x", "varobs xx", "No variable is named 'xx'"),
        ("beta_pdf, 0.5, 0.2", "beta_pdf, 0.5, 0.6", "Line 17: rho: No beta distribution"),
        ("beta_pdf, 0.5, 0.2", "cauchy_pdf, 0, 1", "The prior cauchy_pdf"),
        ("rho, beta", "rho, 0, 1, beta", "Write NAME"),
        ("rho, beta", "rho, 2, beta", "The start, 2, is outside 0 to 1"),
        ("rho, beta", "phi, beta", "phi is estimated twice"),
        ("stderr eg, inv", "eg, inv", "write 'stderr NAME'"),
        ("rho, beta", "dsge_prior_weight, beta", "takes `lambda` from the spec"),
        ("g(-1)", "g(-400)", "at most 400 variables"),
        ("phi = 1.5", "phi = 0.8", r"many stable solutions: 1 root\(s\) .* for 2 forward"),
        ("rho = 0.7", "rho = 1.2", r"no stable solution: 3 root\(s\) .* for 2 forward"),
        ("rho = 0.7", "rho = 1", "unit root, in x, p, r and g"),
        ("var er; stderr 0.25;", "", "3 series are observed in 2000Q1, but the model has only 2"),
        ("phi*p + er", "phi*p + 0*er", "No shock moves p and r independently"),
    ],
)
def test_a_fault_is_refused_before_queueing(old, new, message):
    assert NEW_KEYNESIAN.count(old) == 1
    with pytest.raises(InputError, match=message):
        job(NEW_KEYNESIAN.replace(old, new), keynesian_data())


def test_no_steady_state_lists_the_worst_equations():
    with pytest.raises(InputError, match=r"\(23\) capital accumulation' \(line \d+\): -0.169"):
        job(TAIWAN_SOE.replace("invest = delta*k;", "invest = 2*delta*k;"))
    with pytest.raises(InputError, match=r"No steady state was found.* line 26: "):
        job(GROWTH.replace("gap = y/", "gap^2 + 1 = y/"))
    with pytest.raises(InputError, match=r"\(4\) price of the final good"):
        job(parameters={"kappa_z": 1})


def test_a_wrong_closed_form_is_refused_however_small_its_equations_terms():
    text = """var c; varexo e; model; c^-4 = 50^-4*exp(e)*(c(-1)/50)^-2; end;
    steady_state_model; c = 50; end; shocks; var e = 1; end;"""
    assert run(text).statistics["largest_stable_root"] == pytest.approx(0.5)
    with pytest.raises(InputError, match="steady_state_model does not solve the model"):
        job(text.replace("c = 50", "c = 40"))


def test_an_infinite_root_is_not_given_as_a_number():
    text = """var y z; varexo e; model; y = 0.5*y(-1) + e; z = 2*y; end; shocks; var e = 1; end;"""
    assert run(text).statistics["smallest_unstable_root"] is None


def test_the_steady_state_block_may_set_a_parameter():
    text = """var y; varexo e; parameters level target; target = 4;
    model; y = level^2*(y(-1)/target)^0.5*exp(e); end;
    steady_state_model; level = sqrt(target); y = target; end; shocks; var e = 0.01; end;"""
    result = run(text, parameters={"target": 9})
    assert result.parameters["level"].estimate == pytest.approx(3)
    assert_allclose(responses(result, "e", "y")[:3], [0.9, 0.45, 0.225])
    assert not result.series
    with pytest.raises(InputError, match="would have no effect"):
        job(text, parameters={"level": 1})
    with pytest.raises(InputError, match="no varobs"):
        job(text, engine="dsge-var")


def test_a_text_is_described():
    roles = {item["name"]: item["role"] for item in describe(GROWTH)}
    expected = ["endogenous", "observable", "shock", "estimated", "parameter"]
    assert [roles[name] for name in ("k", "dy", "news", "rho", "beta")] == expected
