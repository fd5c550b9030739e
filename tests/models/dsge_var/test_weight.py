import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_t

from models.dsge_var.moments import Moments, Posterior
from tests.support.data import checks, dataset, numbers, paths
from tests.support.dsge import (
    NEW_KEYNESIAN,
    job,
    keynesian_data,
    keynesian_impacts,
    keynesian_values,
    responses,
    run,
)


def weighted(weight, values=None, text=NEW_KEYNESIAN, **spec):
    return run(text, keynesian_data(values), "dsge-var", **{"lambda": weight, "lags": 2} | spec)


def test_a_great_weight_gives_the_dsge():
    result, dsge = weighted(1e6), run(NEW_KEYNESIAN, keynesian_data())
    assert_allclose(paths(result, "xpr"), paths(dsge, "xpr"), atol=1e-5)
    impacts = [[responses(result, shock, x)[0] for shock in ("eg", "eu", "er")] for x in "xpr"]
    assert_allclose(impacts, keynesian_impacts() * [0.5, 0.2, 0.25], atol=1e-5)
    assert_allclose(responses(result, "eu", "p"), responses(dsge, "eu", "p"), atol=1e-5)


def test_the_marginal_likelihood_is_a_product_of_predictive_densities():
    text = NEW_KEYNESIAN.replace("phi*p + er", "phi*p + er + 0.5")
    problem = job(text, keynesian_data(), "dsge-var", lags=2).problem
    solved, moments = problem.economy.calibrated, Moments.of(problem.panel, 2, None)
    assert solved.steady[1] == pytest.approx(-1)
    regression, k = problem.panel.regression(2), 7
    sums, degrees, total = 0.5 * 118 * moments.of_model(solved), 0.5 * 118 - k, 0
    for x, y in zip(regression.x, regression.y, strict=True):
        coefficients = np.linalg.solve(sums[:k, :k], sums[:k, k:])
        scale = (sums[k:, k:] - sums[k:, :k] @ coefficients) * (
            1 + x @ np.linalg.solve(sums[:k, :k], x)
        )
        total += multivariate_t(x @ coefficients, scale / (degrees - 2), degrees - 2).logpdf(y)
        sums, degrees = sums + np.outer(np.append(x, y), np.append(x, y)), degrees + 1
    assert moments.log_likelihood(solved, 0.5) == pytest.approx(total, abs=1e-7)


def test_a_steady_state_that_is_not_zero_only_moves_the_constant():
    text = NEW_KEYNESIAN.replace("phi*p + er", "phi*p + er + 0.5")
    steady = np.array([-0.1, -1, -1])
    moved, plain = weighted(1, keynesian_values()[0] + steady, text), weighted(1)
    assert moved.statistics["log_likelihood"] == pytest.approx(plain.statistics["log_likelihood"])
    assert_allclose(paths(moved, "xpr"), paths(plain, "xpr") + steady, atol=1e-9)


def test_draws_have_the_posteriors_moments():
    problem = job(NEW_KEYNESIAN, keynesian_data(), "dsge-var", lags=1).problem
    solved, moments = problem.economy.calibrated, Moments.of(problem.panel, 1, None)
    foreign = np.array([False, True, False])
    posterior = Posterior.of(moments, [solved], np.ones(1), foreign)
    coefficients, covariances = posterior.draw(np.zeros(20_000, int), np.random.default_rng(0))
    (mean,), (covariance,) = posterior.mean()
    assert_allclose(covariances.mean(axis=0), covariance, rtol=0.02)
    sums = moments.sums + 119 * moments.of_model(solved)
    for column, kept in ((0, [0, 1, 2, 3]), (1, [0, 2])):
        inverse = np.linalg.inv(sums[np.ix_(kept, kept)])
        assert_allclose(mean[kept, column], inverse @ sums[kept, 4 + column])
        expected = covariance[column, column] * np.diag(inverse)
        assert_allclose(coefficients[:, kept, column].var(axis=0), expected, rtol=0.04)
    assert not coefficients[:, [1, 3], 1].any()


def test_the_weight_is_low_for_a_wrong_model_and_high_for_a_right_one():
    values = keynesian_values()[0]
    wrong = values + 0.9 * np.roll(values[:, ::-1], 2, axis=0)
    spec = {"estimate": "mode", "starts": 1, "lambda_grid": [0.2, 5]}
    low, high = weighted(None, wrong, **spec), weighted(None, values, **spec)
    assert low.parameters["lambda"].upper < 0.5 < 3 < high.parameters["lambda"].estimate
    for result, sign in ((low, -1), (high, 1)):
        small, large = (row["log_marginal_likelihood"] for row in result.tables["lambda_grid"])
        assert sign * (large - small) > 3
    fixed = weighted(5, values, **spec).statistics["log_marginal_likelihood"]
    assert high.tables["lambda_grid"][1]["log_marginal_likelihood"] == pytest.approx(
        fixed, abs=0.02
    )


def test_a_fit_keeps_its_coefficients_on_new_data():
    values, spec = keynesian_values()[0], {"lambda": 1, "lags": 1, "demean": True}
    fit, old = job(NEW_KEYNESIAN, keynesian_data(values[:100]), "dsge-var", **spec).run()
    new = job(NEW_KEYNESIAN, keynesian_data(), "dsge-var", **spec).report(fit)
    assert new.tables["coefficients"] == old.tables["coefficients"]
    means = values[:100].mean(axis=0)
    row = [x["value"] for x in old.tables["coefficients"] if x["variable"] == "x"]
    assert numbers(new, "x")[0] == pytest.approx(means[0] + np.append(1, values[-1] - means) @ row)


def test_one_observable_gives_an_autoregression():
    y = np.random.default_rng(0).standard_normal(41)
    text = "var y; varexo e; model; y = 0.6*y(-1) + e; end; shocks; var e = 0.64; end; varobs y;"
    result = run(text, dataset(y=y), "dsge-var", lags=1, **{"lambda": 2})
    x = np.column_stack([np.ones(40), y[:-1]])
    coefficients = np.linalg.solve(80 * np.eye(2) + x.T @ x, np.array([0, 80 * 0.6]) + x.T @ y[1:])
    assert result.series["y"].values[0] == pytest.approx(coefficients @ [1, y[-1]])


def test_more_shocks_than_observables_are_not_identified():
    result = weighted(2, text=NEW_KEYNESIAN.replace("varobs x p r", "varobs x p"))
    assert "more shocks than" in checks(result, "structural_shocks")[0].message
    assert not checks(weighted(2), "structural_shocks")
