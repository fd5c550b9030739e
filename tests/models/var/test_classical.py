import json

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

from models.autoregression.panel import regressor_names
from tests.support.data import abc, checks, paths, run_var, simulate_var

US = {
    "gdp": "400*dlog(realgdp)",
    "inflation": "400*dlog(cpi)",
    "unemp": "unemp",
    "rate": "tbilrate",
}


def coefficients(result, names, lags, field="estimate"):
    rows = regressor_names(names, lags)
    return np.array([[getattr(result.parameters[f"{n}.{r}"], field) for n in names] for r in rows])


def column(result, table, name, **where):
    rows = result.tables[table]
    return np.array(
        [r[name] for r in rows if all(r[k] == v for k, v in where.items())], dtype=float
    )


def same(ours, theirs):
    np.testing.assert_allclose(ours, np.array(theirs, dtype=float), rtol=1e-8, atol=1e-8)


def test_matches_the_reference(reference):
    from app.datasets.reading import read_dataset

    folder = reference / "specs" / "evaluation"
    expected = json.loads((folder / "reference.json").read_text())["var4"]
    data = read_dataset((folder / "macrodata.csv").read_bytes())
    result, names = run_var(data, series=US, prior="none", lags=4), list(US)
    assert f"{result.sample.first}-{result.sample.last}" == expected["sample"]
    assert result.statistics["observations"] == expected["nobs"]
    assert result.series["gdp"].periods == expected["forecast_periods"]
    same(coefficients(result, names, 4), expected["coefficients"])
    same(coefficients(result, names, 4, "se"), expected["standard_errors"])
    same(column(result, "residual_covariance", "value").reshape(4, 4), expected["sigma_u"])
    same(result.statistics["log_likelihood"], expected["loglik"])
    same(result.statistics["largest_root"], expected["largest_root_modulus"])
    same(paths(result, names), expected["forecast"])
    reach = stats.norm.ppf(0.975) * column(result, "forecast_error", "se").reshape(4, -1).T[:8]
    same(paths(result, names) - reach, expected["lower_95"])
    same(paths(result, names) + reach, expected["upper_95"])
    responses = column(result, "irf", "value", shock="rate").reshape(4, -1).T[:9]
    same(responses, expected["cholesky_response_to_tbilrate_h0_to_8"])
    order = expected["lag_order"]
    ours = ("log_det", "aic", "bic", "hq", "fpe", "lr")
    theirs = ("log_det_sigma_ml", "aic", "bic", "hqic", "fpe", "modified_lr_by_formula")
    for name, key in zip(ours, theirs, strict=True):
        same(column(result, "lag_order", name), order[key])
    for criterion, key in zip(ours[1:5], theirs[1:5], strict=True):
        chosen = run_var(data, series=US, prior="none", lags=criterion, draws=0)
        assert chosen.statistics["lags"] == order["selected"][key]


@pytest.mark.parametrize("lags", [1, 2, 3, 5, 8])
def test_matches_statsmodels_at_any_lag_length(us, lags):
    result, names = run_var(us, series=US, prior="none", lags=lags, horizon=11, draws=0), list(US)
    y = np.column_stack([result.series[f"{name}.history"].values[-202:] for name in names])
    theirs = VAR(y).fit(lags)
    same(coefficients(result, names, lags), theirs.params)
    same(coefficients(result, names, lags, "se"), theirs.stderr)
    same(paths(result, names), theirs.forecast(y, 11))
    same(column(result, "irf", "value").reshape(4, 4, 21).T, theirs.irf(20).orth_irfs)
    shares = column(result, "variance_decomposition", "value").reshape(4, 4, 21)
    same(shares.transpose(1, 2, 0), theirs.fevd(21).decomp)
    criteria = VAR(y).select_order(8).ics
    for ours, key in (("aic", "aic"), ("bic", "bic"), ("hq", "hqic"), ("fpe", "fpe")):
        same(column(result, "lag_order", ours), criteria[key])


def test_the_sequential_test_takes_the_longest_significant_lag(us):
    result = run_var(us, series=US, prior="none", lags="lr", draws=0)
    significant = column(result, "lag_order", "lr") > stats.chi2.ppf(0.95, 16)
    assert result.statistics["lags"] == np.flatnonzero(significant).max() == 6


def test_one_step_bands_are_the_exact_student_t():
    """Under the flat prior the predictive density is known in closed form (Zellner 1971)."""
    y = simulate_var(periods=26)
    result = run_var(abc(y), prior="none", lags=2, horizon=1, draws=20_000)
    fit = VAR(y).fit(2)
    x, latest = fit.endog_lagged, np.concatenate([[1], y[-1], y[-2]])
    degrees = len(x) - x.shape[1] - 3 + 1
    leverage = 1 + latest @ np.linalg.solve(x.T @ x, latest)
    scales = np.sqrt(leverage * (fit.resid**2).sum(axis=0) / degrees)
    for name, centre, scale in zip("abc", fit.forecast(y, 1)[0], scales, strict=True):
        band = result.series[name].bands["90"]
        tails = stats.t.cdf((np.array(band.lower + band.upper) - centre) / scale, degrees)
        np.testing.assert_allclose(tails, [0.05, 0.95], atol=4 * np.sqrt(0.05 * 0.95 / 20_000))


def test_without_parameter_uncertainty_bands_are_the_textbook_ones():
    y = simulate_var()
    spec = {"prior": "none", "lags": 2, "bands": [0.95], "parameter_uncertainty": False}
    result = run_var(abc(y), draws=20_000, **spec)
    centre, lower, upper = VAR(y).fit(2).forecast_interval(y, 8)
    bands = [result.series[name].bands["95"] for name in "abc"]
    for ours, theirs in (([b.lower for b in bands], lower), ([b.upper for b in bands], upper)):
        np.testing.assert_allclose(np.array(ours).T - centre, theirs - centre, rtol=0.04)
    assert result.series["a"].uncertainty == "shocks"
    assert "lower" not in result.tables["irf"][0]


def test_foreign_equations_are_a_var_of_their_own():
    y = simulate_var(size=4)
    result = run_var(abc(y), prior="none", lags=2, foreign=["d", "b"], draws=200)
    alone = VAR(y[:, [1, 3]]).fit(2)
    same(paths(result, "bd"), alone.forecast(y[:, [1, 3]], 8))
    same(column(result, "irf", "value", shock="b", variable="d"), alone.irf(20).orth_irfs[:, 1, 0])
    for field in ("value", "lower", "upper"):
        assert not column(result, "irf", field, shock="a", variable="b").any()
    assert "b.a(-1)" not in result.parameters
    assert "b, d, a, c" in checks(result, "identification")[0].message
