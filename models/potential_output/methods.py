"""Which state-space models a spec needs, each on its data."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from models.components.declaration import Declaration
from models.components.model import Model
from models.components.parameters import Cycle, Space
from models.data.series import Series
from models.potential_output import declarations as declared
from models.potential_output.problem import PotentialOutputProblem

PRODUCTION = "production-function"


@dataclass(frozen=True)
class Component:
    name: str
    model: Model
    space: Space
    inputs: dict[str, str]
    """The user's name for each of the declaration's data."""

    @property
    def is_hp(self) -> bool:
        return self.model.layout is declared.HP.layout


def components(problem: PotentialOutputProblem, capital_share: float | None) -> Iterator[Component]:
    spec, usable = problem.spec, dict(problem.usable)

    def component(
        name: str,
        declaration: Declaration,
        guess: Callable[[declared.Columns], declared.Guess],
        **inputs: str,
    ) -> Component:
        data = {short: usable[long] for short, long in inputs.items()}
        first, last = problem.first, problem.last
        model = Model.of(declaration, data, first, last, declared.TRENDS, problem.shock_scale)
        guessed = guess({short: series.over(first, last) for short, series in data.items()})
        fixed = problem.fixed(name) | {"root_smoothing": float(np.sqrt(spec.smoothing))}
        cycles = [Cycle(*guessed.cycle, spec.largest_root)] if guessed.cycle else []
        space = Space(guessed.unknowns, fixed, cycles, with_prior=spec.prior == "weak")
        return Component(name, model, space, inputs)

    if "hp" in spec.methods:
        yield component("hp", declared.HP, declared.hp_guess, y="output")
    if "trend-cycle" in spec.methods:
        yield component("trend-cycle", declared.TREND_CYCLE, declared.output_guess, y="output")
    if capital_share is not None:
        usable["productivity"] = productivity(usable, capital_share)
        yield component("productivity", declared.HP, declared.hp_guess, y="productivity")
        if spec.nairu_method == "hp":
            yield component("unemployment", declared.HP, declared.hp_guess, y="unemployment")
        else:
            guess = declared.unemployment_guess
            yield component("unemployment", declared.TREND_CYCLE, guess, y="unemployment")
    if "system" in spec.methods:
        shocks = {f"z{n}": f"z{n}" for n in range(1, len(spec.supply_shocks) + 1)}
        inputs = {"y": "output", "u": "unemployment", "pi": "inflation", **shocks}
        yield component(
            "system", declared.apel_jansson(len(shocks)), declared.system_guess, **inputs
        )


def series_of(component: str) -> list[str]:
    """The results that depend on a method, or on one of the production function's two trends."""
    method = PRODUCTION if component in ("productivity", "unemployment") else component
    names = ["gap", "potential", "potential_growth", "growth_gap"]
    if component in ("system", "unemployment"):
        names += ["nairu", "unemployment_gap"]
    # The plain names are the system's whenever it is among the methods.
    plain = ["nairu", "unemployment_gap"] if component == "system" else []
    return [*(f"{name}.{method}" for name in names), "gap.average", *plain]


def productivity(data: dict[str, Series], capital_share: float) -> Series:
    return (
        data["output"] - data["capital"] * capital_share - data["employment"] * (1 - capital_share)
    )
