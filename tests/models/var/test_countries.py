"""The VARs and the DSGE take their defaults from the country's profile."""

from dataclasses import replace

import numpy as np
import pytest

from app.datasets.reading import read_dataset
from models.data.meaning import Concept, Meaning, Measure, Unit
from models.running import prepare
from tests.support.data import SHORTENED, refusal
from tests.support.dsge import NEW_KEYNESIAN, SIMULATED, keynesian_data, run


@pytest.fixture(scope="module")
def fred(reference):
    return read_dataset((reference / "data" / "us" / "fred_qd.csv").read_bytes())


def test_the_default_var_reads_us_columns_over_the_profiles_years(fred):
    result = prepare("var", {"draws": 0}, fred).run()[1]
    assert result.spec["series"]["inflation"] == "400*dlog(CPIAUCSL)"
    assert result.statistics["observations"] in range(94, 97)
    growth = 100 * np.diff(np.log(fred.series["GDPC1"].values[-9:]))
    np.testing.assert_allclose(result.series["gdp.history"].values[-8:], growth)


def test_the_default_tvp_var_reads_us_columns(fred):
    result = prepare("tvp-var", SHORTENED["tvp-var"] | {"sweeps": 10, "burn": 0}, fred).run()[1]
    assert result.spec["series"]["gdp_growth"] == "100*log(GDPC1/GDPC1(-4))"
    yearly = Meaning(Concept.CONSUMER_PRICES, Measure.LOG_CHANGE_ON_YEAR, Unit.PERCENT)
    assert result.series["inflation"].meaning == yearly
    assert result.series["rate.volatility"].unit == "percentage points"


@pytest.mark.parametrize("engine", ["dsge", "dsge-var"])
def test_a_country_with_no_dsge_model_must_name_one(engine):
    error = refusal(engine, {}, replace(SIMULATED, country="us"))
    assert (error.code, error.field) == ("unknown-model", "model")
    assert "Name one in `model`" in error.message
    assert prepare(engine, {"model": "taiwan-soe"}, replace(SIMULATED, country="us"))
    assert "x" in run(NEW_KEYNESIAN, replace(keynesian_data(), country="us"), engine).series


def test_the_dsge_headlines_say_what_they_are(simulated):
    def concepts(**spec):
        series = run(None, simulated, **spec).series
        return [series[name].meaning.concept for name in ("gdp.annual", "inflation", "rate")]

    assert concepts() == [Concept.REAL_GDP, Concept.GDP_DEFLATOR, Concept.OVERNIGHT_RATE]
    own = concepts(population="", series={"pid_obs": "dlog(cpi)"})
    assert own[:2] == [Concept.REAL_GDP_PER_HEAD, Concept.CONSUMER_PRICES]
