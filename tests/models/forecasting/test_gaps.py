"""Levels published after a gap, against statsmodels' Kalman smoother on the levels themselves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from models.data.periods import Period
from models.forecasting.gaps import on_published_levels
from models.inputs import build_inputs
from models.running import prepare
from models.specs import Sample
from tests.models.var.test_classical import coefficients, column
from tests.support.data import SHORTENED, checks, dataset, numbers, run_var, simulate_var
from tests.support.dsge import NEW_KEYNESIAN, keynesian_impacts, keynesian_values, run

PERIODS, HORIZON = 120, 8


def case(growth, gaps, lag=1, first="2000Q1", names="abc"):
    """Data in which each variable is 100 x a log change, with levels missing at `gaps`.

    A gap is a variable's number and a row from the end. Also gives 100 x the log levels.
    """
    logs = growth.copy()
    for row in range(lag, len(logs)):
        logs[row] += logs[row - lag]
    for variable, row in gaps:
        logs[row, variable] = np.nan
    data = dataset(first, **dict(zip(names, np.exp(logs.T / 100), strict=True)))
    return data, {x: f"100*log({x}/{x}(-{lag}))" for x in names}, logs


def smoothed_levels(logs, lag, constant, transition, covariance):
    """Means and s.d. of the log levels, to the end of the forecast, if growth is a VAR(1)."""
    size, start = logs.shape[1], 60
    states = size * (1 + lag)
    # The state is the growth rates, the levels, and the levels' lags.
    matrix = np.eye(states, k=-size)
    matrix[: 2 * size] = 0
    matrix[: 2 * size, :size] = np.vstack([transition, transition])
    matrix[size : 2 * size, -size:] += np.eye(size)
    selection = np.vstack([np.eye(size), np.eye(size), np.zeros((states - 2 * size, size))])
    known = np.concatenate([logs[start] - logs[start - lag], *logs[start - np.arange(lag)]])
    model = KalmanSmoother(size, states, size)
    model.bind(np.vstack([logs[start + 1 :], np.full((HORIZON, size), np.nan)]))
    model["design"], model["transition"] = np.eye(size, states, k=size), matrix
    model["selection"], model["state_cov"] = selection, covariance
    model["state_intercept"] = selection @ constant
    model.initialize_known(
        selection @ constant + matrix @ known, selection @ covariance @ selection.T
    )
    found, levels = model.smooth(), slice(size, 2 * size)
    sd = np.sqrt(np.abs(np.diagonal(found.smoothed_state_cov)[:, levels]))
    return np.vstack([logs[: start + 1], found.smoothed_state[levels].T]), sd


def assert_follows(result, names, logs, expected, first="2000Q1"):
    """Every level and growth rate is the expected one, and what is published has no band."""
    first = Period.parse(first)
    per_year = first.frequency.per_year
    for index, name in enumerate(names):
        levels = np.exp(expected[:, index] / 100)
        years = levels[: len(levels) // per_year * per_year].reshape(-1, per_year).sum(axis=1)
        yoy = np.append([np.nan] * per_year, 100 * (levels[per_year:] / levels[:-per_year] - 1))
        published = np.isfinite(logs[:, index])
        assert Period.parse(result.series[name].periods[0]) - first == PERIODS
        for suffix, values in ((".level", levels), (".yoy", yoy)):
            for part in ("", ".nowcast"):
                if series := result.series.get(name + suffix + part):
                    rows = [Period.parse(period) - first for period in series.periods]
                    assert_allclose(numbers(result, name + suffix + part), values[rows], atol=1e-7)
        annual = result.series[f"{name}.annual"]
        rows = np.array([int(year) - first.year for year in annual.periods], dtype=int)
        assert_allclose(annual.values, 100 * (years[rows] / years[rows - 1] - 1), atol=1e-7)
        history = result.series[f"{name}.level.history"].points
        assert_allclose(list(history.values()), levels[:PERIODS][published])
        nowcast = result.series.get(f"{name}.level.nowcast")
        for band in nowcast.bands.values() if nowcast else ():
            for period, lower, upper in zip(nowcast.periods, band.lower, band.upper, strict=True):
                assert (lower == upper) == (period in history)


def var_smoother(result, logs, lag):
    fitted = coefficients(result, "abc", 1)
    covariance = column(result, "residual_covariance", "value").reshape(3, 3)
    return smoothed_levels(logs, lag, fitted[0], fitted[1:].T, covariance)


GAPS = {
    "one period": [(0, -2)],
    "long": [(0, -2), (0, -3), (0, -4), (0, -5), (0, -6)],
    "every series": [(0, -2), (1, -2), (2, -2)],
    "several, and a late series": [(0, -2), (0, -4), (1, -3), (2, -1)],
    "complete since": [(1, -4)],
    "a year ago": [(0, -5)],
}


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize(
    ("lag", "first"), [(1, "2000Q1"), (4, "2000Q1"), (1, "2000-01"), (12, "2000-01")]
)
def test_the_var_matches_a_smoother_in_levels(gaps, lag, first):
    data, series, logs = case(simulate_var(), GAPS[gaps], lag, first)
    frequency = Period.parse(first).frequency
    result = run_var(data, series=series, frequency=frequency, lags=1, draws=100, irf_horizon=0)
    assert_follows(result, "abc", logs, var_smoother(result, logs, lag)[0], first)


@pytest.mark.parametrize("seed", range(12))
def test_random_gaps_match_the_smoother(seed):
    rng = np.random.default_rng(seed)
    gaps = zip(rng.integers(0, 3, 5), rng.integers(-4, -1, 5), strict=True)
    lag = int(rng.choice([1, 2, 4]))
    data, series, logs = case(simulate_var(seed), gaps, lag)
    result = run_var(data, series=series, lags=1, draws=0, irf_horizon=0)
    assert_follows(result, "abc", logs, var_smoother(result, logs, lag)[0])


def test_bands_are_the_smoothers():
    data, series, logs = case(simulate_var(), [(0, -2), (0, -3)])
    result = run_var(data, series=series, lags=1, draws=8000, parameter_uncertainty=False)
    bands = [result.series[x].bands["90"] for x in ("a.level.nowcast", "a.level")]
    widths = np.concatenate([100 * np.log(np.divide(x.upper, x.lower)) for x in bands])
    sd = var_smoother(result, logs, 1)[1][-HORIZON - 3 :, 0]
    assert_allclose(widths, 2 * 1.645 * sd, rtol=0.05, atol=1e-4)


@pytest.mark.parametrize("foreign", [[], ["a"], ["b"]])
def test_a_scenario_keeps_the_published_level(foreign):
    data, series, logs = case(simulate_var(), [(0, -2), (1, -2)])
    changes = [{"variable": x, "kind": "add", "value": 2, "last": "2030Q2"} for x in "ab"]
    result = run_var(data, series=series, lags=2, draws=100, foreign=foreign, changes=changes)
    for index, name in enumerate("ab"):
        change = logs[-1, index] - logs[-3, index]
        assert numbers(result, f"{name}.nowcast").sum() == pytest.approx(change)
        moved = np.cumsum(numbers(result, f"{name}.difference"))
        assert_allclose(numbers(result, f"{name}.level.percent"), 100 * np.expm1(moved / 100))
        band = result.series[f"{name}.level.percent"].bands["90"]
        assert_allclose([band.lower[0], band.upper[0]], 100 * np.expm1(0.02))


def test_a_scenarios_yearly_mean_includes_the_estimate_of_a_gap():
    data, series, logs = case(simulate_var()[:-1], [(0, -2)], lag=4)
    changes = [{"variable": "b", "kind": "shock", "value": 0}]
    result = run_var(data, series=series, lags=1, draws=0, changes=changes)
    levels = var_smoother(result, logs, 4)[0][:120, 0]
    mean = (levels[-4:] - levels[-8:-4]).mean()
    assert result.series["a.year"].points["2029"] == pytest.approx(mean)


@pytest.mark.parametrize("gaps", ["one period", "several, and a late series", "complete since"])
def test_the_dsge_matches_a_smoother_in_levels(gaps):
    data, series, logs = case(keynesian_values()[0], GAPS[gaps], names="xpr")
    result = run(NEW_KEYNESIAN, data, series=series, draws=100)
    impacts = keynesian_impacts()
    transition = impacts * [0.7, 0.4, 0] @ np.linalg.inv(impacts)
    covariance = impacts * np.square([0.5, 0.2, 0.25]) @ impacts.T
    expected = smoothed_levels(logs, 1, np.zeros(3), transition, covariance)[0]
    assert_follows(result, "xpr", logs, expected)


def test_the_dsge_var_matches_a_smoother_in_levels():
    data, series, logs = case(keynesian_values()[0], GAPS["long"], names="xpr")
    spec = {"lags": 1, "lambda": 1, "lambda_grid": [], "draws": 100}
    result = run(NEW_KEYNESIAN, data, "dsge-var", series=series, **spec)
    fitted = column(result, "coefficients", "value").reshape(3, 4)
    covariance = column(result, "residual_covariance", "value").reshape(3, 3)
    expected = smoothed_levels(logs, 1, fitted[:, 0], fitted[:, 1:], covariance)[0]
    assert_follows(result, "xpr", logs, expected)


def test_new_dsge_parameters_start_from_the_published_level():
    data, series, logs = case(keynesian_values()[0], GAPS["one period"], names="xpr")
    changes = [{"variable": "phi", "kind": "set", "value": 2}]
    result = run(NEW_KEYNESIAN, data, series=series, changes=changes)
    assert numbers(result, "x.nowcast").sum() == pytest.approx(logs[-1, 0] - logs[-3, 0])


@pytest.mark.parametrize(("lag", "row"), [(1, -2), (4, -5), (1, -4), (4, -2)])
def test_the_tvp_var_goes_on_from_the_published_level(lag, row):
    data, series, logs = case(simulate_var(periods=80), [(0, row)], lag)
    spec = SHORTENED["tvp-var"] | {"series": series, "shock": "c", "lags": 1, "chains": 1}
    result = prepare("tvp-var", spec | {"draws": 101}, data).run()[1]
    published = np.exp(logs[-1, 0] / 100)
    assert numbers(result, "a.level.history")[-1] == pytest.approx(published)
    assert np.isfinite([*numbers(result, "a.yoy"), *numbers(result, "a.annual")]).all()
    step = 100 * np.log(numbers(result, "a.level")[lag - 1] / published)
    assert step == pytest.approx(numbers(result, "a")[lag - 1])
    if (lag, row) == (1, -2):
        assert numbers(result, "a.nowcast").sum() == pytest.approx(logs[-1, 0] - logs[-3, 0])


def test_a_masked_gap_keeps_its_level_and_says_that_it_is_not_learnt_from():
    data, series, logs = case(simulate_var(), [(0, -2)])
    result = run_var(data, series=series, draws=0, outliers=[{"first": "2029Q3"}])
    assert numbers(result, "a.level.nowcast")[-1] == pytest.approx(np.exp(logs[-1, 0] / 100))
    assert checks(result, "level_after_gap")[0].status == "warning"


def variable_with(gaps, lag=1):
    data, series, logs = case(simulate_var(), gaps, lag)
    return build_inputs(series, {}, data, Sample(), None).variables[0], logs[:, 0]


def test_draws_alone_are_conditioned_as_a_normal_distribution_is():
    variable, logs = variable_with([(0, -2), (0, -3)])
    covariance = 0.6 ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
    draws = np.random.default_rng(0).multivariate_normal(np.ones(6), covariance, 20_000)
    draws[0] = 1
    found, total = on_published_levels(variable, draws), logs[-1] - logs[-4]
    assert_allclose(found[:, :3].sum(axis=1), total)
    with_sum, variance = covariance[:, :3].sum(axis=1), covariance[:3, :3].sum()
    assert_allclose(found[0], 1 + with_sum / variance * (total - 3), atol=0.05)
    assert_allclose(
        np.cov(found.T), covariance - np.outer(with_sum, with_sum) / variance, atol=0.04
    )
    assert_allclose(on_published_levels(variable, found), found, atol=1e-9)
    assert_allclose(on_published_levels(variable, draws[:1]), [[total / 3] * 3 + [1] * 3])
    assert on_published_levels(variable_with([])[0], draws) is draws


def test_draws_of_yearly_growth_learn_from_a_gap_a_year_before():
    variable, logs = variable_with([(0, -5)], lag=4)
    draws = 100 * np.random.default_rng(0).standard_normal((2000, 3))
    draws[0] = 0
    found, past = on_published_levels(variable, draws), variable.history.values
    assert found[0, 0] == pytest.approx(logs[-1] - logs[-9] - (past[-5] + past[-3]) / 2, abs=0.02)
    assert 0.3 < found[1:, 0].std() < 2
