"""The state-space models of Liou (2002). Output is 100 times its log, and unemployment per cent."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from models.arrays import Floats
from models.components import priors
from models.components.declaration import Declaration
from models.components.parameters import Unknown, log_normal, normal, sd
from models.components.trends import hp_trend, lagged, regress

Columns = Mapping[str, Floats]

# The HP trend is the smoothed state of this model, and its one-sided version the filtered state.
HP = Declaration(
    data=["y"],
    states="""
        trend = trend(-1) + slope(-1)
        slope = slope(-1) + sigma_c/root_smoothing*e_slope
    """,
    observed="y = trend + sigma_c*u_cycle",
    readouts="trend = trend",
)

TREND_CYCLE = Declaration(
    data=["y"],
    states="""
        trend = trend(-1) + slope(-1) + sigma_p*e_trend
        slope = slope(-1) + sigma_alpha*e_slope
        cycle = phi1*cycle(-1) + phi2*cycle(-2) + sigma_c*u_cycle
    """,
    observed="y = trend + cycle + sigma_y*u_y",
    readouts="trend = trend",
)


@cache
def apel_jansson(supply_shocks: int) -> Declaration:
    """The report has no constant mu. Without it, only a lasting boom can explain mean inflation."""
    numbers = range(1, supply_shocks + 1)
    return Declaration(
        data=["y", "u", "pi", *(f"z{n}" for n in numbers)],
        states="""
            trend = trend(-1) + slope(-1) + sigma_p*e_trend
            slope = slope(-1) + sigma_alpha*e_slope
            nairu = nairu(-1) + sigma_n*e_nairu
            ugap = delta1*ugap(-1) + delta2*ugap(-2) + sigma_c*u_gap
        """,
        observed="""
            y = trend + phi0*ugap + phi1*ugap(-1) + sigma_ol*u_y
            u = nairu + ugap
            pi = mu + rho1*pi(-1) + rho2*pi(-2) + eta0*ugap + eta1*ugap(-1) + supply
                + sigma_pc*u_pi
        """,
        definitions="supply = 0" + "".join(f" + omega{n}*z{n}" for n in numbers),
        readouts="trend = trend \n nairu = nairu",
    )


TRENDS = ("trend", "slope", "nairu")


@dataclass(frozen=True)
class Guess:
    unknowns: dict[str, Unknown]
    cycle: tuple[str, str] | None = None


def _cycle(values: Floats) -> tuple[Floats, float, float, float]:
    gap = values - hp_trend(values, 1600)
    (first, second), spread = regress(gap, lagged(gap, 1), lagged(gap, 2))
    return gap, first, second, spread


def hp_guess(data: Columns) -> Guess:
    return Guess({"sigma_c": sd(float(np.nanstd(_cycle(data["y"])[0])))})


def output_guess(data: Columns) -> Guess:
    _, first, second, spread = _cycle(data["y"])
    unknowns = {
        "phi1": Unknown(first, prior=priors.FIRST_LAG),
        "phi2": Unknown(second, prior=priors.SECOND_LAG),
        "sigma_c": sd(spread),
        "sigma_p": sd(0.4, priors.LEVEL_SHOCK),
        "sigma_alpha": sd(0.06, priors.GROWTH_SHOCK),
        "sigma_y": sd(0.2, log_normal(0.2, 0.7)),
    }
    return Guess(unknowns, ("phi1", "phi2"))


_NAIRU_SHOCK = log_normal(0.07, 0.35)


def unemployment_guess(data: Columns) -> Guess:
    _, first, second, spread = _cycle(data["y"])
    unknowns = {
        "phi1": Unknown(first, prior=priors.FIRST_LAG),
        "phi2": Unknown(second, prior=priors.SECOND_LAG),
        "sigma_c": sd(spread),
        "sigma_p": sd(0.07, _NAIRU_SHOCK),
        "sigma_alpha": sd(0.01, log_normal(0.005, 0.5)),
        "sigma_y": sd(0.03, log_normal(0.03, 0.7)),
    }
    return Guess(unknowns, ("phi1", "phi2"))


def system_guess(data: Columns) -> Guess:
    ugap, first, second, spread = _cycle(data["u"])
    (phi0, phi1), sigma_ol = regress(_cycle(data["y"])[0], ugap, lagged(ugap, 1))
    pi = data["pi"]
    shocks = {name: column for name, column in data.items() if name.startswith("z")}
    slopes, sigma_pc = regress(
        pi, np.ones(len(pi)), lagged(pi, 1), lagged(pi, 2), ugap, lagged(ugap, 1), *shocks.values()
    )
    names = ["mu", "rho1", "rho2", "eta0", "eta1", *(f"omega{name[1:]}" for name in shocks)]
    unknowns = {
        "phi0": Unknown(phi0, prior=normal(-2, 5)),
        "phi1": Unknown(phi1, prior=normal(0, 5)),
        **{name: Unknown(slope) for name, slope in zip(names, slopes, strict=True)},
        "delta1": Unknown(first, prior=priors.FIRST_LAG),
        "delta2": Unknown(second, prior=priors.SECOND_LAG),
        "sigma_c": sd(spread),
        "sigma_n": sd(0.07, _NAIRU_SHOCK),
        "sigma_p": sd(0.4, priors.LEVEL_SHOCK),
        "sigma_alpha": sd(0.06, priors.GROWTH_SHOCK),
        "sigma_ol": sd(sigma_ol / 2),
        "sigma_pc": sd(sigma_pc),
    }
    return Guess(unknowns, ("delta1", "delta2"))
