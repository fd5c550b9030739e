"""Estimates the behavioural equations, each on its own usable sample."""

from collections.abc import Iterator, Sequence

import numpy as np

from models.arrays import Bundle, Floats
from models.engine import Work
from models.errors import NumericalError, listing
from models.expressions.tree import Binary, Node, Number
from models.macro.algebra import cells
from models.macro.model import Formulas, Relation
from models.macro.problem import MacroProblem
from models.macro.regression import LARGEST_RHO, Fit, Inestimable, fit_equation, instruments_of
from models.messages import Message
from models.results import Cell, Check, Findings, Parameter, Span

Outcomes = dict[str, Fit | Inestimable]


def fit_equations(problem: MacroProblem, rows: slice) -> tuple[Floats, Outcomes]:
    model, spec, data = problem.model, problem.spec, problem.data
    coefficients, outcomes = model.written.copy(), Outcomes()
    if not spec.equations:
        return coefficients, outcomes
    shared = None
    if spec.estimate == "2sls":
        shared = Formulas.of(instruments_of(model, spec.instruments), model)(data)
    for relation, sides in zip(model.relations, model.sides(data), strict=True):
        if relation.name not in spec.equations:
            continue
        own = coefficients[relation.coefficients]
        free = np.array([term.is_free for term in relation.terms])
        y, x = sides[:, 0] - sides[:, 1:][:, ~free] @ own[:-1][~free], sides[:, 1:][:, free]
        instruments = None
        # Regressors that are known beforehand are their own instruments.
        known = np.array(
            [all(lag or n in model.exogenous for n, lag in cells(r)) for r in relation.regressors]
        )
        if shared is not None and not known[free].all():
            instruments = np.hstack([shared, x[:, known[free]]])
        try:
            if not free.any():
                raise Inestimable("it has no coefficient to estimate")
            outcomes[relation.name] = fit = fit_equation(y, x, rows, relation.has_ar, instruments)
            own[np.append(free, relation.has_ar)] = fit.coefficients
        except Inestimable as reason:
            outcomes[relation.name] = reason
    return coefficients, outcomes


def estimate(problem: MacroProblem, parts: Sequence[Bundle], work: Work) -> Bundle:
    model, origin = problem.model, problem.origin
    work.progress(0, "Estimating")
    coefficients, outcomes = fit_equations(problem, problem.sample)
    fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}
    if outcomes and not fits:
        name, reason = next(iter(outcomes.items()))
        raise NumericalError(
            "nothing-estimated",
            Message(
                "No equation could be estimated. For {name}, {reason}. Change `sample` or "
                "`instruments`, or use the coefficients as written with `estimate: none`.",
                name=name,
                reason=reason,
            ),
        )
    work.progress(0.9, "Measuring residuals")
    behavioural = [relation for relation in model.relations if not relation.equation.is_identity]
    parameters = {
        name: parameter
        for relation in behavioural
        for name, parameter in _parameters(relation, coefficients, fits.get(relation.name))
    }
    last = problem.sample.stop - 1
    seen = np.flatnonzero(~np.isnan(problem.data[:, : len(model.relations)]).all(axis=1))
    first = min(max(problem.sample.start, seen[0] if seen.size else problem.start), last)
    findings = Findings(
        sample=Span(first=str(origin + first), last=str(origin + last)),
        parameters=parameters,
        tables={"equations": [_row(problem, relation, outcomes) for relation in behavioural]},
        checks=list(_checks(problem, behavioural, outcomes)),
    )
    residuals = np.where(model.behavioural, model.residuals(problem.data, coefficients), 0)
    arrays = {"coefficients": coefficients, "residuals": residuals[problem.sample]}
    facts = {"written": model.written.tolist(), "sample_first": problem.spec.sample.first}
    return Bundle(arrays, {**facts, "findings": findings.model_dump()})


def _parameters(
    relation: Relation, coefficients: Floats, fit: Fit | None
) -> Iterator[tuple[str, Parameter]]:
    from scipy.special import stdtrit

    labels = [*(term.label for term in relation.terms), "AR(1)"]
    free = [*(term.is_free for term in relation.terms), relation.has_ar]
    errors = iter(fit.errors if fit else ())
    reach = stdtrit(fit.degrees, 0.95) if fit else np.nan
    for label, is_free, value in zip(
        labels, free, coefficients[relation.coefficients], strict=True
    ):
        if is_free:
            se = next(errors, np.nan)
            parameter = Parameter(
                estimate=value, se=se, lower=value - reach * se, upper=value + reach * se
            )
            yield f"{relation.name}.{label}", parameter


