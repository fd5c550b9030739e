"""Whether the chains have converged, and what else could make an estimate mislead."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.data.periods import spans
from models.errors import listing
from models.messages import Message
from models.results import Check
from models.sampling.diagnostics import Convergence, convergence
from models.tvp_var.chains import Draws, unpacked
from models.tvp_var.priors import BLOCKS
from models.tvp_var.problem import TvpVarProblem
from models.tvp_var.summaries import Summary, coefficient_names, relation_names

SLOWEST_SHOWN = 20
LOW_ACCEPTANCE = 0.2
LITTLE_DRIFT = 0.5
FAR_DETERMINANT = 5
# A variance is overstated by about the offset. These are multiples of it.
NEAR_FLOOR, AT_FLOOR = 4, 2
# A response then grows by half over two years of quarters.
EXPLOSIVE_ROOT = 1.05
_BATCH = 50


def chain_convergence(problem: TvpVarProblem, draws: Draws) -> Convergence:
    """Of every state at every date, and of the covariances of their steps.

    Those are judged as log variances and correlations. Under the usual priors their raw entries
    have no variance, which all the tests assume. Only the slowest parameters are listed.
    """
    model = problem.model
    periods = problem.first.labels(len(model.y))
    titles = (
        [f"{name}.coefficient.{other}" for name, other in coefficient_names(problem)],
        [f"{name}.relation.{other}" for name, other in relation_names(problem)],
        [f"{name}.structural_volatility" for name in problem.panel.names],
    )
    names: list[str] = []
    blocks: list[str] = []
    for block, prior, states in zip(BLOCKS, model.priors, titles, strict=True):
        names += [f"{x} in {t}" for t in periods for x in states] if prior.drifts else states
        blocks += [block] * (len(names) - len(blocks))
    for prior, states in zip(model.priors, titles, strict=True):
        names += [
            f"the drift of {states[i]}" + ("" if i == j else f" with {states[j]}")
            for i, j in np.argwhere(np.tril(prior.linked)).tolist()
        ]
    blocks += ["drift"] * (len(names) - len(blocks))

    count = len(draws) // len(draws.chains)
    chains = np.empty((len(draws.chains), count, len(names)), np.float32)
    for chain, monitored in zip(draws.chains, chains, strict=True):
        for start in range(0, count, _BATCH):
            batch, paths, drifts = slice(start, start + _BATCH), [], []
            for block, prior in zip(BLOCKS, model.priors, strict=True):
                path = chain.arrays[block][batch, : None if prior.drifts else 1]
                paths.append(path.reshape(len(path), -1))
                if prior.drifts:
                    spread = _log_variances_and_correlations(chain.arrays[f"{block}_root"][batch])
                    drifts.append(spread[:, np.tril(prior.linked)])
            monitored[batch] = np.hstack([*paths, *drifts])
    advice = Message("Raise `sweeps` and `burn`, or tighten the drift in `scales`.")
    if model.pattern.simultaneous.size:
        advice += Message(" Simultaneous relations may be weakly identified, which no run cures.")
    found = convergence(chains, names, blocks, advice)  # type: ignore[arg-type]
    slowest = sorted(found.by_parameter, key=lambda row: float(row["effective_size"] or 0))
    return replace(found, by_parameter=slowest[:SLOWEST_SHOWN])


def _log_variances_and_correlations(triangles: Floats) -> Floats:
    roots = unpacked(triangles)
    sd = np.linalg.norm(roots, axis=2)
    roots /= sd[..., None]
    matrices: Floats = roots @ roots.mT
    diagonal = np.arange(sd.shape[1])
    matrices[:, diagonal, diagonal] = 2 * np.log(sd)
    return matrices


def drift_notes(problem: TvpVarProblem, draws: Draws) -> list[Check]:
    """Responses that hardly differ between dates may be the prior's doing, and not a finding."""
    if "coefficients" in problem.spec.constant:
        return []
    first, last = draws.at(0)[0], draws.at(-1)[0]
    share = np.median(np.sqrt(((last - first) ** 2).mean(axis=0)) / last.std(axis=0))
    if share >= LITTLE_DRIFT:
        return []
    message = Message(
        "From {first} to {last} the typical coefficient moves by {share:.0%} of its own standard "
        "error. A tight prior gives that whether or not the economy changed.",
        first=problem.first,
        last=problem.last,
        share=share,
    )
    advice = Message(
        "Before concluding that nothing changed, try a larger `scales.coefficients.drift`."
    )
    return [Check.warning("little_drift", message, advice, audience="technical")]


