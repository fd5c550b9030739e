"""Samples, outliers, defaults, and input that is refused."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from models.data.periods import Period
from models.data.series import Series
from models.running import prepare
from tests.models.var.test_classical import coefficients, column
from tests.support.data import abc, checks, dataset, paths, refusal, run_var, simulate_var

Y = simulate_var()  # 2000Q1-2029Q4
OWN = {"series": {name: name for name in "abc"}}
DEFAULTS = ["gdp", "inflation", "unemployment", "rate"]
PANDEMIC = {"first": "2020Q2", "last": "2020Q3"}


def with_pandemic(size=40):
    y = Y.copy()
    y[81:83] += [[-size], [size]]
    return y


def test_two_wild_quarters_are_flagged_and_masking_removes_them():
    clean, wrecked = run_var(abc(Y), draws=0), run_var(abc(with_pandemic()), draws=0)
    assert not checks(clean, "large_residuals")
    assert "a in 2020Q2" in checks(wrecked, "large_residuals")[0].message
    masked, wilder = (run_var(abc(with_pandemic(x)), outliers=[PANDEMIC]) for x in (40, 4000))
    assert masked.series["a"] == wilder.series["a"]
    assert masked.statistics["observations"] == 120 - 4 - 6

    def error(result):
        return column(result, "forecast_error", "se", variable="a")[0]

    assert error(wrecked) > 3 * error(clean)
    assert error(masked) == pytest.approx(error(clean), rel=0.1)


def test_scaling_is_weighted_least_squares():
    y = with_pandemic()
    result = run_var(abc(y), prior="none", lags=1, outliers=[PANDEMIC | {"scale": 20}], draws=0)
    weights = np.ones(119)
    weights[80:82] = 20.0**-2
    theirs = [sm.WLS(y[1:, i], sm.add_constant(y[:-1]), weights).fit() for i in range(3)]
    np.testing.assert_allclose(coefficients(result, "abc", 1).T, [fit.params for fit in theirs])
    np.testing.assert_allclose(coefficients(result, "abc", 1, "se").T, [fit.bse for fit in theirs])


def test_scaling_a_forecast_period_widens_its_band():
    plain = run_var(abc(Y), parameter_uncertainty=False)
    wide = run_var(abc(Y), parameter_uncertainty=False, outliers=[{"first": "2030Q1", "scale": 3}])
    reach = [r.series["a"].bands["90"].upper[0] - r.series["a"].values[0] for r in (plain, wide)]
    assert reach[1] == pytest.approx(3 * reach[0])


def test_a_mask_on_the_latest_quarter_is_a_forecast_from_the_one_before():
    masked = run_var(abc(Y), prior="none", outliers=[{"first": "2029Q4"}], draws=0)
    earlier = run_var(abc(Y[:-1]), prior="none", horizon=9, draws=0)
    np.testing.assert_allclose(paths(masked, "abc"), paths(earlier, "abc")[1:])
    assert checks(masked, "masked_start")[0].status == "warning"


def test_a_masked_end_makes_no_jump_in_a_levels_growth():
    level = np.exp(np.cumsum(Y[:, 0]) / 100)
    level[-2:] *= 2
    spec = {"series": {"x": "100*log(x)"}, "outliers": [{"first": "2029Q3", "last": "2029Q4"}]}
    assert np.abs(run_var(dataset(x=level), draws=0, **spec).series["x.qoq"].values).max() < 5


def test_an_outlier_entry_with_no_effect_is_flagged():
    result = run_var(abc(Y), outliers=[{"first": "2202Q1"}, {"first": "2030Q1"}, PANDEMIC], draws=0)
    assert [check.status for check in checks(result, "outliers")] == ["warning", "warning", "ok"]


def test_series_may_start_at_different_dates():
    y = Y.copy()
    y[:10, 1] = np.nan
    result = run_var(abc(y), prior="none", sample={"first": "2001Q1"}, draws=0)
    assert result.sample.first == "2002Q3"
    assert "not 2001Q1, since b does" in checks(result, "sample")[1].message
    np.testing.assert_allclose(
        paths(result, "abc"), paths(run_var(abc(Y[10:]), prior="none"), "abc")
    )


def test_a_lagged_variable_does_not_move_the_forecast_date():
    result = run_var(abc(Y), series={"a": "a", "earlier": "b(-2)"}, draws=0)
    assert result.series["a"].periods[0] == "2030Q1"


def test_data_after_the_sample_move_nothing_not_even_seasonal_factors(simulated):
    cut = Period.parse("2015Q4")
    distorted = {
        name: Series(s.first, s.values * np.where(np.arange(len(s)) > cut - s.first, 3, 1))
        for name, s in simulated.series.items()
    }
    spec = {"sample": {"last": "2015Q4"}, "draws": 100}
    ours, other = (
        prepare("var", spec, data).run()[1]
        for data in (simulated, replace(simulated, series=distorted))
    )
    assert ours.series["gdp"].periods[0] == "2016Q1"
    assert ours.series == other.series


def test_the_default_forecast_of_taiwan(taiwan):
    result = prepare("var", {}, taiwan).run()[1]
    assert (result.sample.first, result.sample.last) == ("2001Q4", "2026Q3")
    assert result.series["rate.nowcast"].periods == ["2026Q3"]
    assert not checks(result, "seasonality")
    assert not result.provenance.simulated
    for name in DEFAULTS:
        series, history = result.series[name], result.series[f"{name}.history"].values
        assert series.periods == Period.parse("2026Q4").labels(8)
        wide, narrow = series.bands["90"], series.bands["68"]
        nested = [wide.lower, narrow.lower, series.values, narrow.upper, wide.upper]
        assert (np.diff(nested, axis=0) > 0).all()
        assert min(history) < min(series.values) <= max(series.values) < max(history)
    # Three quarters of 2026 are published, so its growth follows from the unadjusted accounts too.
    gdp = taiwan.series["gdp_real"].values
    fourth = gdp[-4] * (1 + result.series["gdp.yoy"].values[0] / 100)
    expected = 100 * ((gdp[-3:].sum() + fourth) / gdp[-7:-3].sum() - 1)
    assert result.series["gdp.annual"].periods == ["2026", "2027"]
    assert result.series["gdp.annual"].values[0] == pytest.approx(expected, abs=0.3)


def test_columns_named_like_the_defaults_are_taken_as_they_are():
    y = simulate_var(size=4)
    result = prepare("var", {"draws": 0}, dataset(**dict(zip(DEFAULTS, y.T, strict=True)))).run()[1]
    assert result.spec["series"] == {name: name for name in DEFAULTS}
    assert result.series["gdp.history"].values == y[:, 0].tolist()
    assert result.series["gdp.annual"].periods == ["2030", "2031"]
    data = dataset(**dict(zip(DEFAULTS, y.T, strict=True)))
    assert prepare("var", result.spec, data).run()[1].series == result.series
    yearly = dataset("1900", **dict(zip(DEFAULTS, y.T, strict=True)))
    assert "inflation.annual" not in prepare("var", {"draws": 0}, yearly).run()[1].series
    levels = dataset(**dict(zip(DEFAULTS, (y + np.array([5e6, 0, 0, 0])).T, strict=True)))
    assert "looks like a level" in str(refusal("var", {}, levels))


def test_unadjusted_explosive_and_calming_series_are_flagged():
    seasons = np.tile([3, 0, -3, 0], 30)[:, None]
    assert (
        "a has a seasonal" in checks(run_var(abc(Y + seasons), draws=0), "seasonality")[0].message
    )
    explosive = Y + 1.06 ** np.arange(120)[:, None]
    assert checks(run_var(abc(explosive), draws=0), "stability")[0].status == "warning"
    calming = (Y - Y.mean(axis=0)) * np.repeat([1, 0.1], 60)[:, None]
    assert "too wide" in checks(run_var(abc(calming), draws=0), "changing_volatility")[0].message
    assert {check.status for check in run_var(abc(Y), draws=0).checks} == {"ok"}


@pytest.mark.parametrize("prior", ["minnesota", "none"])
@pytest.mark.parametrize(
    ("series", "says"),
    [
        ({"a": "a", "b": "b", "c": "c", "d": "2*a - c + 1"}, "d is a linear function of a and c"),
        ({"a": "a", "twin": "a"}, "twin is a linear function of a"),
        ({"a": "a", "lag": "a(-1)"}, "is a linear function of"),
        ({"a": "a", "flat": "0*b + 2"}, "series.flat: This series is constant"),
        ({"a": "a", "time": "t"}, "time(-2) is a linear function of time(-1)"),
    ],
)
def test_collinear_series_are_named(prior, series, says):
    data = dataset(a=Y[:, 0], b=Y[:, 1], c=Y[:, 2], t=np.arange(120))
    error = refusal("var", {"series": series, "prior": prior}, data)
    assert error.code == "collinear-series"
    assert says in str(error)


def test_a_total_that_differs_from_its_parts_only_by_rounding_is_flagged():
    y = np.column_stack([Y, np.round(Y[:, 0] + Y[:, 1], 3)])
    (check,) = checks(run_var(abc(y), draws=0), "collinearity")
    assert "d is a linear function of a and b" in check.message


@pytest.mark.parametrize(
    ("spec", "says"),
    [
        ({"sample": {"first": "2027Q1"}}, "need 16 periods"),
        ({"sample": {"first": "2025Q1"}, "prior": "none"}, "need 18 periods"),
        ({"sample": {"first": "2022Q1"}, "lags": "aic"}, "lower `max_lags`"),
        ({"sample": {"first": "2040Q1"}}, "a has no values in the sample"),
        ({"sample": {"last": "2040Q1"}}, "after the data end, in 2029Q4"),
        ({"sample": {"first": "2010Q1", "last": "2005Q1"}}, "is after last"),
        ({"sample": {"first": "2010-01"}}, "2010-01 is a month"),
        ({"sample": {"first": "soon"}}, "sample.first: 'soon' is not a period"),
        ({"lagz": 2}, "Unknown field 'lagz'. Did you mean 'lags'"),
        ({"sample": {"frist": "2010Q1"}}, "sample: Unknown field 'frist'. Did you mean 'first'?"),
        ({"lags": 0}, "lags: Input should be greater than or equal to 1, or 'aic'"),
        ({"lags": True}, "lags: Input should be a valid integer"),
        ({"horizon": 1000}, "horizon: Input should be less than or equal to 60"),
        ({"tightness": float("inf")}, "tightness: Input should be a finite number"),
        ({"tightness": 0.2, "prior": "none"}, "no effect with `prior: none`"),
        ({"draws": 5}, "at least 100 draws"),
        ({"bands": [90]}, "bands[0]"),
        ({"series": {}}, "at least 1 item"),
        ({"series": {"a.b": "a"}}, "no dot"),
        ({"foreign": ["z"]}, "'z' is not one of `series`"),
        ({"foreign": ["a", "b", "c"]}, "must be domestic"),
        ({"outliers": [PANDEMIC, {"first": "2020Q3"}]}, "overlap"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(spec, says):
    assert says in str(refusal("var", OWN | spec, abc(Y)))


def test_series_that_end_long_before_the_others():
    y = Y.copy()
    y[-12:, 1] = np.nan
    assert checks(run_var(abc(y), draws=0), "ragged_edge")[0].status == "warning"
    y[-50:, 1] = np.nan
    assert "b ends in 2017Q2" in str(refusal("var", OWN, abc(y)))
    y[:80, 2] = np.nan
    assert "b ends in 2017Q2, before c starts in 2020Q1" in str(refusal("var", OWN, abc(y)))


def test_missing_default_columns_point_to_series():
    error = refusal("var", {}, abc(Y))
    assert (error.code, error.field) == ("unknown-column", "series.gdp")
    assert "Name your own in `series`" in error.message
