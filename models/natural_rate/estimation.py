"""The three stages: λ_g without the interest rate, λ_z with z constant, then the full model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Bundle
from models.components.estimate import Estimate, flat_checks
from models.components.model import Model, Reading
from models.components.parameters import Space
from models.components.search import Objective, Peak, choose, climb
from models.components.searched import Searched
from models.components.trends import lagged
from models.engine import Work
from models.messages import Message
from models.natural_rate.economy import STEEPEST_FLAT, Economy
from models.natural_rate.median_unbiased import MEDIANS, Ratio, median_unbiased
from models.natural_rate.problem import NaturalRateProblem
from models.results import Check, Findings, Parameter, Span, Table

# Below this, a point on the real rate moves output too little for r* to be read from it.
FLAT_SLOPE = 0.025
# A one-sided likelihood-ratio test at 5%.
SIGNIFICANT_GAIN = 1.35


@dataclass(frozen=True)
class _Fitted:
    model: Model
    searched: Searched

    @property
    def values(self) -> dict[str, float]:
        return self.searched.space.values(self.searched.final.point)

    def read(self) -> Reading:
        return self.model.read(self.model.vector(self.values))


def estimate(problem: NaturalRateProblem, parts: Sequence[Bundle], work: Work) -> Bundle:
    economy, family = problem.economy, problem.family
    fixed = family.idle(economy) | problem.spec.parameters
    statistics: dict[str, int | float | None] = {}
    checks: list[Check] = []
    starts: Table = []
    for stage, (name, ratio_of) in enumerate((("lambda_g", _lambda_g), ("lambda_z", _lambda_z))):
        if name not in fixed:
            fitted = _fit(problem, stage, {"lambda_g": 0.0, "lambda_z": 0.0} | fixed, work)
            ratio = ratio_of(fitted.read(), economy)
            fixed[name] = ratio.value
            statistics[f"log_likelihood.stage{stage + 1}"] = fitted.model.log_likelihood(
                fitted.values
            )
            statistics[f"exp_wald.{name}"] = ratio.exp_wald
            checks += [*fitted.searched.checks(), *_ratio_checks(name, ratio)]
            starts += fitted.searched.table()

    final = _fit(problem, 2, fixed, work)
    found = Estimate.at(Objective(final.model, final.searched.space), final.searched.final.point)
    values, parameters = found.values, found.parameters()
    parameters["sigma_g"] = Parameter(estimate=values["lambda_g"] * values["sigma_ystar"])
    parameters["sigma_z"] = Parameter(
        estimate=values["lambda_z"] * values["sigma_ygap"] / -values[family.slope]
    )
    ratios = {name: values[name] for name in ("lambda_g", "lambda_z")}
    checks += [*final.searched.checks(), *flat_checks("Stage 3", found)]
    findings = Findings(
        sample=Span(first=str(economy.first), last=str(economy.last)),
        parameters=dict(sorted(parameters.items())),
        statistics={"log_likelihood": found.log_likelihood, **ratios, **statistics},
        tables={"starts": starts + final.searched.table()},
        checks=[*checks, _slope_check(final, family.slope, work)],
    )
    idle = [
        name
        for name in family.idle(economy)
        if name in values and name not in problem.spec.parameters
    ]
    assert final.model.start is not None
    guess = family.start(economy, family.stages[2])
    arrays = {
        "mean": final.model.start.mean,
        "covariance": final.model.start.covariance,
        # EM shrinks the start's variance towards zero, though the data tell no more about it.
        "honest_covariance": (final.model.start if family.rounds else guess).covariance,
        **{name: economy.column(name) for name in ("y", "q") if name in economy.data},
    }
    return Bundle(
        arrays, {"estimate": found.model_dump(), "findings": findings.model_dump(), "idle": idle}
    )


def _fit(problem: NaturalRateProblem, stage: int, fixed: dict[str, float], work: Work) -> _Fitted:
    """The starts compete in the first round. The best goes on, with the initial state updated."""
    spec, family, economy = problem.spec, problem.family, problem.economy
    declaration = family.stages[stage]
    model = economy.model(declaration, family.start(economy, declaration))
    unknowns = {
        name: replace(unknown, start=spec.initial_values.get(name, unknown.start))
        for name, unknown in family.unknowns(economy).items()
        if name in declaration.layout.parameters
    }
    space = Space(unknowns, fixed, family.cycles, with_prior=spec.prior == "weak")
    rounds = family.rounds or spec.rounds
    title = f"Stage {stage + 1}"
    peaks: list[Peak] = []

    def tick() -> None:
        work.progress((stage + len(peaks) / (spec.starts + 1)) / 3, title)

    for point in space.starts(spec.starts, work.rng):
        peaks.append(climb(Objective(model, space), point, tick))
    peak = chosen = choose(peaks, spec.start_margin)
    for _ in range(rounds - 1):
        model = model.starting(family.restart(model, space.values(peak.point)))
        peak = climb(Objective(model, space), peak.point, tick)
    return _Fitted(model, Searched(title, space, peaks, chosen, peak))


def _lambda_g(reading: Reading, economy: Economy) -> Ratio:
    growth = 4 * np.diff(reading.smoothed("potential"))
    return median_unbiased(growth, np.ones((len(growth), 1)), np.ones(len(growth)))


def _lambda_z(reading: Reading, economy: Economy) -> Ratio:
    gap, gap_1 = reading.smoothed("gap"), reading.smoothed("gap_1")
    gap_2 = reading.smoothed("gap_2") if "gap_2" in reading.names else lagged(gap_1, 1)
    rate = (economy.column("r", 1) + economy.column("r", 2)) / 2
    x = np.column_stack([gap_1, gap_2, rate, reading.smoothed("g"), np.ones(len(gap))])
    kappa = reading.smoothed("kappa") if "kappa" in reading.names else 1
    return median_unbiased(gap, x, (kappa * economy.shock_scale) ** -2.0)


def _ratio_checks(name: str, ratio: Ratio) -> Iterator[Check]:
    trend = {"lambda_g": "trend growth", "lambda_z": "z, the part of r* apart from growth,"}[name]
    advice = Message("Fix {name} in `parameters` to see how much it matters.", name=name)
    if ratio.value == 0:
        message = Message(
            "The break tests put {name} at zero, so {trend} is constant.", name=name, trend=trend
        )
        yield Check.warning("median_unbiased", message, advice)
    elif ratio.exp_wald > MEDIANS[-1]:
        message = Message(
            "The break statistic for {name} is {exp_wald:.3g}, beyond Stock and Watson's table, "
            "so {name} is held at the table's end, {value:.3g}.",
            name=name,
            exp_wald=ratio.exp_wald,
            value=ratio.value,
        )
        yield Check.warning("median_unbiased", message, advice)


def _slope_check(fitted: _Fitted, name: str, work: Work) -> Check:
    values, space = fitted.values, fitted.searched.space
    message = Message("The IS slope {name} is {values:.3g}", name=name, values=values[name])
    advice = Message(
        "r* is identified through this slope, so do not rely on its level. Fix {name} in "
        "`parameters` at a value that you believe, or try another model or sample.",
        name=name,
    )
    if values[name] > -FLAT_SLOPE:
        message += Message(", which is near zero: these data do not identify r*.")
        return Check(name="is_slope", status="failed", message=message, advice=advice)
    if name in space.fixed:
        return Check.ok("is_slope", Message("{message}, as fixed.", message=message))
    # The data's own evidence, without the slope's prior. z keeps its variance, which would
    # otherwise move with the slope and seem to pin it down.
    sloped = replace(space, fixed={**space.fixed, name: values[name]})
    ratio = values["lambda_z"] * STEEPEST_FLAT / values[name]
    flat = replace(space, fixed={**space.fixed, name: STEEPEST_FLAT, "lambda_z": ratio})
    point = sloped.point(values)
    rival = climb(Objective(fitted.model, flat), point, lambda: work.progress(0.99, "Stage 3"))
    gain = Objective(fitted.model, sloped).height(point) - rival.height
    message += Message(
        ", and fits {gain:.2g} log points {which} than none",
        gain=abs(gain),
        which="worse" if gain < 0 else "better",
    )
    if gain < SIGNIFICANT_GAIN:
        reason = Message("the data do not rule out a slope near zero")
        return Check.warning(
            "is_slope", Message("{message}: {reason}.", message=message, reason=reason), advice
        )
    return Check.ok("is_slope", Message("{message}.", message=message))
