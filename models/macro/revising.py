"""What a revision needs to know of a macro model: which of its inputs are judgement."""

from typing import Any

from models.errors import InputError
from models.macro.problem import MacroProblem


def neutral(problem: MacroProblem) -> dict[str, Any]:
    """A path given by hand yields to the rule that would apply without it, or else is held."""
    rules, written = problem.spec.extend, problem.model.text.rules
    extend = {
        name: {"rule": "hold", "value": None} if rule.rule == "path" else rule.model_dump()
        for name, rule in rules.items()
        if rule.rule != "path" or name == "*" or not (name in written or "*" in rules)
    }
    return {"changes": [], "add_factors": {}, "extend": extend}


def following(old: MacroProblem, new: MacroProblem) -> dict[str, Any]:
    solve = old.spec.solve.model_dump()
    if all(_is_forecast(problem) for problem in (old, new)):
        return {"solve": solve | {"first": None}}
    ways = {(x.spec.solve.first, x.spec.solve.mode, x.spec.track) for x in (old, new)}
    if len(ways) > 1:
        message = "Simulations over the data must agree in `solve.first`, `solve.mode` and `track`."
        raise InputError("not-comparable", message, "new")
    return {"solve": solve}


def _is_forecast(problem: MacroProblem) -> bool:
    over_data = problem.spec.track or problem.spec.solve.mode == "static"
    return problem.first >= problem.sample.stop and not over_data
