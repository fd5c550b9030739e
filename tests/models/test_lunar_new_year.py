from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from models import lunar_new_year, seasonal
from models.data.periods import Frequency, Period
from models.data.series import Series
from models.expressions.evaluation import Evaluator
from models.expressions.parser import parse
from models.lunar_new_year import UNFILTERED, YEARS, new_years_day
from tests.support.data import dataset


def with_holiday(first="2011-04", years=12, size=0.1, seed=0):
    """A simulated series without its seasons, and with them and a holiday built from daily effects.

    The days before the New Year are busy and those after it idle, in windows unlike the model's.
    """
    start, count = Period.parse(first), 12 * years
    holiday = np.zeros(count)
    for year in range(start.year, start.year + years + 1):
        for day in range(-12, 7):
            when = new_years_day(year) + timedelta(day)
            row = Period.parse(f"{when:%Y-%m}") - start
            if 0 <= row < count:
                holiday[row] += size * (0.5 / 11 if day < -1 else -1 / 8)
    noise = np.random.default_rng(seed).standard_normal(count)
    smooth = 100 * np.exp(np.cumsum(0.002 + 0.003 * noise))
    return smooth, smooth * np.exp(0.05 * np.sin(np.pi * np.arange(count) / 6) + holiday)


def evaluate(text, frequency=Frequency.MONTHLY, first="2011-04", country="", **columns):
    evaluator = Evaluator(text, replace(dataset(first, **columns), country=country), frequency)
    return evaluator.series(parse(text)), evaluator.checks


def test_each_new_year_is_the_day_of_a_new_moon_in_taipei():
    """The new moon by the largest terms of its series, which are good to about twenty minutes."""
    for year in YEARS:
        day = new_years_day(year)
        assert date(year, 1, 21) <= day <= date(year, 2, 20)
        elapsed = (day - date(2000, 1, 6)).days
        k = round(elapsed / 29.530588861)
        sun, moon, node = np.radians(
            [2.5534 + 29.1053567 * k, 201.5643 + 385.81693528 * k, 160.7108 + 390.67050284 * k]
        )
        new_moon = 0.59766 + 29.530588861 * k + 8 / 24 - 0.4072 * np.sin(moon)
        new_moon += 0.1724 * np.sin(sun) + 0.0161 * np.sin(2 * moon) + 0.0104 * np.sin(2 * node)
        assert -0.02 < new_moon - elapsed < 1.02, year
    january = [year for year in range(2002, 2026) if new_years_day(year).month == 1]
    assert january == [2004, 2006, 2009, 2012, 2014, 2017, 2020, 2023, 2025]


def test_the_regressors_are_centred_shares_of_each_window():
    whole = Series(Period.parse("1900-01"), np.zeros(2400))
    found = lunar_new_year.regressors(whole, [UNFILTERED]).reshape(200, 12, 3)
    np.testing.assert_allclose(found.mean(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(found.sum(axis=1), 0, atol=1e-12)
    # January of 2025 (New Year on the 29th) less January of 2026 (on 17 February).
    np.testing.assert_allclose(found[125, 0] - found[126, 0], [4 / 7, 1, 0], atol=1e-12)


@pytest.mark.parametrize(
    "text",
    ["{}", "log({})", "{}/m2", "{}(-1)", "dlog({})", "ma({}, 3)", "log({0}) - log({0}(-12))"],
)
def test_a_known_effect_is_taken_out_of_any_expression(text):
    smooth, cpi = with_holiday()
    columns = {"cpi": cpi, "smooth": smooth, "m2": 1.001 ** np.arange(len(cpi))}
    adjusted, (check,) = evaluate(f"sa({text.format('cpi')})", **columns)
    truth, _ = evaluate(text.format("smooth"), **columns)
    errors = (adjusted - truth).values / (1 if "log" in text else truth.values)
    assert np.abs(errors - errors.mean()).max() < 0.015
    assert "The Lunar New Year was taken out." in check.message


@pytest.mark.parametrize("method", ["STL", "airline"])
def test_the_fallbacks_take_it_out_too(monkeypatch, method):
    if method == "STL":
        monkeypatch.setenv("ALISHAN_X13_PATH", "none")
    monkeypatch.setattr(seasonal, "_AUTOMATIC", "automdl{maxorder=(9 9)}")
    smooth, cpi = with_holiday()
    adjusted, (check,) = evaluate("sa(cpi)", cpi=cpi)
    assert np.ptp(np.log(adjusted.values / smooth)) < 0.02
    assert method in check.message and "was taken out" in check.message


def test_an_unmarked_column_keeps_the_holiday_with_a_warning():
    smooth, sales = with_holiday()
    adjusted, (check,) = evaluate("sa(sales)", sales=sales)
    assert np.ptp(np.log(adjusted.values / smooth)) > 0.06
    assert check.status == "warning" and "mark the column" in check.advice
    assert evaluate("sa(sales)", country="us", sales=sales)[1][0].status == "ok"


def test_a_series_without_the_holiday_is_seldom_suspected():
    start = Period.parse("2011-04")
    series = (Series(start, with_holiday(size=0, seed=seed)[1]) for seed in range(200))
    assert sum(lunar_new_year.share_explained(x, [UNFILTERED]) is not None for x in series) <= 1


def test_only_months_are_adjusted_for_it():
    _, cpi = with_holiday()
    (marked, (check,)), (plain, _) = (
        evaluate(f"sa({name})", Frequency.QUARTERLY, cpi=cpi, other=cpi)
        for name in ("cpi", "other")
    )
    assert (marked.values == plain.values).all() and "Lunar" not in check.message
    by_month, _ = evaluate("mean(sa(cpi))", Frequency.QUARTERLY, cpi=cpi)
    months = evaluate("sa(cpi)", cpi=cpi)[0].values
    np.testing.assert_allclose(by_month.values, months.reshape(-1, 3).mean(axis=1))


@pytest.mark.parametrize("years", [3, 5])
def test_a_short_series_is_adjusted_with_a_warning(years):
    smooth, cpi = with_holiday(years=years)
    adjusted, (check,) = evaluate("sa(cpi)", cpi=cpi)
    plain, _ = evaluate("sa(unmarked)", unmarked=cpi)
    # With so few New Years, X-13 may take the most unusual one for an outlier.
    assert np.std(adjusted.values / smooth) < np.std(plain.values / smooth) / 2
    assert check.status == "warning" and f"only {years} years" in check.message


def test_outside_the_known_dates_it_is_left_in_with_a_warning():
    _, (check,) = evaluate("sa(cpi)", first="2095-01", cpi=with_holiday(years=5)[1])
    assert check.status == "warning" and "known from 1900 to 2099" in check.message
