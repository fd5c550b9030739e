"""Priors given by their mean and standard deviation, and coordinates free of their bounds.

Each family also takes the two ends of its support, with NaN for its usual ones, and raises
ValueError, with a `Message`, if no such distribution exists.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.arrays import Floats
from models.messages import Message

_Quantile = Callable[[Any], Any]


@dataclass(frozen=True, kw_only=True)
class Prior:
    """ln p(x) = constant + a ln(x - origin) + b ln(end - x) - rate (x - origin)^power

    between `lower` and `upper`. As in Dynare, bounds cut a density without scaling it up.
    """

    family: str
    mean: float = math.nan
    sd: float = math.nan
    lower: float = -math.inf
    upper: float = math.inf
    quantile: _Quantile | None = None
    """Before any cut by bounds. An improper prior has none."""
    constant: float = 0.0
    a: float = 0.0
    b: float = 0.0
    rate: float = 0.0
    power: float = 0.0
    origin: float = 0.0
    end: float = 0.0

    def within(self, lower: float, upper: float) -> "Prior":
        lower, upper = float(np.fmax(lower, self.lower)), float(np.fmin(upper, self.upper))
        if not lower < upper:
            raise ValueError(Message("The bounds leave no room for the prior."))
        if self.quantile is None and math.isfinite(upper - lower):
            return uniform(math.nan, math.nan, lower, upper)
        return replace(self, lower=lower, upper=upper)


def flat() -> Prior:
    return Prior(family="flat")


def uniform(mean: float, sd: float, lower: float = math.nan, upper: float = math.nan) -> Prior:
    if math.isnan(lower) and math.isnan(upper):
        lower, upper = mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd
    width = upper - lower
    if not 0 < width < math.inf:
        message = Message(
            "A uniform prior needs a mean and a standard deviation, or both its ends."
        )
        raise ValueError(message)
    return Prior(
        family="uniform",
        mean=lower + width / 2,
        sd=width / math.sqrt(12),
        lower=lower,
        upper=upper,
        quantile=lambda p: lower + width * p,
        constant=-math.log(width),
    )


def normal(mean: float, sd: float, lower: float = math.nan, upper: float = math.nan) -> Prior:
    from scipy.special import ndtri

    if not (math.isfinite(mean) and 0 < sd < math.inf):
        raise ValueError(Message("A normal prior needs a mean and a positive standard deviation."))
    return Prior(
        family="normal",
        mean=mean,
        sd=sd,
        quantile=lambda p: mean + sd * ndtri(p),
        constant=-math.log(sd * math.sqrt(2 * math.pi)),
        rate=0.5 / sd**2,
        power=2,
        origin=mean,
    ).within(lower, upper)


def beta(mean: float, sd: float, lower: float = math.nan, upper: float = math.nan) -> Prior:
    from scipy.special import betaincinv, betaln

    lower, upper = 0.0 if math.isnan(lower) else lower, 1.0 if math.isnan(upper) else upper
    if not (lower < mean < upper and 0 < sd**2 < (mean - lower) * (upper - mean) < math.inf):
        message = Message(
            "No beta distribution on {lower:g} to {upper:g} has mean {mean:g} and standard "
            "deviation {sd:g}.",
            lower=lower,
            upper=upper,
            mean=mean,
            sd=sd,
        )
        raise ValueError(message)
    width, count = upper - lower, (mean - lower) * (upper - mean) / sd**2 - 1
    a, b = count * (mean - lower) / width, count * (upper - mean) / width
    return Prior(
        family="beta",
        mean=mean,
        sd=sd,
        lower=lower,
        upper=upper,
        quantile=lambda p: lower + width * betaincinv(a, b, p),
        constant=-betaln(a, b) - (a + b - 1) * math.log(width),
        a=a - 1,
        b=b - 1,
        origin=lower,
        end=upper,
    )


def _powered_gamma(
    family: str, solve: Callable[[float, float], tuple[float, float, float]], infinite_sd: bool
) -> Callable[..., Prior]:
    """A family in which (x - lower)^power is gamma. `solve` gives its shape, rate and power."""

    def make(mean: float, sd: float, lower: float = math.nan, upper: float = math.nan) -> Prior:
        from scipy.special import gammaincinv

        lower = 0.0 if math.isnan(lower) else lower
        if math.isfinite(upper):
            message = Message(
                "A {family} prior has no upper end. Give bounds before its name.", family=family
            )
            raise ValueError(message)
        if not (-math.inf < lower < mean < math.inf and sd > 0 and (infinite_sd or sd < math.inf)):
            message = Message(
                "A {family} prior needs a mean above {lower:g} and a positive standard deviation.",
                family=family,
                lower=lower,
            )
            raise ValueError(message)
        try:
            shape, rate, power = solve(mean - lower, sd)
            constant = math.log(abs(power)) + shape * math.log(rate) - math.lgamma(shape)
        except (ValueError, ArithmeticError):
            message = Message("This {family} prior is too narrow or too wide.", family=family)
            raise ValueError(message) from None
        return Prior(
            family=family,
            mean=mean,
            sd=sd,
            lower=lower,
            quantile=lambda p: (
                lower + (gammaincinv(shape, p if power > 0 else 1 - p) / rate) ** (1 / power)
            ),
            constant=constant,
            a=shape * power - 1,
            rate=rate,
            power=power,
            origin=lower,
        )

    return make


def _inverse_gamma_1(mean: float, sd: float) -> tuple[float, float, float]:
    from scipy.optimize import brentq
    from scipy.special import poch

    if math.isinf(sd):
        return 1.0, mean**2 / math.pi, -2.0
    second_moment = mean**2 + sd**2

    def miss(log_excess: float) -> float:
        """The shape is 1 + excess, and a wide prior's excess is tiny."""
        ratio = poch(0.5 + math.exp(log_excess), 0.5)
        return (math.log(second_moment) + log_excess) / 2 - math.log(ratio * mean)

    excess = math.exp(brentq(miss, -200, 20, xtol=1e-14))
    return 1 + excess, second_moment * excess, -2.0


