import numpy as np
import pytest
from numpy.testing import assert_allclose

from models.data.periods import Period
from models.data.series import Dataset, Series
from models.running import prepare
from tests.support.data import checks, dataset, numbers, refusal

SPEC = {"series": {"x": "x", "y": "y"}, "indicators": {"x": ["x"], "y": ["x"]}}


def economy(months):
    """A monthly random walk, to `months` into 2030Q1, and a quarterly series that follows it."""
    rng = np.random.default_rng(0)
    x = np.cumsum(rng.standard_normal(363))
    y = 2 * np.diff(x.reshape(-1, 3).mean(axis=1), prepend=0) + 0.5 * rng.standard_normal(121)
    monthly = dataset("2000-01", x=x[: 360 + months]).series
    return Dataset({**monthly, "y": Series(Period.parse("2000Q1"), y[:120])}), x


@pytest.mark.parametrize(("months", "sd"), [(0, 14**0.5 / 3), (1, 5**0.5 / 3), (2, 1 / 3)])
def test_a_random_walks_quarter_is_its_last_month_held(months, sd):
    data, x = economy(months)
    result = prepare("nowcast", SPEC, data).run()[1]
    held = x[360 + np.minimum(np.arange(3), months - 1)].mean()
    found, band = result.series["x"], result.series["x"].bands["68"]
    assert (found.periods, found.values[0]) == (["2030Q1"], pytest.approx(held, abs=sd))
    assert band.upper[0] - found.values[0] == pytest.approx(sd, rel=0.25)
    expected = 2 * (held - x[357:360].mean())
    assert numbers(result, "y")[0] == pytest.approx(expected, abs=np.hypot(2 * sd, 0.5))
    assert [row["months"] for row in result.tables["bridges"]] == [months] * 2


def test_its_changes_condition_a_forecast():
    data = economy(2)[0]
    nowcast = prepare("nowcast", SPEC, data).run()[1]
    spec = {"series": SPEC["series"], "changes": nowcast.tables["changes"], "draws": 0}
    result = prepare("var", spec, data).run()[1]
    assert [numbers(result, name)[0] for name in "xy"] == [
        numbers(nowcast, name)[0] for name in "xy"
    ]


def test_months_sharpen_a_backtest_and_later_ones_are_not_seen():
    data, x = economy(2)
    spec = SPEC | {
        "horizon": 2,
        "draws": 200,
        "memory": 4,
        "candidates": {"var": {"engine": "var", "spec": {"series": SPEC["series"]}}},
    }

    def made(data, **more):
        tables = prepare("backtest", spec | more, data).run()[1].tables
        return [
            [row for row in tables[name] if row["candidate"] == "var"]
            for name in ("scores", "forecasts")
        ]

    origins = {"first": "2025Q1", "last": "2029Q3"}
    plain, informed = (made(data, origins=origins, months=k)[0] for k in (None, 2))
    assert all(
        a["rmsfe"] < 0.5 * b["rmsfe"] for a, b in zip(informed[::2], plain[::2], strict=True)
    )
    assert informed[1]["rmsfe"] < plain[1]["rmsfe"]
    once = {"origins": {"first": "2029Q3", "last": "2029Q3"}, "months": 2}
    changed = Dataset(
        {**data.series, **dataset("2000-01", x=x[:362] + 9 * (np.arange(362) >= 359)).series}
    )
    assert_allclose(
        *([row["forecast"] for row in made(d, **once)[1]] for d in (data, changed)), rtol=0
    )
    live = prepare("combination", spec, data).run()[1]
    assert "x in 2030Q1 and y in 2030Q1" in checks(live, "nowcast")[0].message
    assert numbers(live, "x")[0] == pytest.approx(x[[360, 361, 361]].mean(), abs=0.4)


def test_a_backtest_says_where_it_had_no_nowcast():
    data, x = economy(2)
    ragged = dataset("2000-01", x=x[:362], level=np.where(np.arange(362) == 5, -1, 99 + x[:362]))
    data = Dataset({**data.series, **ragged.series})
    spec = {
        "series": SPEC["series"],
        "indicators": {"x": ["x"], "y": ["log(level)"]},
        "origins": {"first": "2009Q4", "last": "2010Q2"},
        "months": 1,
        "memory": 4,
        "draws": 200,
    }
    short, undefined = checks(prepare("backtest", spec, data).run()[1], "nowcast")
    assert "no nowcast of x at 2009Q4. A bridge needs" in short.message
    assert "no nowcast of y at 2009Q4 to 2010Q2. The log of a non-positive" in undefined.message
    monthly = {"engine": "var", "spec": {"series": {"x": "x"}, "frequency": "monthly"}}
    spec = {"candidates": {"var": monthly}, "indicators": {"x": ["x"]}, "months": 1}
    assert "Only quarters" in refusal("backtest", spec, data).message


def test_what_is_not_used_is_not_claimed():
    data, x = economy(2)
    spec = SPEC | {"candidates": {}}
    used, unused = (
        prepare("combination", spec | {"nowcast": x}, data).run()[1] for x in (True, False)
    )
    assert checks(used, "nowcast") and not checks(unused, "nowcast")
    data = Dataset({**data.series, **dataset("2000-01", old=x[:358]).series})
    result = prepare("nowcast", SPEC | {"indicators": {"x": ["x"], "y": ["x", "old"]}}, data).run()[
        1
    ]
    assert checks(result, "indicators")[0].message == "The nowcast of y in 2030Q1 is without old."


def test_bad_indicators_are_refused(simulated):
    data = economy(1)[0]
    without_months = prepare("nowcast", {}, simulated).run()[1]
    assert checks(without_months, "indicators")[0].status == "warning"
    assert "gdp" not in without_months.series and not without_months.tables["changes"]
    assert "not monthly" in refusal("nowcast", SPEC | {"indicators": {"x": ["y"]}}, data).message
    assert (
        "not one of the variables"
        in refusal("nowcast", SPEC | {"indicators": {"z": ["x"]}}, data).message
    )
    assert (
        "no nowcast of x and y"
        in refusal("nowcast", SPEC | {"sample": {"last": "2006Q4"}}, data).message
    )


def test_taiwans_months_give_the_current_quarter(reference):
    from app.datasets.reading import read_dataset

    data = read_dataset((reference / "data" / "taiwan_monthly.csv").read_bytes())
    result = prepare("nowcast", {}, data).run()[1]
    assert [(x["variable"], x["first"]) for x in result.tables["changes"]] == [
        ("inflation", "2026Q4"),
        ("unemployment", "2026Q4"),
    ]
    assert result.series["rate"].periods == ["2026Q3"]
    assert numbers(result, "rate")[0] == pytest.approx(
        data.series["overnight_rate"].values[-2:].mean(), abs=0.02
    )
