from dataclasses import replace

import numpy as np
import pytest

from app.datasets.reading import read_dataset
from benchmarks.screening import SLIPS, false_alarms, spoiled, trials
from models.checks.uploads import new_breaks
from models.country import profile_of
from models.data.periods import Period
from models.data.series import ConfirmedJump, Dataset, Series
from models.running import prepare
from tests.support.data import checks, dataset

NOTHING = Dataset({})
LAST = 79


def walk(seed=0, count=80, sd=0.005):
    return 100 * np.exp(np.cumsum(np.random.default_rng(seed).normal(0.005, sd, count)))


def changed(values, rows, how):
    values = values.copy()
    values[rows] = how(values[rows])
    return values


def screened(data, text="100*dlog(x)", **spec):
    spec = {"series": {"y": text}, "lags": 1, "draws": 0, "irf_horizon": 0} | spec
    return checks(prepare("var", spec, data).run()[1], "data_break")


@pytest.mark.parametrize(
    ("rows", "how", "period", "words"),
    [
        (LAST, lambda x: x / 1000, "2019Q4", "1,000 times too small"),
        (40, lambda x: x * 10, "2010Q1", "10 times too large"),
        (0, lambda x: x * 100, "2000Q1", "100 times too large"),
        (slice(40, 48), lambda x: x * 1e6, "2010Q1", "lasts until 2011Q4"),
        (slice(70, None), lambda x: x * 0 + np.arange(1, 11) / 3, "2017Q3", "a growth rate"),
        (40, lambda x: x * 1.09, "2010Q1", "a slip, since the values around it agree"),
        (slice(40, None), lambda x: x / 1.08, "2010Q1", "a change of base, or a join"),
        (LAST, lambda x: x / 1.08, "2019Q4", "a slip, or a change of base"),
        (40, lambda x: 9999, "2010Q1", "a code for a missing value"),
        (40, lambda x: 0, "2010Q1", "a code for a missing value"),
        (LAST, lambda x: -x, "2019Q4", "the wrong sign"),
    ],
)
def test_a_break_is_named_once_with_what_it_looks_like(rows, how, period, words):
    (check,) = screened(dataset(x=changed(walk(), rows, how)), "x")
    assert (check.place.column, check.place.period) == ("x", period)
    assert period in check.message and words in check.message
    translated = check.in_language("zh-Hant")
    assert period in translated.message and "looks" not in translated.message


def test_a_break_across_a_gap_is_found():
    values = changed(changed(walk(), slice(40, None), lambda x: x * 1.2), 39, lambda x: np.nan)
    assert [x.place.period for x in screened(dataset(x=values))] == ["2010Q1"]


def test_a_seasonal_pattern_neither_hides_a_slip_nor_is_one():
    values = walk() * np.resize([0.7, 1.0, 1.05, 1.3], 80)
    assert screened(dataset(x=values)) == []
    slipped = changed(values, LAST, lambda x: x * 1.08)
    assert [x.place.period for x in screened(dataset(x=slipped))] == ["2019Q4"]


def test_a_crisis_is_told_from_a_slip_by_the_other_series():
    def fallen(seed, size):
        return changed(walk(seed), slice(60, None), lambda x: x * (1 - size))

    calm = {f"c{seed}": walk(seed) for seed in range(1, 7)}
    crisis = {f"c{seed}": fallen(seed, 0.02 * seed) for seed in range(1, 7)}
    rebased = {f"c{seed}": fallen(seed, 0.07) for seed in range(1, 7)}
    found = [len(screened(dataset(x=fallen(0, 0.07), **x))) for x in (calm, crisis, rebased)]
    assert found == [1, 0, 1]


def test_only_what_is_read_is_screened():
    values = changed(walk(), slice(20, None), lambda x: x * 1.2)
    data = dataset(x=changed(values, LAST, lambda x: x * 10), other=values)
    assert screened(data, sample={"first": "2006Q1", "last": "2019Q3"}) == []


