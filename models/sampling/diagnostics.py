"""Whether chains have converged: each parameter's statistics, pass rates by block, and a verdict.

`chains` is always an array by chain, draw and parameter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Mask
from models.errors import NumericalError, listing
from models.messages import Message, joined
from models.results import Cell, Check, Table
from models.sampling.chain_statistics import (
    FEWEST_DRAWS,
    autocorrelation,
    effective_size,
    gelman_rubin,
    geweke,
    heidelberger_welch,
    inefficiency,
    split_gelman_rubin,
)

__all__ = ["Convergence", "convergence", "effective_size", "gelman_rubin"]

FAILING_R_HAT = 1.2
DOUBTFUL_R_HAT = 1.1
ENOUGH_EFFECTIVE_DRAWS = 100
CRITICAL_Z = 1.96
_NUMBERS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Convergence:
    by_parameter: Table
    """`geweke_z` and `heidelberger_welch_p` are the worst chain's."""
    by_block: Table
    """The share that passes each test. Geweke's and Heidelberger and Welch's count each chain."""
    check: Check


def convergence(
    chains: Floats, names: Sequence[str], blocks: Sequence[str], advice: str
) -> Convergence:
    """`blocks[i]` is the block of parameter i, and `advice` is what to do about a bad verdict.

    The verdict rests on R-hat and the effective size. The two tests at the 5% level reject some
    parameters of any long list by chance, so they are reported but do not decide.
    """
    count, draws, size = chains.shape
    if not (count and draws and size and len(names) == len(blocks) == size):
        raise ValueError("Chains need draws, and a name and a block for each parameter.")
    if broken := np.flatnonzero(~np.isfinite(chains).all(axis=(0, 1))).tolist():
        message = Message(
            "The sampler drew values of {names} that are not finite. {advice}",
            names=listing(names[i] for i in broken),
            advice=advice,
        )
        raise NumericalError("sampler-failed", message)
    step = max(_NUMBERS_AT_ONCE // (count * draws), 1)
    pieces = [_measure(chains[..., at : at + step].astype(float)) for at in range(0, size, step)]
    found = {key: np.concatenate([piece[key] for piece in pieces], axis=-1) for key in pieces[0]}

    z = found["geweke_z"]
    columns = {
        "r_hat": found["r_hat"],
        "split_r_hat": found["split_r_hat"],
        "effective_size": found["effective_size"],
        "inefficiency": found["inefficiency"],
        "autocorrelation_20": found["autocorrelation_20"].mean(axis=0),
        "geweke_z": z[np.abs(z).argmax(axis=0), np.arange(size)],
        "heidelberger_welch_p": found["heidelberger_welch_p"].min(axis=0),
    }
    by_parameter: Table = [
        {"parameter": name, "block": block, **dict(zip(columns, map(_cell, row), strict=True))}
        for name, block, row in zip(
            names, blocks, np.column_stack(list(columns.values())).tolist(), strict=True
        )
    ]
    membership = np.array(blocks)
    by_block = [
        _pass_rates(block, {key: x[..., membership == block] for key, x in found.items()}, draws)
        for block in dict.fromkeys(blocks)
    ]
    return Convergence(by_parameter, by_block, _verdict(found, names, count, draws, advice))


def _measure(chains: Floats) -> dict[str, Floats]:
    count, draws, _ = chains.shape
    factors = inefficiency(chains)
    sizes = np.nansum(draws / factors, axis=0)
    stationarity = heidelberger_welch(chains)
    return {
        "r_hat": gelman_rubin(chains),
        "split_r_hat": split_gelman_rubin(chains),
        "effective_size": sizes,
        "inefficiency": count * draws / np.where(sizes > 0, sizes, np.nan),
        "autocorrelation_20": autocorrelation(chains),
        "geweke_z": geweke(chains),
        "heidelberger_welch_p": stationarity.p_value,
        "stationary": stationarity.passed.astype(float),
        "stuck": np.isnan(factors).astype(float),
    }


def _pass_rates(block: str, found: dict[str, Floats], draws: int) -> dict[str, Cell]:
    """A chain that never moved passes nothing. A test that cannot be made has no rate."""
    count, size = found["geweke_z"].shape
    long_enough = draws >= FEWEST_DRAWS

    def rate(passed: Mask | Floats, possible: bool) -> float | None:
        return float(passed.mean()) if possible else None

    return {
        "block": block,
        "parameters": size,
        "gelman_rubin": rate(found["r_hat"] <= FAILING_R_HAT, count > 1 and draws > 1),
        "geweke": rate(np.abs(found["geweke_z"]) <= CRITICAL_Z, long_enough),
        "heidelberger_welch": rate(found["stationary"], long_enough),
        "largest_r_hat": _cell(found["r_hat"].max()),
        "smallest_effective_size": _cell(found["effective_size"].min()),
        "median_inefficiency": _cell(np.median(found["inefficiency"])),
        "median_autocorrelation_20": _cell(np.median(found["autocorrelation_20"])),
    }


def _verdict(
    found: dict[str, Floats], names: Sequence[str], count: int, draws: int, advice: str
) -> Check:
    def worst(values: Floats, mask: Mask, order: Floats, digits: int) -> Message:
        ranked = [i for i in np.argsort(order, kind="stable") if mask[i]][:3]
        return listing(f"{names[i]} ({values[i]:.{digits}f})" for i in ranked)

    if draws < FEWEST_DRAWS:
        message = Message("Convergence cannot be judged from {draws} draws a chain.", draws=draws)
        return Check.failed("convergence", message, advice)
    if (stuck := found["stuck"].any(axis=0)).any():
        message = Message(
            "The chains have not converged: a chain never moved in {names}.",
            names=listing((names[i] for i in np.flatnonzero(stuck).tolist()), 3),
        )
        return Check.failed("convergence", message, advice)

    r_hat = np.fmax(found["r_hat"], found["split_r_hat"])
    sizes = found["effective_size"]
    has_failed = bool((r_hat > FAILING_R_HAT).any())
    limit = FAILING_R_HAT if has_failed else DOUBTFUL_R_HAT
    faults = []
    if (apart := r_hat > limit).any():
        fault = Message(
            "the chains or their halves disagree (R-hat above {limit}) on {count:,} of {total:,} "
            "parameters, most on {worst}"
            if count > 1
            else "the chain's halves disagree (R-hat above {limit}) on {count:,} of {total:,} "
            "parameters, most on {worst}",
            limit=limit,
            count=apart.sum(),
            total=len(names),
            worst=worst(r_hat, apart, -r_hat, 2),
        )
        faults.append(fault)
    if (few := sizes < ENOUGH_EFFECTIVE_DRAWS).any():
        fault = Message(
            "there are fewer than {enough} effective draws of {count:,} of {total:,} parameters, "
            "fewest of {worst}",
            enough=ENOUGH_EFFECTIVE_DRAWS,
            count=few.sum(),
            total=len(names),
            worst=worst(sizes, few, sizes, 0),
        )
        faults.append(fault)
    if has_failed:
        message = Message("The chains have not converged: {faults}.", faults=joined("; ", faults))
        return Check.failed("convergence", message, advice)
    if faults:
        message = Message(
            "The chains may not have converged: {faults}.", faults=joined("; ", faults)
        )
        return Check.warning("convergence", message, advice, audience="technical")
    message = Message(
        "The {count} chains agree: R-hat is at most {r_hat:.3f}, and every parameter has at least "
        "{fewest:,} effective draws."
        if count > 1
        else "The halves of the only chain agree: R-hat is at most {r_hat:.3f}, and every "
        "parameter has at least {fewest:,} effective draws.",
        count=count,
        r_hat=r_hat.max(),
        fewest=int(sizes.min()),
    )
    return Check.ok("convergence", message)


def _cell(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
