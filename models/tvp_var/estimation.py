"""Joins the chains into a fit: the summaries, and the draws from which forecasts start."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Bundle, Floats
from models.engine import Work, within
from models.results import Findings, Parameter, Span
from models.tvp_var.chains import Draws, unpacked
from models.tvp_var.diagnostics import chain_convergence, drift_notes, feedback_notes, of_fit
from models.tvp_var.priors import BLOCKS
from models.tvp_var.problem import TvpVarProblem
from models.tvp_var.summaries import summarise


def estimate(problem: TvpVarProblem, parts: Sequence[Bundle], work: Work) -> Bundle:
    draws, panel = Draws(parts), problem.panel
    work.progress(0, "Testing convergence")
    tested = chain_convergence(problem, draws)
    summary = summarise(problem, draws, within(work.progress, 0.5, 0.5))
    acceptance = np.array([part.arrays["acceptance"] for part in parts])
    statistics = {
        "lags": problem.lags,
        "observations": int(problem.model.observed.sum()),
        "kept_draws": len(draws),
        "explosive_share": float((summary.largest_roots > 1).mean()),
    }
    if acceptance.size:
        statistics["acceptance_rate"] = float(acceptance.mean())
    tables = {
        "convergence": tested.by_block,
        "slowest_parameters": tested.by_parameter,
        "lag_order": problem.lag_order,
    }
    findings = Findings(
        sample=Span(first=str(panel.first), last=str(panel.last)),
        series=summary.series,
        parameters=_volatility_drifts(problem, draws),
        statistics=statistics,
        tables=summary.tables | tables,
        checks=[
            tested.check,
            *of_fit(problem, summary, acceptance),
            *feedback_notes(problem, draws),
            *drift_notes(problem, draws),
        ],
    )
    arrays: dict[str, Floats] = dict(zip(BLOCKS, draws.at(-1), strict=True))
    arrays |= {f"{block}_root": draws.joined(f"{block}_root") for block in BLOCKS}
    facts = {
        "variables": panel.names,
        "pattern": problem.model.pattern.free.tolist(),
        "last": str(problem.last),
        "findings": findings.model_dump(),
    }
    return Bundle(arrays | vars(problem.units), facts)


def _volatility_drifts(problem: TvpVarProblem, draws: Draws) -> dict[str, Parameter]:
    """The standard deviation of each log variance's steps."""
    if "volatility" in problem.spec.constant:
        return {}
    sd = np.linalg.norm(unpacked(draws.joined("volatility_root")), axis=2)
    found = zip(problem.panel.names, sd.T, np.quantile(sd, [0.5, 0.05, 0.95], 0).T, strict=True)
    return {
        f"{name}.volatility_drift": Parameter(estimate=mid, se=own.std(), lower=low, upper=high)
        for name, own, (mid, low, high) in found
    }
