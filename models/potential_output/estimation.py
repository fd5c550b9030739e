"""Estimates the production function and each state-space model."""

from collections.abc import Iterator, Sequence
from functools import partial

from models.arrays import Bundle
from models.components.diagnostics import residual_tests
from models.components.estimate import Estimate, flat_checks
from models.components.reporting import bearing_on
from models.components.search import Objective, choose, climb
from models.components.searched import Searched
from models.data.meaning import Unit, quantity
from models.engine import Work
from models.errors import NumericalError
from models.messages import Message
from models.potential_output.methods import PRODUCTION, components, series_of
from models.potential_output.problem import PotentialOutputProblem
from models.potential_output.production import fit_production
from models.results import Check, Findings, Parameter, Span, Table

PLAUSIBLE_SHARE = (0.15, 0.6)


def estimate(problem: PotentialOutputProblem, parts: Sequence[Bundle], work: Work) -> Bundle:
    spec = problem.spec
    parameters: dict[str, Parameter] = {}
    tables: dict[str, Table] = {"starts": [], "residual_tests": []}
    checks: list[Check] = []
    share = None
    if PRODUCTION in spec.methods:
        found, tables["residual_tests"] = _production(problem)
        parameters |= {f"{PRODUCTION}.{name}": value for name, value in found.items()}
        share = found["capital_share"].estimate or 0.0
        checks += bearing_on(series_of(PRODUCTION), _share_checks(share))

    estimates, needed = {}, list(components(problem, share))
    for done, component in enumerate(needed):
        name, objective = component.name, Objective(component.model, component.space)
        # The HP filter's one free parameter only sizes its bands, and has a single peak.
        points = component.space.starts(1 if component.is_hp else spec.starts, work.rng)
        peaks = [
            climb(
                objective,
                point,
                partial(
                    work.progress, (done + n / len(points)) / len(needed), f"Estimating {name}"
                ),
            )
            for n, point in enumerate(points)
        ]
        peak = choose(peaks)
        fitted = Estimate.at(objective, peak.point)
        estimates[name] = fitted.model_dump()
        searched = Searched(name, component.space, peaks, peak, peak)
        if component.is_hp:
            own_checks = list(searched.convergence_checks())
        else:
            parameters |= {f"{name}.{own}": x for own, x in sorted(fitted.parameters().items())}
            tables["starts"] += searched.table()
            own_checks = [*searched.checks(), *flat_checks(name, fitted)]
            own_checks += searched.rival_checks(component.model, "trend", Message("gap"))
        if name == "system":
            own_checks += searched.rival_checks(component.model, "nairu", Message("NAIRU"))
            own_checks += _sign_checks(fitted.values)
        checks += bearing_on(series_of(name), own_checks)
    findings = Findings(
        sample=Span(first=str(problem.first), last=str(problem.last)),
        parameters=parameters,
        tables=tables,
        checks=checks,
    )
    facts = {"estimates": estimates, "capital_share": share, "findings": findings.model_dump()}
    return Bundle({"output": problem.column("output")}, facts)


def _production(problem: PotentialOutputProblem) -> tuple[dict[str, Parameter], Table]:
    output, capital, labour = (
        problem.usable[name].over(problem.first, problem.last)
        for name in ("output", "capital", "employment")
    )
    fixed, with_prior = problem.fixed(PRODUCTION), problem.spec.prior == "weak"
    weights = 1 / problem.shock_scale
    found, errors = fit_production(output - labour, capital - labour, weights, fixed, with_prior)
    return found, residual_tests(PRODUCTION, {"output": errors})


def _share_checks(share: float) -> Iterator[Check]:
    message = Message("Capital's share comes out at {share:.3g}.", share=share)
    advice = Message(
        "Fix {production}.capital_share in `parameters`, at its share of income.",
        production=PRODUCTION,
    )
    if not 0 < share < 1:
        raise NumericalError(
            "impossible-estimate",
            Message("{message} It must lie in (0, 1). {advice}", message=message, advice=advice),
        )
    if not PLAUSIBLE_SHARE[0] <= share <= PLAUSIBLE_SHARE[1]:
        yield Check.warning("capital_share", message, advice)


def _sign_checks(values: dict[str, float]) -> Iterator[Check]:
    for prefix, law, moved in (
        ("phi", Message("Okun's law"), Message("output")),
        ("eta", Message("The Phillips curve"), Message("inflation")),
    ):
        total = values[f"{prefix}0"] + values[f"{prefix}1"]
        if total >= 0:
            message = Message(
                "system: {law} has the wrong sign: a point more of unemployment raises {moved} by "
                "{total}.",
                law=law,
                moved=moved,
                total=quantity(total, Unit.PERCENTAGE_POINTS),
            )
            advice = Message(
                "The system's NAIRU is then not tied to {moved}. Try another sample, or add "
                "`supply_shocks`.",
                moved=moved,
            )
            yield Check.warning("signs", message, advice)
