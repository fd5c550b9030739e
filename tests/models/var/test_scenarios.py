"""Ragged edges and `changes`, against a joint normal built from statsmodels' estimates."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.api import VAR

from tests.models.var.test_classical import column
from tests.support.data import abc, checks, paths, refusal, run_var, simulate_var

Y = simulate_var()  # 2000Q1-2029Q4
CLASSICAL = {"prior": "none", "lags": 2}
QUARTERS = [f"{year}Q{quarter}" for year in (2030, 2031) for quarter in (1, 2, 3, 4)]


def conditioned(y, wanted):
    """The mean of the periods after `y`, given the cells of `wanted` that are not NaN."""
    fit, steps = VAR(y).fit(2), len(wanted)
    moving = fit.ma_rep(steps)
    blocks = [[moving[i - j] * (i >= j) for j in range(steps)] for i in range(steps)]
    covariance = np.block(blocks) @ np.kron(np.eye(steps), fit.sigma_u) @ np.block(blocks).T
    mean, known = fit.forecast(y, steps).ravel(), ~np.isnan(wanted.ravel())
    gain = covariance[:, known] @ np.linalg.inv(covariance[np.ix_(known, known)])
    return (mean + gain @ (wanted.ravel()[known] - mean[known])).reshape(steps, -1)


def scenario(*changes, data=Y, **spec):
    return run_var(abc(data), changes=list(changes), **{**CLASSICAL, "draws": 200, **spec})


def change(variable, kind, value, first=None, last=None, **more):
    return {
        "variable": variable,
        "kind": kind,
        "value": value,
        "first": first,
        "last": last,
        **more,
    }


def ragged():
    y = Y.copy()
    y[-1:, 1] = y[-3:, 2] = np.nan
    return y


def test_released_values_condition_the_forecast():
    result = run_var(abc(ragged()), **CLASSICAL)
    expected = conditioned(Y[:-3], np.vstack([ragged()[-3:], np.full((8, 3), np.nan)]))
    np.testing.assert_allclose(paths(result, "abc"), expected[3:], atol=1e-9)
    np.testing.assert_allclose(result.series["c.nowcast"].values, expected[:3, 2], atol=1e-9)
    assert [result.series[name].periods for name in "abc"] == [QUARTERS] * 3
    assert result.series["b.nowcast"].periods == ["2029Q4"]
    assert result.series["c.history"].periods[-1] == "2029Q1"
    assert "a.nowcast" not in result.series
    assert "c ends in 2029Q1" in checks(result, "ragged_edge")[0].message


def test_a_gap_among_the_last_lags_is_filled_in():
    y = Y.copy()
    y[-2, 0] = np.nan
    result = run_var(abc(y), **CLASSICAL, draws=0)
    expected = conditioned(Y[:-2], np.vstack([y[-2:], np.full((8, 3), np.nan)]))
    np.testing.assert_allclose(paths(result, "abc"), expected[2:], atol=1e-9)
    assert "a is missing in 2029Q3" in checks(result, "missing_values")[0].message


@settings(max_examples=25)
@given(
    st.dictionaries(st.tuples(st.integers(0, 7), st.integers(0, 2)), st.floats(-5, 5), min_size=1)
)
def test_any_set_of_conditions_is_imposed_jointly(cells):
    wanted = np.vstack([ragged()[-3:], np.full((8, 3), np.nan)])
    for (step, variable), value in cells.items():
        wanted[3 + step, variable] = value
    changes = [change("abc"[v], "set", x, QUARTERS[s], QUARTERS[s]) for (s, v), x in cells.items()]
    result = scenario(*changes, data=ragged(), draws=0)
    np.testing.assert_allclose(paths(result, "abc"), conditioned(Y[:-3], wanted)[3:], atol=1e-8)


@pytest.mark.parametrize(("kind", "expected"), [("add", np.add), ("scale", np.multiply)])
def test_add_and_scale_start_from_the_baseline(kind, expected):
    result, plain = scenario(change("b", kind, 1.5, "2030Q3")), scenario()
    baseline, wanted = paths(result, "abc", ".baseline"), np.full((8, 3), np.nan)
    wanted[2:, 1] = expected(baseline[2:, 1], 1.5)
    path = conditioned(Y, wanted)
    np.testing.assert_allclose(paths(result, "abc"), path, atol=1e-9)
    np.testing.assert_allclose(paths(result, "abc", ".difference"), path - baseline, atol=1e-9)
    np.testing.assert_allclose(
        paths(result, "abc", ".percent"), 100 * (path - baseline) / np.abs(baseline)
    )
    assert result.series["a.baseline"].values == plain.series["a"].values
    assert result.series["a.baseline"].bands == plain.series["a"].bands
    band = result.series["b"].bands["90"]
    assert band.lower[2:] == band.upper[2:] == result.series["b"].values[2:]
    assert band.lower[1] < band.upper[1]


@pytest.mark.parametrize("kind", ["add", "shock"])
def test_a_zero_change_changes_nothing(kind):
    result = scenario(change("b", kind, 0), data=ragged(), prior="minnesota")
    for name in "abc":
        difference = result.series[f"{name}.difference"]
        band = difference.bands["90"]
        assert np.abs([difference.values, band.lower, band.upper]).max() < 1e-10


def test_a_shock_adds_the_impulse_response_with_its_band():
    result = scenario(change("b", "shock", 2, "2030Q2", "2030Q2"))
    responses = VAR(Y).fit(2).irf(6).orth_irfs[:, :, 1]
    expected = np.vstack([np.zeros(3), 2 * responses])
    np.testing.assert_allclose(paths(result, "abc", ".difference"), expected, atol=1e-9)
    difference = result.series["c.difference"]
    upper = column(result, "irf", "upper", shock="b", variable="c")[:7]
    np.testing.assert_allclose(difference.bands["90"].upper[1:], 2 * upper, atol=1e-9)
    assert difference.uncertainty == "parameters"


@pytest.mark.parametrize(
    ("variable", "instrument", "moved"), [("c", "b", [2, 3]), ("a", "c", [1, 2])]
)
def test_a_target_is_reached_by_its_instrument_alone(variable, instrument, moved):
    result = scenario(change(variable, "target", [4, 5], "2030Q3", "2030Q4", instrument=instrument))
    assert result.series[variable].values[2:4] == [4, 5]
    shocks = column(result, "scenario_shocks", "value").reshape(3, 8)
    own = shocks["abc".index(instrument)]
    assert np.flatnonzero(np.abs(own) > 1e-9).tolist() == moved
    assert np.abs(shocks).sum() == pytest.approx(np.abs(own).sum())
    replayed = scenario(change(instrument, "shock", own.tolist()))
    np.testing.assert_allclose(paths(replayed, "abc"), paths(result, "abc"), atol=1e-8)


def test_a_given_shock_is_not_undone_to_meet_a_path():
    result = scenario(change("a", "shock", 1), change("c", "add", 0))
    np.testing.assert_allclose(column(result, "scenario_shocks", "value", shock="a"), 1)
    np.testing.assert_allclose(result.series["c.difference"].values, 0, atol=1e-10)


def test_domestic_changes_never_move_the_foreign_block():
    spec = {"foreign": ["c"], "data": ragged()}
    home = scenario(change("a", "add", 1), **spec)
    np.testing.assert_allclose(home.series["c.difference"].values, 0, atol=1e-10)
    np.testing.assert_allclose(
        home.series["c"].bands["90"].upper, home.series["c.baseline"].bands["90"].upper
    )
    abroad = change("c", "add", 1, last="2030Q2")
    alone, both = scenario(abroad, **spec), scenario(abroad, change("a", "add", 1), **spec)
    np.testing.assert_allclose(both.series["c"].values, alone.series["c"].values)
    assert np.abs(alone.series["a.difference"].values).max() > 0.05


def test_growth_rates_and_years_are_compared_too():
    y = Y.copy()
    y[:, 0] = np.exp(np.cumsum(y[:, 0]) / 100)
    result = scenario(change("a", "add", 1), data=y, series={"a": "100*dlog(a)", "b": "b"})
    expected = 100 * np.expm1(np.arange(1, 9) / 100)
    np.testing.assert_allclose(result.series["a.level.percent"].values, expected)
    years = paths(result, ["a.annual", "a.annual.baseline", "a.annual.difference"])
    np.testing.assert_allclose(years[:, 0] - years[:, 1], years[:, 2])
    assert result.series["a.annual.difference"].unit == "percentage points"


def test_a_log_is_compared_in_per_cent_of_its_level():
    y = np.column_stack([1000 * np.exp(Y[:, 0] / 100), Y[:, 1]])
    result = scenario(change("a", "add", 1), data=y, series={"a": "100*log(a)", "b": "b"})
    np.testing.assert_allclose(result.series["a.percent"].values, 100 * np.expm1(0.01))


def test_a_weak_instrument_is_flagged():
    unrelated = np.column_stack([Y[:, 0], simulate_var(seed=1)[:, 0]])
    wanted = scenario(change("b", "shock", 1, last="2030Q1"), data=unrelated).series["a"].values[1]
    result = scenario(
        change("a", "target", wanted, "2030Q2", "2030Q2", instrument="b"), data=unrelated
    )
    assert np.abs(column(result, "scenario_shocks", "value")).max() == pytest.approx(1)
    assert "One parameter draw in ten" in checks(result, "scenario_size")[0].message


def test_explosive_draws_do_not_break_a_scenario():
    result = scenario(change("c", "add", 0.25), data=Y[:26], lags=4, horizon=20, draws=2000)
    np.testing.assert_allclose(result.series["c.difference"].values, 0.25)


def test_an_implausible_scenario_is_flagged():
    assert checks(scenario(change("a", "add", 0.5)), "scenario_size")[0].status == "ok"
    assert checks(scenario(change("a", "add", 25)), "scenario_size")[0].status == "warning"


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ([change("aa", "set", 1)], "no variable 'aa'. Did you mean 'a'?"),
        ([change("z", "shock", 1)], "no shock 'z'"),
        ([change("a", "set", 1, "2029Q4")], "2029Q4 is outside the forecast, 2030Q1 to 2031Q4"),
        ([change("a", "set", 1, last="2032Q1")], "Raise `horizon`"),
        ([change("a", "set", 1, "2030Q3", "2030Q2")], "is after last"),
        ([change("a", "set", 1, "2030")], "2030 is a year, but the model is quarterly"),
        ([change("a", "set", [1, 2])], "8 periods, but there are 2 values"),
        ([change("a", "set", 1), change("a", "add", 1, "2031Q1")], "already sets a in 2031Q1"),
        ([change("a", "set", 1), change("a", "shock", 1)], "a cannot be fixed in 2030Q1"),
        ([change("b", "target", 1, instrument="a"), change("a", "add", 0)], "this target's instr"),
        ([change("a", "add_factor", 1)], "no add-factors"),
        ([change("a", "target", 1)], "needs an instrument"),
        ([change("a", "set", 1, instrument="b")], "Only a target"),
        ([change("a", "target", 1, instrument="b")], "cannot start before 2030Q2"),
        ([change("c", "target", 1, instrument="a")], "The a shock never moves c"),
        ([change("b", "target", 1, instrument="a"), change("a", "shock", 1)], "the a shock in"),
        ([change("a", "target", 1, instrument="c"), change("c", "set", 1)], "cannot steer a"),
        ([change("a", "set", float("nan"))], "changes[0].value: Input should be a finite number"),
    ],
)
def test_changes_that_cannot_hold_are_refused_before_queueing(changes, says):
    spec = {"series": {name: name for name in "abc"}, "foreign": ["c"], "changes": changes}
    assert says in str(refusal("var", spec, abc(Y)))
