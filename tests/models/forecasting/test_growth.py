import numpy as np
import pandas as pd
import pytest

from models.data.series import Dataset
from tests.support.data import dataset, run_var

rng = np.random.default_rng(0)
LEVEL = 500 * np.exp(np.cumsum(0.01 + 0.02 * rng.standard_normal(83)))
OTHER = rng.standard_normal(83)


def values(series, code="Q"):
    return pd.Series(series.values, pd.PeriodIndex(series.periods, freq=code), dtype=float)


def whole(result, name, code="Q"):
    parts = (result.series.get(name + suffix) for suffix in (".history", ".nowcast", ""))
    return pd.concat([values(part, code) for part in parts if part])


@pytest.mark.parametrize("missing", [0, 1, 4])
@pytest.mark.parametrize(
    ("text", "of_level"),
    [
        ("100*dlog(x)", lambda x: 100 * np.log(x).diff()),
        ("400*d(log(x))", lambda x: 400 * np.log(x).diff()),
        ("100*log(x)", lambda x: 100 * np.log(x)),
        ("log(x) - log(x(-4))", lambda x: np.log(x).diff(4)),
    ],
)
def test_conversions_agree_with_pandas_across_a_ragged_edge(text, of_level, missing):
    data = dataset("2000Q1", x=LEVEL[: len(LEVEL) - missing], z=OTHER)
    result = run_var(data, series={"x": text, "z": "z"}, draws=0)
    level = whole(result, "x.level")
    np.testing.assert_allclose(level[: len(LEVEL) - missing], LEVEL[: len(LEVEL) - missing])
    np.testing.assert_allclose(whole(result, "x"), of_level(level).dropna(), atol=1e-9)
    np.testing.assert_allclose(whole(result, "x.qoq"), 100 * level.pct_change().dropna())
    np.testing.assert_allclose(whole(result, "x.yoy"), 100 * level.pct_change(4).dropna())
    years = level[:"2021Q4"].groupby(lambda period: period.year).sum()
    np.testing.assert_allclose(whole(result, "x.annual", "Y"), 100 * years.pct_change().dropna())
    assert result.series["x.annual"].periods == ["2019", "2020", "2021"][missing < 4 :]
    assert result.series["x.yoy"].periods[0] == "2020Q4"
    assert "z.level" not in result.series


def test_bands_are_converted_draw_by_draw():
    """Four independent quarters have twice the spread of one; summed bands would give four."""
    result = run_var(
        dataset(x=LEVEL),
        series={"x": "100*dlog(x)"},
        tightness=1e-4,
        draws=20_000,
        parameter_uncertainty=False,
    )

    def log_width(name, step):
        band = result.series[name].bands["90"]
        return np.log((100 + band.upper[step]) / (100 + band.lower[step]))

    assert log_width("x.yoy", 7) / log_width("x.qoq", 7) == pytest.approx(2, rel=0.04)
    assert log_width("x.yoy", 0) == pytest.approx(log_width("x.qoq", 0))


def test_spliced_growth_rates_give_an_index():
    old, new = LEVEL.copy(), 7 * LEVEL
    old[50:], new[:40] = np.nan, np.nan
    series = {"x": "coalesce(100*dlog(new), 100*dlog(old))"}
    result = run_var(dataset(old=old, new=new), series=series, draws=0)
    direct = run_var(dataset(x=LEVEL), series={"x": "100*dlog(x)"}, draws=0)
    assert result.series["x.level"].unit == "index, 2020Q3 = 100"
    np.testing.assert_allclose(whole(result, "x.level"), whole(direct, "x.level") / LEVEL[-1] * 100)
    np.testing.assert_allclose(result.series["x.annual"].values, direct.series["x.annual"].values)


@pytest.mark.parametrize(
    ("first", "frequency", "start", "names"),
    [
        ("2000-01", "monthly", "2006-12", {"x.level", "x.mom", "x.yoy", "x.annual"}),
        ("2000-01", None, "2006Q4", {"x.level", "x.qoq", "x.yoy", "x.annual"}),
        ("1940", None, "2023", {"x.level", "x.yoy", "x.annual"}),
    ],
)
def test_other_frequencies(first, frequency, start, names):
    spec = {"series": {"x": "100*dlog(x)"}, "frequency": frequency, "lags": 1, "draws": 100}
    result = run_var(dataset(first, x=LEVEL), **spec)
    assert result.series["x"].periods[0] == start
    assert {name for name in result.series if "history" not in name} == {"x", *names}


def test_annual_growth_matches_the_published_figures(taiwan):
    """Tsai, Yau and Chin (2021), table 15, for the years that were not revised afterwards."""
    data = Dataset({"y": taiwan.series["gdp_real_sa_v2021"]})
    result = run_var(data, series={"y": "100*dlog(y)"}, draws=0)
    annual = values(result.series["y.annual.history"], "Y")
    np.testing.assert_allclose(annual["2016":"2018"], [2.1651, 3.3114, 2.7868], atol=0.005)
