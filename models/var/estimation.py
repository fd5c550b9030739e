"""Estimates a VAR equation by equation. Least squares is the case of a flat prior."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from models.arrays import Bundle, Floats, Mask
from models.autoregression.lag_order import lag_choice, lag_order
from models.autoregression.panel import Regression, regressor_names
from models.engine import Work
from models.results import Findings, Parameter, Span, Table
from models.var import diagnostics
from models.var.minnesota import Prior, best_tightness, log_marginal_likelihood, minnesota
from models.var.posterior import Posterior
from models.var.problem import VarProblem


def estimate(problem: VarProblem, parts: Sequence[Bundle], work: Work) -> Bundle:
    """The fit holds the posterior, and all that the estimation has to report."""
    spec, panel = problem.spec, problem.panel
    work.progress(0, "Comparing lag orders")
    criteria, chosen = lag_order(panel, spec.max_lags)
    lags = spec.lags if isinstance(spec.lags, int) else max(chosen[spec.lags], 1)
    regression = panel.regression(lags)
    included = _included(problem.layout.foreign_variables, lags)
    statistics: dict[str, Any] = {"lags": lags, "observations": len(regression.rows)}
    tables = {"lag_order": criteria}
    checks = lag_choice(spec.lags, spec.max_lags, criteria, chosen)

    work.progress(0.3, "Estimating")
    if spec.prior == "none":
        posterior = _posterior(regression, included, None, 1.0)
    else:
        prior = minnesota(problem, regression, lags)
        tightness = spec.tightness or best_tightness(regression, prior, included)
        posterior = _posterior(regression, included, prior, tightness)
        statistics["tightness"] = tightness
        statistics["log_marginal_likelihood"] = log_marginal_likelihood(
            regression, prior, tightness, included
        )
        tables["prior"] = _prior_table(panel.names, prior)
        if spec.tightness is None:
            checks.append(diagnostics.tightness(tightness))

    residuals = regression.y - regression.x @ posterior.coefficients
    statistics["log_likelihood"] = _log_likelihood(residuals, regression)
    statistics["largest_root"] = _largest_root(posterior.coefficients)
    tables["residual_covariance"] = [
        {"variable": name, "with": other, "value": float(posterior.covariance[row, column])}
        for row, name in enumerate(panel.names)
        for column, other in enumerate(panel.names)
    ]
    checks += diagnostics.of_fit(problem, regression, residuals, statistics["largest_root"], lags)
    findings = Findings(
        sample=Span(first=str(panel.first), last=str(panel.last)),
        parameters=_parameters(panel.names, lags, posterior, included, spec.prior == "none"),
        statistics=statistics,
        tables=tables,
        checks=checks,
    )
    facts = {"variables": panel.names, "findings": findings.model_dump()}
    return Bundle(vars(posterior), facts)


def _included(foreign: Mask, lags: int) -> Mask:
    """By regressor and equation: foreign equations leave out domestic lags."""
    one_lag = foreign[:, None] | ~foreign
    return np.vstack([np.ones(len(foreign), dtype=bool), *[one_lag] * lags])


def _posterior(
    regression: Regression, included: Mask, prior: Prior | None, tightness: float
) -> Posterior:
    count, size = regression.y.shape
    regressors = len(included)
    # The regressors matter only through R of X = QR, which has at most as many rows as columns.
    q, r = np.linalg.qr(regression.x)
    coefficients = np.zeros((regressors, size))
    data_gain = np.zeros((size, regressors, len(r)))
    prior_gain = np.zeros((size, regressors, regressors if prior else 0))
    used = np.empty(size)
    for index, kept in enumerate(included.T):
        # The prior enters as one dummy observation for each coefficient.
        if prior:
            weights = (prior.residual_sd[index] / prior.sd(tightness)[:, index])[kept]
            dummies, mean = np.diag(weights), prior.mean[kept, index]
        else:
            dummies, mean = np.zeros((0, kept.sum())), np.zeros(kept.sum())
        rotation, triangle = np.linalg.qr(np.vstack([r[:, kept], dummies]))
        from_data, from_prior = np.hsplit(np.linalg.solve(triangle, rotation.T), [len(r)])
        coefficients[kept, index] = from_data @ (q.T @ regression.y[:, index])
        coefficients[kept, index] += from_prior @ (dummies @ mean)
        data_gain[index, kept] = from_data
        if prior:
            prior_gain[index][np.ix_(kept, kept)] = from_prior * prior.residual_sd[index]
        # The effective number of coefficients: the trace of the hat matrix.
        used[index] = (rotation[: len(r)] ** 2).sum()

    residuals = regression.y - regression.x @ coefficients
    left = count - used
    degrees = left.mean()
    scale = residuals.T @ residuals * degrees / np.sqrt(np.outer(left, left))
    covariance = scale / degrees
    if prior:
        # The weakest inverse-Wishart prior with a mean, so that a short sample has full rank.
        scale = scale + np.diag(prior.residual_sd**2)
        covariance, degrees = scale / (degrees + 1), degrees + size + 2
    return Posterior(coefficients, covariance, data_gain, prior_gain, scale, np.array(degrees))


def _log_likelihood(residuals: Floats, regression: Regression) -> float:
    """At the coefficients, with the covariance that maximises it. NaN if that is singular."""
    count, size = residuals.shape
    if count <= size:
        return float("nan")
    log_det = np.linalg.slogdet(residuals.T @ residuals / count)[1]
    gaussian = -count / 2 * (size * np.log(2 * np.pi) + log_det + size)
    return float(gaussian + size * regression.log_weight)


def _largest_root(coefficients: Floats) -> float:
    regressors, size = coefficients.shape
    companion = np.vstack([coefficients[1:].T, np.eye(regressors - 1 - size, regressors - 1)])
    return float(np.abs(np.linalg.eigvals(companion)).max())


def _parameters(
    names: Sequence[str], lags: int, posterior: Posterior, included: Mask, flat: bool
) -> dict[str, Parameter]:
    from scipy.special import ndtri, stdtrit

    errors = posterior.standard_errors
    reach = stdtrit(posterior.wishart_degrees, 0.95) if flat else ndtri(0.95)
    return {
        f"{name}.{regressor}": Parameter(
            estimate=(value := posterior.coefficients[row, column]),
            se=errors[row, column],
            lower=value - reach * errors[row, column],
            upper=value + reach * errors[row, column],
        )
        for column, name in enumerate(names)
        for row, regressor in enumerate(regressor_names(names, lags))
        if included[row, column]
    }


def _prior_table(names: Sequence[str], prior: Prior) -> Table:
    return [
        {
            "variable": name,
            "own_lag_mean": float(prior.mean[1 + index, index]),
            "residual_sd": float(prior.residual_sd[index]),
        }
        for index, name in enumerate(names)
    ]
