"""taiwan-soe against Dynare's figures, with the reference's own tolerances."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.datasets.reading import read_dataset
from models.running import prepare
from tests.support.data import checks, numbers
from tests.support.dsge import by_variable, responses, run


@pytest.fixture(scope="module")
def dynare(reference):
    return json.loads((reference / "specs/dsge/reference.json").read_text())


@pytest.fixture(scope="module")
def result():
    return run()


def test_the_headline_figures_need_no_reference_folder(result):
    assert result.statistics["log_likelihood"] == pytest.approx(2562.155506, abs=1e-4)
    assert result.statistics["log_prior"] == pytest.approx(-24.878183, abs=1e-4)
    assert result.statistics["largest_stable_root"] == pytest.approx(0.9939818577)
    assert result.statistics["smallest_unstable_root"] == pytest.approx(1.0023830215)
    weighted = run(engine="dsge-var", **{"lambda": 2})
    assert weighted.statistics["log_likelihood"] == pytest.approx(2390.657597, abs=1e-4)


def test_steady_state_responses_and_moments(result, dynare):
    allowed = dynare["tolerance"]
    steady = pytest.approx(dynare["steady_state"], rel=allowed["steady_state_rel"])
    assert by_variable(result, "steady_state") == steady
    for shock, variables in dynare["irf"].items():
        for variable, path in variables.items():
            ours = responses(result, shock, variable)[: len(path)]
            assert_allclose(ours, path, rtol=0, atol=allowed["irf_abs"])
    assert len(result.tables["irf"]) == 63 * 10 * 21
    sds = by_variable(result, "moments", "sd")
    for variable, shares in dynare["variance_decomposition"].items():
        assert sds[variable] == pytest.approx(dynare["std"][variable], rel=allowed["std_rel"])
        ours = {x: 100 * responses(result, x, variable, "variance_shares")[0] for x in shares}
        assert ours == pytest.approx(shares, abs=allowed["variance_decomposition_abs"])


@pytest.mark.parametrize("name", ["posterior_mean", "perturbed", "prior_mean"])
def test_likelihoods_and_priors(dynare, name):
    point, allowed = dynare["points"][name], dynare["tolerance"]
    near, is_far = allowed["log_density_abs"], name == "prior_mean"
    result = run(parameters=point["theta"], irf_horizon=0)
    assert result.statistics["log_prior"] == pytest.approx(point["log_prior"], abs=near)
    relative = allowed["prior_mean_log_likelihood_rel"] * is_far
    expected = pytest.approx(point["log_likelihood"], abs=near, rel=relative)
    assert result.statistics["log_likelihood"] == expected
    steady = by_variable(result, "steady_state")
    assert {x: steady[x] for x in point["steady_state"]} == pytest.approx(
        point["steady_state"], rel=1e-9
    )
    weighted = run(
        engine="dsge-var", parameters=point["theta"], lambda_grid=[1, 2, 5], **{"lambda": 2}
    )
    found = {
        f"{x['lambda']:g}": x["log_marginal_likelihood"] for x in weighted.tables["lambda_grid"]
    }
    assert found == pytest.approx(
        point["dsge_var"], abs=allowed["prior_mean_dsge_var_abs"] if is_far else near
    )
    assert weighted.statistics["log_likelihood"] == found["2"]
    assert weighted.statistics["log_prior"] == result.statistics["log_prior"]


@pytest.mark.parametrize(
    ("name", "spec"),
    [
        ("dsge", {}),
        ("dsge_var_lambda2", {"engine": "dsge-var", "lambda": 2, "foreign": []}),
        ("dsge_var_lambda2_foreign_exogenous", {"engine": "dsge-var", "lambda": 2}),
    ],
)
def test_forecasts(dynare, name, spec):
    result = run(**spec)
    assert result.series["y_obs"].periods[::7] == ["2021Q1", "2022Q4"]
    for variable, path in dynare["forecast"][name].items():
        assert_allclose(
            numbers(result, variable), path, rtol=0, atol=dynare["tolerance"]["forecast_abs"]
        )


def test_the_vars_coefficients(dynare):
    result, theirs = run(engine="dsge-var", foreign=[], **{"lambda": 2}), dynare["dsge_var_lambda2"]
    ours = [x["value"] for x in result.tables["coefficients"] if x["variable"] == "y_obs"]
    assert_allclose(np.roll(ours, -1), theirs["phi_y_obs"], rtol=1e-6)
    variances = [
        x["value"] for x in result.tables["residual_covariance"] if x["variable"] == x["with"]
    ]
    # Dynare divides by (1 + λ)T = 228, and the posterior mean by that less k + n + 1.
    assert_allclose(np.array(variances) * (228 - 52) / 228, theirs["sigma_diagonal"], rtol=1e-7)


@pytest.mark.parametrize(
    ("engine", "spec", "height", "laplace"),
    [("dsge", {}, 2519.9, 2397.2), ("dsge-var", {"lambda_grid": []}, 2529.9, None)],
)
def test_the_default_search_reaches_the_best_known_mode(reference, engine, spec, height, laplace):
    data = read_dataset((reference / "specs/dsge/taiwan_observables.csv").read_bytes())
    result = prepare(engine, {"draws": 0, **spec}, data).run()[1]
    assert height <= result.statistics["log_posterior"] < height + 0.2
    assert not checks(result, "hessian")
    if laplace:
        assert result.statistics["log_marginal_likelihood"] == pytest.approx(laplace, abs=0.1)
        assert result.tables["modes"][1]["log_posterior"] == pytest.approx(2516.46, abs=0.01)
        assert checks(result, "modes")[0].status == "warning"