def _row(problem: MacroProblem, relation: Relation, outcomes: Outcomes) -> dict[str, Cell]:
    fit = outcomes.get(relation.name)
    imposed = "; ".join(term.label for term in relation.terms if not term.is_free) or None
    if not isinstance(fit, Fit):
        blank = dict.fromkeys(
            ("first", "last", "observations", "adjusted_r2", "durbin_watson", "se")
        )
        reason = str(fit or "it was not asked for")
        return {
            "equation": relation.name,
            "method": "as written",
            **blank,
            "imposed": imposed,
            "reason": reason,
        }
    method = (
        "2sls"
        if problem.spec.estimate == "2sls"
        else "cochrane-orcutt"
        if relation.has_ar
        else "ols"
    )
    return {
        "equation": relation.name,
        "method": method,
        "first": str(problem.origin + fit.rows[0]),
        "last": str(problem.origin + fit.rows[-1]),
        "observations": len(fit.rows),
        "adjusted_r2": fit.adjusted_r2,
        "durbin_watson": fit.durbin_watson,
        "se": float(np.linalg.norm(fit.residuals) / np.sqrt(fit.degrees)),
        "imposed": imposed,
        "reason": None,
    }


def _checks(
    problem: MacroProblem, behavioural: list[Relation], outcomes: Outcomes
) -> Iterator[Check]:
    fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}
    unasked = [relation.name for relation in behavioural if relation.name not in outcomes]
    message = (
        Message("{count} equations were estimated.", count=len(fits))
        if fits
        else Message("All coefficients are as written.")
    )
    yield Check.ok(
        "estimation",
        message
        + (
            Message(" Left as written: {unasked}.", unasked=listing(unasked, 50))
            if fits and unasked
            else ""
        ),
    )
    if failed := [f"{name}, since {why}" for name, why in outcomes.items() if name not in fits]:
        advice = Message("Their coefficients may not suit these data. Add data, or simplify them.")
        yield Check.warning(
            "left_as_written",
            Message("Left as written: {failed}.", failed="; ".join(failed)),
            advice,
        )
    if buried := [
        f"{relation.name}.{term.label}"
        for relation in behavioural
        if relation.name in fits
        for term in relation.terms
        if not term.is_free and _has_multiplier(term.regressor)
    ]:
        message = Message(
            "These terms were kept as written, and not estimated: {buried}.",
            buried=listing(buried, 20),
        )
        advice = Message(
            "Put a coefficient first in its term, or say that it is imposed with @FIXED."
        )
        yield Check.warning("imposed", message, advice)
    with_ar = [x.name for x in behavioural if x.has_ar and x.name in fits]
    if bound := [name for name in with_ar if abs(fits[name].coefficients[-1]) >= LARGEST_RHO]:
        advice = Message("The errors have a unit root. Write the equation in differences.")
        yield Check.warning(
            "bound", Message("AR(1) is at its limit in {bound}.", bound=listing(bound, 20)), advice
        )
    if gaps := [name for name, fit in fits.items() if (np.diff(fit.rows) > 1).any()]:
        message = Message(
            "Periods with missing or undefined values were left out of {gaps}.",
            gaps=listing(gaps, 20),
        )
        yield Check.warning(
            "missing_values", message, Message("Look for gaps, and logs of values not above 0.")
        )
    flipped = [
        f"{relation.name}.{term.label}"
        for relation in behavioural
        if relation.name in fits
        for term, value, se in zip(
            (t for t in relation.terms if t.is_free),
            fits[relation.name].coefficients,
            fits[relation.name].errors,
            strict=False,
        )
        if term.label != "constant" and value * np.sign(term.coefficient) < -se
    ]
    if flipped:
        message = Message(
            "Opposite in sign to the text, by over one s.e.: {flipped}.",
            flipped=listing(flipped, 20),
        )
        yield Check.warning(
            "signs", message, Message("Check the scenario's channels, or impose with @FIXED.")
        )


def _has_multiplier(node: Node) -> bool:
    """As in X*0.5 or -(0.5*X), where the number looks like a coefficient but does not lead."""
    if isinstance(node, Binary) and node.operator in ("*", "/"):
        return _has_multiplier(node.left) or (node.operator == "*" and _has_multiplier(node.right))
    return isinstance(node, Number) and node.value != -1
