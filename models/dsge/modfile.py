"""What a .mod file says, and the values that it gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from models.dsge.formulas import Formula
from models.dsge.statements import Statement
from models.errors import InputError, suggest
from models.expressions.tree import names
from models.messages import Message
from models.results import Check
from models.sampling.priors import Prior


@dataclass(frozen=True)
class Assignment:
    name: str
    formula: Formula


@dataclass(frozen=True)
class Equation:
    title: str
    left: Formula
    right: Formula | None


@dataclass(frozen=True)
class Estimated:
    prior: Prior
    uncut: Prior
    """Before the file's bounds, which a later block may replace."""
    initial: float | None
    statement: Statement


@dataclass
class ModFile:
    """The law of the shocks is held as values named 'stderr e', 'corr e u' and 'cov e u'."""

    variables: list[str] = field(default_factory=list)
    shocks: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    predetermined: list[str] = field(default_factory=list)
    observed: list[str] = field(default_factory=list)
    calibration: list[Assignment] = field(default_factory=list)
    model: list[Assignment | Equation] = field(default_factory=list)
    """An assignment here is a local variable."""
    is_linear: bool = False
    steady_state: list[Assignment] = field(default_factory=list)
    initial: list[Assignment] = field(default_factory=list)
    estimated: dict[str, Estimated] = field(default_factory=dict)
    notes: list[Check] = field(default_factory=list)

    @property
    def value_names(self) -> list[str]:
        """Of all the numbers that a user can set or estimate."""
        given = [item.name for item in self.calibration] + list(self.estimated)
        sizes = [f"stderr {name}" for name in self.shocks + self.observed]
        return list(dict.fromkeys([*self.parameters, *sizes, *(x for x in given if " " in x)]))

    def value_name(self, name: str, field: str) -> str:
        """A shock's name stands for its standard deviation."""
        known = self.value_names
        full = f"stderr {name}" if name in self.shocks else name
        if full not in known:
            message = Message(
                "The model has no parameter '{name}'. {hint}", name=name, hint=suggest(name, known)
            )
            raise InputError("bad-spec", message, field)
        if full in (item.name for item in self.steady_state):
            message = Message(
                "steady_state_model works out {name}, so a value would have no effect.", name=name
            )
            raise InputError("bad-spec", message, field)
        return full

    def values(self, overrides: Mapping[str, float]) -> dict[str, float]:
        """As if the overrides were written in the file, so what is derived from them follows."""
        known = dict(overrides)
        for item in self.calibration:
            if item.name not in overrides:
                known[item.name] = item.formula.number(known)
        return known

    def derived_from(self, sources: list[str]) -> dict[str, str]:
        """The values that the file works out from any of `sources`, each with one of them."""
        origin = {name: name for name in sources}
        for item in self.calibration:
            for read in names(item.formula.node):
                if read.name in origin:
                    origin.setdefault(item.name, origin[read.name])
        return {name: source for name, source in origin.items() if name != source}

    def pair(self, kind: str, first: Statement, second: Statement) -> str:
        for part in (first, second):
            if part.text in self.variables:
                raise part.unsupported(Message("A correlation between measurement errors"))
            if part.text not in self.shocks:
                raise _unknown_shock(part, self.shocks)
        if first.text == second.text:
            raise second.fault(Message("Name two different shocks."))
        both = " ".join(sorted([first.text, second.text], key=self.shocks.index))
        other = f"{'corr' if kind == 'cov' else 'cov'} {both}"
        if other in self.estimated or other in [item.name for item in self.calibration]:
            message = Message("This pair has both a covariance and a corr. Use corr throughout.")
            raise first.fault(message)
        return f"{kind} {both}"

    def stderr(self, part: Statement) -> str:
        known = self.shocks + self.variables
        if part.text not in known:
            raise _unknown_shock(part, known)
        return f"stderr {part.text}"


def _unknown_shock(part: Statement, known: list[str]) -> InputError:
    hint = suggest(part.text, known)
    return part.fault(Message("No shock is named '{name}'. {hint}", name=part.text, hint=hint))


def natural_bounds(name: str) -> tuple[float, float]:
    kind = name.partition(" ")[0] if " " in name else ""
    return {"stderr": (0.0, math.inf), "corr": (-1.0, 1.0)}.get(kind, (-math.inf, math.inf))
