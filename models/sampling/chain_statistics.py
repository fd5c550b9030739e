"""Statistics of Markov chains, defined as in R's coda (Plummer, Best, Cowles and Vines 2006).

`chains` is always an array by chain, draw and parameter. A statistic that does not exist, as for a
constant or a very short chain, is NaN.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from models.arrays import Floats, Mask

FEWEST_DRAWS = 20
"""In a chain, for the tests that compare its stretches."""
LEVEL = 0.05


def effective_size(chains: Floats) -> Floats:
    """By parameter, summed over chains. A constant chain adds nothing."""
    return np.asarray(np.nansum(chains.shape[1] / inefficiency(chains), axis=0))


def inefficiency(chains: Floats) -> Floats:
    """How many draws are worth one independent draw, by chain and parameter."""
    x = _by_series(chains)
    n = x.shape[-1]
    return _ratio(_spectrum_at_zero(x) * (n - 1) / n, _autocovariances(x, 0)[0])


def bartlett_inefficiency(chains: Floats, window: int = 100) -> Floats:
    """1 + 2 Σ (1 − j/window) ρ_j, by chain and parameter. It is capped near `window`."""
    covariances = _autocovariances(_by_series(chains), window)
    weights = 1 - np.arange(1, window + 1) / window
    return 1 + 2 * _ratio(np.tensordot(weights, covariances[1:], 1), covariances[0])


def autocorrelation(chains: Floats, lag: int = 20) -> Floats:
    """By chain and parameter."""
    x = _centred(_by_series(chains))
    if lag >= x.shape[-1]:
        return np.full(x.shape[:-1], np.nan)
    return _ratio(np.vecdot(x[..., lag:], x[..., : x.shape[-1] - lag]), np.vecdot(x, x))


def gelman_rubin(chains: Floats) -> Floats:
    """The potential scale reduction factor by parameter, on all the draws given.

    It has the correction of Brooks and Gelman (1998). It is NaN with one chain, and infinite where
    the chains are stuck at different values.
    """
    m, n, size = chains.shape
    if m < 2 or n < 2:
        return np.full(size, np.nan)
    x = _by_series(chains - chains[0, 0])
    variances = _autocovariances(x, 0)[0] * n / (n - 1)
    means = x.mean(axis=-1)
    squares = (means - means.mean(axis=0)) ** 2
    within, between = variances.mean(axis=0), n * squares.sum(axis=0) / (m - 1)
    more = 1 + 1 / m
    pooled = ((n - 1) * within + more * between) / n
    # Shares of the pooled variance, so that the fourth powers below cannot overflow.
    spread, offsets = _ratio(variances - within, pooled), _ratio(squares, pooled)
    uncertainty = (
        (n - 1) ** 2 * (spread**2).sum(axis=0) / m
        + 2 * (more * _ratio(between, pooled)) ** 2
        + 2 * (n - 1) * more * n / m * (spread * offsets).sum(axis=0)
    ) / (n**2 * (m - 1))
    # (d + 3)/(d + 1), where d = 2/uncertainty may be infinite.
    correction = (2 + 3 * uncertainty) / (2 + uncertainty)
    factor = np.sqrt(correction * _ratio(pooled, within))
    return np.where((within == 0) & (between > 0), np.inf, factor)


def split_gelman_rubin(chains: Floats) -> Floats:
    """With each half of a chain as a chain, which also catches a drift that all chains share."""
    n = chains.shape[1]
    return gelman_rubin(np.concatenate([chains[:, : n // 2], chains[:, n - n // 2 :]]))


def geweke(chains: Floats) -> Floats:
    """The z score of the first tenth's mean less the last half's, by chain and parameter."""
    x = _centred(_by_series(chains))
    n = x.shape[-1]
    if n < FEWEST_DRAWS:
        return np.full(x.shape[:-1], np.nan)
    early, late = x[..., : 1 + math.ceil((n - 1) / 10)], x[..., (n + 1) // 2 - 1 :]
    variance = sum(_spectrum_at_zero(part) / part.shape[-1] for part in (early, late))
    return _ratio(early.mean(axis=-1) - late.mean(axis=-1), np.sqrt(variance))


@dataclass(frozen=True)
class Stationarity:
    """By chain and parameter. All but `p_value` are NaN or false where the chain fails."""

    p_value: Floats
    dropped: Floats
    """How many draws had to go from the start."""
    mean: Floats
    half_width: Floats
    """Of the 95% interval for `mean`."""

    @property
    def passed(self) -> Mask:
        return self.p_value > LEVEL

    @property
    def is_precise(self) -> Mask:
        return self.half_width <= 0.1 * np.abs(self.mean)


def heidelberger_welch(chains: Floats) -> Stationarity:
    """Tests for stationarity, dropping up to 40% from the start, a tenth at a time."""
    x = _by_series(chains)
    n = x.shape[-1]
    p_value, dropped, mean, half_width = np.full((4, *x.shape[:-1]), np.nan)
    if n >= FEWEST_DRAWS:
        spectrum = _spectrum_at_zero(x[..., (n + 1) // 2 - 1 :])
        for tenths in range(5):
            start = math.ceil(tenths * n / 10)
            pending = np.isnan(dropped)
            kept = x[pending][:, start:]
            bridge = np.cumsum(_centred(kept), axis=-1)
            statistic = _ratio(np.vecdot(bridge, bridge), (n - start) ** 2 * spectrum[pending])
            p_value[pending] = _cramer_von_mises_tail(statistic)
            done = pending & (p_value > LEVEL)
            kept = kept[done[pending]]
            dropped[done], mean[done] = start, kept.mean(axis=-1)
            half_width[done] = 1.96 * np.sqrt(_spectrum_at_zero(kept) / (n - start))
    return Stationarity(p_value, dropped, mean, half_width)


def _cramer_von_mises_tail(statistic: Floats) -> Floats:
    """Four terms of the series of Anderson and Darling (1952)."""
    q = np.maximum(statistic, 1e-6)
    below = np.zeros_like(q)
    for k in range(4):
        u = (4 * k + 1) ** 2 / (16 * q)
        weight = math.gamma(k + 0.5) * math.sqrt(4 * k + 1) / (math.factorial(k) * math.pi**1.5)
        term = weight * np.exp(-u) * special.kv(0.25, u) / np.sqrt(q)
        below += np.where(u > -math.log(1e-5), 0, term)
    # Beyond 2 the truncated series turns back, and would pass the very worst chains.
    return np.where(statistic > 2, 0.0, 1 - below)


def _spectrum_at_zero(x: Floats) -> Floats:
    """Of the Yule-Walker autoregression that AIC picks, for each series along the last axis."""
    n = x.shape[-1]
    # One degree of freedom must remain, which binds only below 12 draws.
    longest = max(min(n - 2, int(10 * math.log10(n))), 0)
    covariances = _autocovariances(x, longest)
    moves = covariances[0] > 0
    rho = covariances[:, moves] / covariances[0][moves]
    phi = np.zeros_like(rho[1:])
    unexplained, spectrum = np.ones((2, rho.shape[1]))
    spectrum *= n / max(n - 1, 1)
    best = np.zeros_like(spectrum)
    for q in range(1, longest + 1):
        # The Durbin-Levinson recursion.
        partial = (rho[q] - (phi[: q - 1] * rho[q - 1 : 0 : -1]).sum(axis=0)) / unexplained
        phi[: q - 1] -= partial * phi[: q - 1][::-1]
        phi[q - 1] = partial
        unexplained = unexplained * (1 - partial**2)
        criterion = n * np.log(unexplained) + 2 * q
        candidate = unexplained * n / (n - q - 1) / (1 - phi[:q].sum(axis=0)) ** 2
        spectrum = np.where(criterion < best, candidate, spectrum)
        best = np.minimum(best, criterion)
    result = np.zeros(moves.shape)
    result[moves] = spectrum * covariances[0][moves]
    return result


def _autocovariances(x: Floats, longest: int) -> Floats:
    """By lag from 0, with divisor n."""
    x = _centred(x)
    n = x.shape[-1]
    products = [np.vecdot(x[..., j:], x[..., : max(n - j, 0)]) for j in range(longest + 1)]
    return np.asarray(np.array(products) / n)


def _centred(x: Floats) -> Floats:
    """Exactly zero for a constant series, which subtracting a rounded mean would not give."""
    shifted = x - x[..., :1]
    return np.asarray(shifted - shifted.mean(axis=-1, keepdims=True))


def _by_series(chains: Floats) -> Floats:
    return np.ascontiguousarray(chains.transpose(0, 2, 1), dtype=float)


def _ratio(above: Floats, below: Floats) -> Floats:
    """NaN where `below` is zero."""
    return np.asarray(above / np.where(below == 0, np.nan, below))
