import numpy as np
import pytest

from models.checks.plausibility import judge_path
from models.data.meaning import Concept, Meaning, Measure, Unit
from models.data.periods import Period
from models.data.series import Dataset, Series
from models.running import prepare
from tests.support.data import SHORTENED, checks

FIRST = Period.parse("2000Q1")
INFLATION = Meaning(Concept.CONSUMER_PRICES, Measure.LOG_CHANGE, Unit.PERCENT_A_YEAR)
RATE = Meaning(Concept.OVERNIGHT_RATE, Measure.LEVEL, Unit.PERCENT)
UNEMPLOYMENT = Meaning(Concept.UNEMPLOYMENT_RATE, Measure.LEVEL, Unit.PERCENT)
# Between 0.5 and 4.5, in slow waves.
WAVES = 2.5 + 2 * np.sin(np.arange(80) / 6)


def status(history, path, meaning):
    ahead = Series(FIRST + len(history), np.array(path, dtype=float))
    verdict = judge_path("x", Series(FIRST, np.array(history)), ahead, meaning)
    return verdict and ("failed" if verdict.is_unusable else "warning")


@pytest.mark.parametrize(
    ("value", "meaning", "expected"),
    [
        (6, INFLATION, None),
        (-1, INFLATION, None),
        (7.5, INFLATION, "warning"),
        (-20, INFLATION, "failed"),
        (np.nan, INFLATION, "failed"),
        (0.1, RATE, None),
        (-0.1, RATE, "warning"),
        (-0.1, UNEMPLOYMENT, "failed"),
    ],
)
def test_a_path_is_judged_against_its_past(value, meaning, expected):
    assert status(WAVES, [value] * 8, meaning) == expected


def test_one_odd_quarter_does_not_support_a_year():
    history = np.where(np.arange(80) == 30, -5, WAVES)
    assert status(history, [-7, 6, 2, 2], INFLATION) is None
    assert status(history, [-7] * 4, INFLATION) is not None


def test_a_trending_level_may_go_on_but_not_explode():
    history = 100 * np.exp(np.cumsum(WAVES / 400))
    assert status(history, history[-1] * 1.008 ** np.arange(1, 61), Meaning()) is None
    assert status(history, history[-1] * 1.1 ** np.arange(1, 13), Meaning()) == "failed"


def test_a_short_history_gives_no_verdict():
    assert status(WAVES[:12], [50], INFLATION) is None


def test_a_scenario_is_judged_as_well_as_its_baseline(simulated):
    def doubted(value):
        change = {"variable": "rate", "kind": "set", "value": value}
        result = prepare("var", {"changes": [change], "draws": 0}, simulated).run()[1]
        return {k: x.status for x in checks(result, "implausible_forecast") for k in x.series}

    assert doubted(1.5) == {}
    assert doubted(25)["rate"] == "failed"


@pytest.mark.parametrize("engine", ["var", "combination"])
def test_a_slip_does_not_vouch_for_the_forecast_that_it_makes(simulated, engine):
    cpi = simulated.series["cpi"]
    values = np.append(cpi.values[:-1], cpi.values[-1] * 0.6)
    data = Dataset({**simulated.series, "cpi": Series(cpi.first, values)})
    result = prepare(engine, {"draws": 200} | SHORTENED.get(engine, {}), data).run()[1]
    failed = [x for x in checks(result, "implausible_forecast") if x.status == "failed"]
    is_wild = min(result.series["inflation"].values) < -10
    assert is_wild == any("inflation" in x.series for x in failed)
    assert is_wild or any("left out" in x.message for x in checks(result, "implausible_forecast"))