def _weibull(mean: float, sd: float) -> tuple[float, float, float]:
    from scipy.optimize import brentq

    def miss(power: float) -> float:
        spread = math.lgamma(1 + 2 / power) - 2 * math.lgamma(1 + 1 / power)
        return spread - math.log1p((sd / mean) ** 2)

    power = brentq(miss, 0.02, 1e4, xtol=1e-14)
    return 1.0, (math.gamma(1 + 1 / power) / mean) ** power, power


gamma = _powered_gamma("gamma", lambda mean, sd: ((mean / sd) ** 2, mean / sd**2, 1.0), False)
weibull = _powered_gamma("Weibull", _weibull, False)
inverse_gamma_1 = _powered_gamma("inverse gamma", _inverse_gamma_1, True)
inverse_gamma_2 = _powered_gamma(
    "inverse gamma 2", lambda m, sd: (2 + (m / sd) ** 2, m * (1 + (m / sd) ** 2), -1.0), True
)


class Priors:
    """Independent priors. Arrays have the parameters on their last axis."""

    def __init__(self, by_name: Mapping[str, Prior]) -> None:
        self.by_name, self.names = dict(by_name), list(by_name)
        columns = ("lower", "upper", "constant", "a", "b", "rate", "power", "origin", "end")
        self._columns = np.array([[getattr(p, c) for p in by_name.values()] for c in columns])
        self.lower, self.upper = self._columns[:2]
        self.are_proper = all(prior.quantile for prior in by_name.values())

    def __len__(self) -> int:
        return len(self.names)

    def log_densities(self, values: Floats) -> Floats:
        from scipy.special import xlogy

        lower, upper, constant, a, b, rate, power, origin, end = self._columns
        with np.errstate(all="ignore"):
            shifted = values - origin
            terms = constant + xlogy(a, shifted) + xlogy(b, end - values) - rate * shifted**power
        return np.where((lower <= values) & (values <= upper) & (terms < np.inf), terms, -np.inf)

    def quantiles(self, levels: Floats) -> Floats:
        """By level and parameter, before any cut by bounds. NaN for an improper prior."""
        each = self.by_name.values()
        return np.array([p.quantile(levels) if p.quantile else levels * np.nan for p in each]).T
