"""Faults of seasonal adjustment, potential output and the natural rate, with the right values."""

import json
from pathlib import Path

import numpy as np
import pytest

from app.datasets.reading import read_dataset
from models.data.meaning import Concept, Meaning, Measure, Unit
from models.running import prepare
from tests.support.data import checks, numbers

CASES = Path(__file__).parent


def run(engine, spec_file, data):
    return prepare(engine, json.loads((CASES / spec_file).read_text()), data).run()[1]


@pytest.fixture(scope="module")
def fred(reference):
    return read_dataset((reference / "data" / "us" / "fred_qd.csv").read_bytes())


def test_february_inflation_does_not_depend_on_the_new_years_date(reference):
    data = read_dataset((reference / "data" / "taiwan_monthly.csv").read_bytes())
    result = run("var", "lunar-new-year/monthly.json", data)
    years = np.arange(2002, 2026)
    february = np.array([result.series["p.history"].points[f"{year}-02"] for year in years])
    in_january = np.isin(years, [2004, 2006, 2009, 2012, 2014, 2017, 2020, 2023, 2025])
    early, late = february[in_january], february[~in_january]
    error = np.sqrt(early.var(ddof=1) / len(early) + late.var(ddof=1) / len(late))
    assert abs(early.mean() - late.mean()) < min(2 * error, 0.4)
    assert "Lunar New Year was taken out" in checks(result, "seasonal_adjustment")[0].message


def test_x13s_missing_code_is_a_number():
    data = read_dataset((CASES / "sa-missing-code/data.csv").read_bytes())
    result = run("var", "sa-missing-code/spec.json", data)
    assert result.series["b.history"].points["2025Q4"] == pytest.approx(-104_947, abs=5)
    (check,) = checks(result, "seasonal_adjustment")
    assert check.status == "warning" and "-99999 in 2025Q4" in check.message


def test_one_sided_bands_are_as_wide_as_the_revisions(taiwan):
    result = run("potential-output", "hp-bands/spec.json", taiwan)
    periods = result.series["gap.hp"].periods
    judged = slice(periods.index("1995Q1"), periods.index("2023Q4"))
    for name in ("gap.hp", "gap.production-function", "gap.average"):
        final, band = numbers(result, name), result.series[f"{name}.filtered"].bands["90"]
        lower, upper = np.array([band.lower, band.upper], dtype=float)
        assert 2.6 < np.mean((upper - lower)[judged]) / 2 < 3
        assert np.mean(((lower < final) & (final < upper))[judged]) >= 0.9
        assert result.series[name].bands["90"].upper[-1] == pytest.approx(upper[-1])


def test_a_lower_rate_lowers_rstar_by_as_much_after_few_rounds(taiwan):
    published, lower = (
        run("natural-rate", f"rstar-few-rounds/{name}.json", taiwan)
        for name in ("as-published", "one-point-lower")
    )
    # Rounding decides whether a search leaves the lower peak in the second round or after it.
    np.testing.assert_allclose(numbers(lower, "rstar"), numbers(published, "rstar") - 1, atol=0.15)
    assert numbers(lower, "rstar")[-1] == pytest.approx(-0.17, abs=0.15)
    assert checks(lower, "not_settled")[0].status == "warning"


def test_the_board_is_told_when_the_methods_disagree(taiwan):
    result = run("potential-output", "system-potential-growth/spec.json", taiwan)
    (check,) = checks(result, "methods_disagree")
    assert check.audience == "board" and "potential_growth.system" in check.series
    assert "potential growth at 6.9% to 10.7%. The average gap, 4.2%," in check.message
    chinese = check.in_language("zh-Hant")
    assert "介於 6.9% 至 10.7%" in chinese.message
    assert not any(x.islower() for x in chinese.message + chinese.advice)


def test_us_potential_output_needs_no_spec(fred):
    result = prepare("potential-output", {"draws": 0}, fred).run()[1]
    assert not [name for name in [*result.series, *result.spec["series"]] if "unadjusted" in name]
    assert not checks(result, "methods_disagree")
    assert result.series["gap.average"].points["2009Q2"] < -2
    growth = result.series["potential_growth.hp"]
    assert 1.5 < growth.values[-1] < 3.5
    assert growth.meaning == Meaning(Concept.POTENTIAL_OUTPUT, Measure.CHANGE_ON_YEAR, Unit.PERCENT)


def test_the_us_natural_rate_reads_the_us_columns(fred):
    assert prepare("natural-rate", {}, fred).spec["series"] == {
        "output": "100*log(GDPC1)",
        "inflation": "400*dlog(PCEPILFE)",
        "exchange_rate": "TWEXAFEGSMTHx",
        "nominal_rate": "FEDFUNDS",
    }
    result = prepare("natural-rate", {"model": "hlw2023", "starts": 1, "draws": 0}, fred).run()[1]
    assert 0 < result.series["rstar"].points["2019Q4"] < 1.5
    assert result.series["rstar"].meaning.concept is Concept.NATURAL_RATE
