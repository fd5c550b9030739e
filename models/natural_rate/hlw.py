"""The models of Holston, Laubach and Williams (2017, 2023)."""

import numpy as np

from models.components import priors
from models.components.declaration import Declaration
from models.components.model import Model, Values
from models.components.parameters import Unknown, sd
from models.components.trends import hp_trend, lagged, regress
from models.data.periods import Period
from models.data.series import Series
from models.natural_rate.economy import (
    GROWTH_EFFECT,
    IS_SLOPE,
    PHILLIPS_SLOPE,
    STEEPEST_FLAT,
    Economy,
    Family,
)
from models.statespace.system import Start

LAGS = 4
# The quarters in which shocks are larger, in the 2023 model, by a factor that is estimated.
PANDEMIC = {
    "2020": ("2020Q2", "2020Q4"),
    "2021": ("2021Q1", "2021Q4"),
    "2022": ("2022Q1", "2022Q4"),
}

_DATA = ("y", "pi", "r", "covid", "t", *(f"in_{year}" for year in PANDEMIC))
_OBSERVED = """
    gap = a_y1*gap(-1) + a_y2*gap(-2) + demand + kappa*sigma_ygap*u_ygap
    pi = b_pi*pi(-1) + (1 - b_pi)*(pi(-2) + pi(-3) + pi(-4))/3 + b_y*gap(-1) + kappa*sigma_pi*u_pi
"""
_2017 = """
    gap = y - potential
    kappa = 1
    rstar = 4*g + z
"""
_2023 = """
    gap = y - potential - phi*covid
    kappa = 1 + (kappa_2020 - 1)*in_2020 + (kappa_2021 - 1)*in_2021 + (kappa_2022 - 1)*in_2022
    rstar = 4*c*g + z
"""
_TRENDS = """
    ystar = ystar(-1) + g(-1) + sigma_ystar*e_ystar
    g = g(-1) + lambda_g*sigma_ystar*e_g
"""
# In the last stage of the 2017 program, the states that are published as g and z of a quarter are
# the ones that move the next quarter in the 2023 model.
_TRENDS_2017 = """
    g = g(-1) + lambda_g*sigma_ystar*e_g
    ystar = ystar(-1) + g + sigma_ystar*e_ystar
"""
_Z = "z = z(-1) + lambda_z*sigma_ygap/a_r*e_z"
_READOUTS = """
    rstar = rstar
    trend_growth = 4*g
    output_gap = gap
    potential_output = ystar
    z = z
    rate_gap = r - rstar
"""


def _stages(shared: str, growth: str, trends: str, past_rstar: str) -> list[Declaration]:
    rate = "(r(-1) + r(-2))/2"
    return [
        Declaration(
            _DATA,
            "ystar = ystar(-1) + sigma_ystar*e_ystar",
            _OBSERVED,
            "potential = potential",
            f"{shared}\n potential = ystar + drift*t \n demand = 0",
        ),
        Declaration(
            _DATA,
            _TRENDS,
            _OBSERVED,
            "gap = gap \n gap_1 = gap(-1) \n gap_2 = gap(-2) \n g = g \n kappa = kappa",
            f"{shared}\n potential = ystar \n demand = a_r*{rate} + a_0 + a_g*{growth}",
        ),
        Declaration(
            _DATA,
            trends + _Z,
            _OBSERVED,
            _READOUTS,
            f"{shared}\n potential = ystar \n demand = a_r*({rate} - {past_rstar})",
        ),
    ]


def calendar(first: Period, last: Period) -> dict[str, Series]:
    """The time trend, which is 1 in the first quarter, and the pandemic's indicators."""
    begin = first + -LAGS
    time = np.arange(1 - LAGS, last - first + 2, dtype=float)
    columns = {"t": time}
    for year, labels in PANDEMIC.items():
        start, end = (Period.parse(label) - first + 1 for label in labels)
        columns[f"in_{year}"] = 1.0 * ((start <= time) & (time <= end))
    return {name: Series(begin, values) for name, values in columns.items()}


def _output(economy: Economy) -> np.ndarray:
    return economy.data["y"].over(economy.first + -LAGS, economy.last)


def _unknowns(economy: Economy) -> dict[str, Unknown]:
    """The papers' starting values, most from regressions on linearly detrended output."""
    y = _output(economy)
    time = np.arange(len(y))
    (level, drift), _ = regress(y, np.ones(len(y)), time)
    gap, gap_1, gap_2 = (lagged(y - level - drift * time, lag)[LAGS:] for lag in range(3))
    rate = (economy.column("r", 1) + economy.column("r", 2)) / 2
    (a_y1, a_y2, a_r, a_0), sigma_ygap = regress(gap, gap_1, gap_2, rate, np.ones(len(gap)))
    pi, pi_1, *earlier = (economy.column("pi", lag) for lag in range(5))
    (b_pi, _, b_y), sigma_pi = regress(pi, pi_1, np.mean(earlier, axis=0), gap_1)
    a_r = min(a_r, 10 * STEEPEST_FLAT)
    return {
        "a_y1": Unknown(a_y1, prior=priors.FIRST_LAG),
        "a_y2": Unknown(a_y2, prior=priors.SECOND_LAG),
        "a_r": Unknown(a_r, upper=STEEPEST_FLAT, prior=IS_SLOPE),
        "a_0": Unknown(a_0),
        "a_g": Unknown(-a_r),
        "b_pi": Unknown(b_pi),
        "b_y": Unknown(max(b_y, 0.025), lower=0.025, prior=PHILLIPS_SLOPE),
        "c": Unknown(1.0, prior=GROWTH_EFFECT),
        "drift": Unknown(0.85),
        "phi": Unknown(0.0),
        **{f"kappa_{year}": Unknown(1.0, lower=1.0) for year in PANDEMIC},
        "sigma_ygap": sd(sigma_ygap),
        "sigma_pi": sd(sigma_pi),
        "sigma_ystar": sd(0.5, priors.LEVEL_SHOCK),
    }


def _idle(economy: Economy) -> dict[str, float]:
    seen = ~np.isnan(economy.column("y"))
    idle = {
        f"kappa_{year}": 1.0 for year in PANDEMIC if not economy.column(f"in_{year}")[seen].any()
    }
    return idle if economy.column("covid")[seen].any() else idle | {"phi": 0.0}


def _start(economy: Economy, declaration: Declaration) -> Start:
    trend = hp_trend(_output(economy), 36_000)[:LAGS]
    paths = {"ystar": trend, "g": np.diff(trend), "z": np.zeros(LAGS)}
    mean = np.array([paths[name][shift - 1] for name, shift in declaration.layout.states])
    return Start(mean, 0.2 * np.eye(len(mean)))


def _restart(model: Model, values: Values) -> Start:
    """The first fit's prediction variance becomes the variance before the sample."""
    assert model.start is not None
    return Start(model.start.mean, model.filter(model.vector(values)).predicted_covariances[1])


def _family(stages: list[Declaration]) -> Family:
    return Family(stages, "a_r", _unknowns, _idle, (), _start, _restart, rounds=2)


HLW_2017 = _family(_stages(_2017, "g", _TRENDS_2017, "(rstar + rstar(-1))/2"))
HLW_2023 = _family(_stages(_2023, "(g(-1) + g(-2))/2", _TRENDS, "(rstar(-1) + rstar(-2))/2"))