@pytest.mark.parametrize("seed", range(20))
def test_noise_is_no_break_and_a_base_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    values = np.exp(np.cumsum(0.01 * rng.standard_t(10, 120)))
    slipped = changed(values, rng.integers(120), lambda x: x * 1.3)
    for scale in (1e-3, 1e6):
        assert false_alarms(dataset(x=values * scale), ["x"]) == []
        assert len(false_alarms(dataset(x=slipped * scale), ["x"])) == 1


@pytest.mark.parametrize(
    "values",
    [np.ones(40), np.arange(40.0), np.arange(40) >= 20, np.arange(40) == 20, [1, 2], [np.nan, 3]],
)
def test_dummies_trends_and_stubs_are_no_breaks(values):
    assert new_breaks(NOTHING, dataset(x=values)) == []


def test_a_column_that_is_wrong_throughout_is_named(simulated):
    cpi, rate = simulated.series["cpi"], simulated.series["unemployment_rate"]
    yearly = Series(cpi.first + 4, 100 * (cpi.values[4:] / cpi.values[:-4] - 1))
    found = new_breaks(NOTHING, Dataset({"cpi": yearly, "unemployment_rate": rate * 0.01}))
    assert "a growth rate" in found[0].message and "100 times too small" in found[1].message


def test_a_confirmed_jump_is_not_told_again_but_a_new_slip_there_is():
    values = changed(walk(), slice(40, None), lambda x: x * 1.2)
    confirmed = (ConfirmedJump("x", Period.parse("2010Q1"), tuple(values[39:41])),)

    def told(values):
        data = replace(dataset(x=values), confirmed=confirmed)
        return [x.place.period for x in screened(data)]

    assert told(values) == told(values / 1.07) == []
    assert told(changed(values, 40, lambda x: x * 1000)) == ["2010Q1"]
    assert told(changed(values, LAST, lambda x: x * 1.2)) == ["2019Q4"]


def test_an_upload_is_told_only_what_departs_from_the_last_vintage():
    def told(old, new):
        return [x.place.period for x in new_breaks(dataset(x=old), dataset(x=new))]

    clean = walk()
    joined = changed(clean, slice(40, None), lambda x: x * 1.2)
    assert told(clean[:-1], clean) == told(clean[:-1], clean / 1.08) == []
    assert told(clean[:-1], joined) == ["2010Q1"]
    assert told(joined[:-1], joined) == told(joined[:-1], joined / 1.08) == []
    assert told(joined, clean) == []
    assert told(clean[:-1], changed(clean, LAST, lambda x: x / 1000)) == ["2019Q4"]
    # Too small to see in the series alone.
    revised = changed(clean, slice(74, None), lambda x: x * 0.97)
    assert new_breaks(NOTHING, dataset(x=revised)) == []
    assert told(clean, revised) == ["2018Q3"]


@pytest.fixture(scope="module", params=["taiwan_quarterly", "taiwan_monthly", "us/fred_qd"])
def real(request, reference):
    data = read_dataset((reference / "data" / f"{request.param}.csv").read_bytes())
    return data, [name for name in data.series if name in profile_of(data).columns]


def test_real_crises_and_booms_are_no_breaks(real):
    """The lending rate's change of definition in 2003 is the last true break in these columns."""
    data, standard = real
    assert [x for x in false_alarms(data, standard) if x.split()[1] > "2004"] == []
    for end in ("2008Q4", "2009Q1", "2020Q2", "2020Q3", "2025Q2", "2025Q4"):
        then = data.known_at(Period.parse(end))
        found = false_alarms(then, [name for name in standard if len(then.series[name])])
        assert [x for x in found if x.split()[1] > "2004"] == []


def test_a_newest_value_in_another_unit_is_always_found(real):
    assert all(found for _, found in trials(*real, "a unit", 30, at_end=True))


def test_a_new_base_for_the_newest_cpi_is_found_on_the_panel(taiwan):
    data = spoiled(taiwan, "cpi", len(taiwan.series["cpi"]) - 1, SLIPS["a base, 8% lower"])
    assert [x.place.period for x in new_breaks(taiwan, data)] == ["2026Q3"]
    assert new_breaks(NOTHING, taiwan) == []