def feedback_notes(problem: TvpVarProblem, draws: Draws) -> list[Check]:
    """Far from det A = 1, the equations on a loop can trade places, and so can their shocks."""
    pattern = problem.model.pattern
    if not pattern.simultaneous.size:
        return []
    matrices = (pattern.matrix(draws.at(date)[1]) for date in range(len(problem.model.y)))
    typical = np.array([np.median(np.linalg.det(matrix)) for matrix in matrices])
    far = np.flatnonzero((typical > FAR_DETERMINANT) | (typical < 1 / FAR_DETERMINANT))
    if not far.size:
        return []
    loop = listing(problem.panel.names[row] for row in pattern.simultaneous.tolist())
    extreme = typical[far[np.abs(typical[far] - 1).argmax()]]
    when = spans(problem.first + t for t in far.tolist())
    message = Message(
        "The feedback between {loop} is extreme in {when}: det A reaches {extreme:.3g}, where 1 "
        "is none. Their shocks may have traded places.",
        loop=loop,
        when=when,
        extreme=extreme,
    )
    advice = Message(
        "Do not rely on these responses. Break the loop in `pattern`, or tighten its drift."
    )
    return [Check.warning("feedback", message, advice, audience="technical")]


def of_fit(problem: TvpVarProblem, summary: Summary, acceptance: Floats) -> Iterator[Check]:
    """`acceptance` is by chain and simultaneous equation."""
    names, first, offset = problem.panel.names, problem.first, problem.spec.offset
    for name, sd in zip(names, summary.least_sd.T, strict=True):
        if (low := np.flatnonzero(sd**2 < NEAR_FLOOR * offset)).size:
            message = Message(
                "The shocks of {name} are near the floor of {floor:.2g} that `offset` sets, "
                "in {low} of {count} periods ({periods}). Their size is unreliable there.",
                name=name,
                floor=np.sqrt(offset),
                low=low.size,
                count=len(sd),
                periods=spans(first + t for t in low.tolist()),
            )
            advice = Message(
                "Give the variable in per cent, or lower `offset`. A rate that is held fixed "
                "has no shocks to learn from, so its responses rest on other periods."
            )
            verdict = Check.failed if (sd**2 < AT_FLOOR * offset).all() else Check.warning
            yield verdict("volatility_floor", message, advice, series=[name])
    typical = np.median(summary.largest_roots, axis=1)
    if (dates := np.flatnonzero(typical > EXPLOSIVE_ROOT)).size:
        message = Message(
            "Most draws have a root above {root} in {periods}, so responses there grow without "
            "bound.",
            root=EXPLOSIVE_ROOT,
            periods=spans(first + t for t in dates.tolist()),
        )
        advice = Message(
            "Read short horizons only, difference trending series, or tighten the drift."
        )
        yield Check.warning("explosive", message, advice)
    if acceptance.size:
        worst = acceptance.min(axis=0)
        equations = problem.model.pattern.simultaneous.tolist()
        rates = listing(
            Message("{share:.0%} for {name}", share=x, name=names[i])
            for i, x in zip(equations, worst, strict=True)
        )
        message = Message(
            "The Metropolis step of the simultaneous relations accepted at least {rates}.",
            rates=rates,
        )
        if worst.min() < LOW_ACCEPTANCE:
            advice = Message("Tighten `scales.relations.drift`.")
            yield Check.warning("acceptance", message, advice, audience="technical")
        else:
            yield Check.ok("acceptance", message)
