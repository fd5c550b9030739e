"""Turns linear equations, written as in the papers, into a state-space form."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from models.arrays import Floats, Mask
from models.expressions.parser import parse
from models.expressions.program import Program
from models.expressions.tree import OPERATORS, Binary, Name, Node, Number, Shift, names

Term = tuple[str, int]
"""A variable and its shift."""
Form = dict[tuple[Term, ...], Node]
"""Products of variables, each with a coefficient made of parameters. () is the constant."""

_ZERO, _ONE = Number(0.0), Number(1.0)


@dataclass(frozen=True)
class Declaration:
    """Each text has one equation a line. A name is a parameter unless it is one of these:

    - a state, on the left of an equation in `states`. Lagged states are added as they are needed;
    - one of `data`, or a definition, which may be lagged as a whole;
    - a standard normal shock: `e_...` to a trend, or a passing `u_...`, which outliers scale.

    An `observed` equation explains the first data on its left. Its noise may depend on data.
    """

    data: Sequence[str]
    states: str
    observed: str
    readouts: str
    """What to report: any linear function of states and data."""
    definitions: str = ""

    @cached_property
    def layout(self) -> "Layout":
        return _Compiler(self).layout()


@dataclass(frozen=True)
class Matrices:
    """Arrays whose entries are functions of the parameters, all computed in one call."""

    program: Program
    parts: list[tuple[slice, tuple[int, ...]]]

    @classmethod
    def of(cls, arrays: Sequence[np.ndarray], parameters: Sequence[str]) -> "Matrices":
        ends = np.cumsum([array.size for array in arrays]).tolist()
        parts = [(slice(end - x.size, end), x.shape) for end, x in zip(ends, arrays, strict=True)]
        return cls(
            Program.of([node for x in arrays for node in x.flat], [*map(Name, parameters)]), parts
        )

    def __call__(self, values: Floats) -> list[Floats]:
        """For each row of parameter values: so every array gains a leading axis."""
        flat, count = self.program(values), len(values)
        return [
            np.ascontiguousarray(flat[:, at]).reshape(count, *shape) for at, shape in self.parts
        ]


@dataclass(frozen=True)
class Layout:
    parameters: list[str]
    states: list[Term]
    observed: list[Term]
    readouts: list[str]
    regressors: list[Term]
    """The data that equations read. Coefficient matrices have a last row more, for the constant."""
    needs: Mask
    """By regressor, and by observed equation and then readout: whether it is read."""
    passing_shocks: Mask
    for_likelihood: Matrices
    """Transition, shock covariances, loading, and the coefficients of offsets and of noise s.d."""
    for_reading: Matrices
    """Impact, the readouts' loading, and the coefficients of their offsets."""


def _join(operator: str, left: Node, right: Node) -> Node:
    if isinstance(left, Number) and isinstance(right, Number):
        return Number(float(OPERATORS[operator](left.value, right.value)))
    if operator == "*" and _ZERO in (left, right):
        return _ZERO
    neutral = {"+": _ZERO, "*": _ONE}.get(operator)
    return right if left == neutral else left if right == neutral else Binary(operator, left, right)


def _single(term: Term, coefficient: Node = _ONE) -> Form:
    return {(term,): coefficient}


def _sum(*forms: Form) -> Form:
    total: Form = {}
    for form in forms:
        for key, coefficient in form.items():
            total[key] = _join("+", total.get(key, _ZERO), coefficient)
    return {key: coefficient for key, coefficient in total.items() if coefficient != _ZERO}


def _product(left: Form, right: Form) -> Form:
    pairs = ((a, x, b, y) for a, x in left.items() for b, y in right.items())
    return _sum(*({tuple(sorted(a + b)): _join("*", x, y)} for a, x, b, y in pairs))


def _equations(text: str) -> list[tuple[str, Node]]:
    """A line that starts with a sign continues the one before."""
    lines: list[str] = []
    for line in filter(None, map(str.strip, text.splitlines())):
        lines.append(lines.pop() + line if line[0] in "+-" else line)
    return [(left.strip(), parse(right)) for left, right in (line.split("=") for line in lines)]


def _is_shock(name: str) -> bool:
    return name.startswith(("e_", "u_"))


class _Compiler:
    def __init__(self, declaration: Declaration) -> None:
        self.declaration, self.data = declaration, set(declaration.data)
        self.definitions = dict(_equations(declaration.definitions))
        self.equations = dict(_equations(declaration.states))

    def expand(self, node: Node, shift: int = 0) -> Form:
        match node:
            case Name(name) if name in self.definitions:
                return self.expand(self.definitions[name], shift)
            case Name(name) if name in self.data or name in self.equations or _is_shock(name):
                return _single((name, shift))
            case Name() | Number():
                return {(): node}
            case Shift(operand, steps):
                return self.expand(operand, shift + steps)
            case Binary("+", left, right):
                return _sum(self.expand(left, shift), self.expand(right, shift))
            case Binary("-", left, right):
                return self.expand(Binary("+", left, Binary("*", Number(-1), right)), shift)
            case Binary("*", left, right):
                return _product(self.expand(left, shift), self.expand(right, shift))
            case Binary("/", left, right) if list(divisor := self.expand(right)) == [()]:
                return _product(self.expand(left, shift), {(): _join("/", _ONE, divisor[()])})
            case _:
                raise ValueError(f"{node} is not linear")

    def motions(self) -> dict[str, Form]:
        """A state on the right in the same period is replaced by its own, earlier, equation."""
        solved: dict[str, Form] = {}
        for state, right in self.equations.items():
            solved[state] = _sum(
                *(
                    _product({(): x}, solved[name])
                    if name in self.equations and shift == 0
                    else _single((name, shift), x)
                    for ((name, shift),), x in self.expand(right).items()
                )
            )
        return solved

    def measurements(self) -> dict[Term, Form]:
        found = {}
        for left, right in _equations(self.declaration.observed):
            (term,) = next(k for k in self.expand(parse(left)) if k and k[0][0] in self.data)
            found[term] = self.expand(Binary("-", right, parse(left)))
            if found[term].pop((term,)) != Number(-1):
                raise ValueError(f"{term} must enter {left} with a coefficient of 1")
        return found

    def layout(self) -> Layout:
        motions, measurements = self.motions(), self.measurements()
        readouts = {name: self.expand(x) for name, x in _equations(self.declaration.readouts)}
        rows = [*measurements.values(), *readouts.values()]
        moving = [term for form in motions.values() for key in form for term in key]
        read = [term for form in rows for key in form for term in key]
        held = [*read, *((name, shift + 1) for name, shift in moving)]
        states = [
            (state, -lag)
            for state in motions
            for lag in range(1 + max([0, *(-shift for name, shift in held if name == state)]))
        ]
        shocks = list(dict.fromkeys(term for term in moving if _is_shock(term[0])))
        regressors = list(dict.fromkeys(term for term in read if term[0] in self.data))

        def table(forms: Sequence[Form], keys: Sequence[tuple[Term, ...]]) -> np.ndarray:
            """Entries are taken out of the forms, so any left at the end had no place."""
            entries = [[form.pop(key, _ZERO) for key in keys] for form in forms]
            return np.array(entries, dtype=object).reshape(len(forms), len(keys))

        needs = np.array([[any(x in key for key in form) for form in rows] for x in regressors])
        laws = [motions[s] if lag == 0 else _single((s, lag)) for s, lag in states]
        transition = table(laws, [((state, lag - 1),) for state, lag in states])
        impact = table(laws, [(shock,) for shock in shocks])
        factors: list[tuple[Term, ...]] = [*((term,) for term in regressors), ()]
        loading, offsets = table(rows, [(state,) for state in states]), table(rows, factors).T
        count = len(measurements)
        noises = [
            {tuple(t for t in key if not _is_shock(t[0])): x for key, x in form.items()}
            for form in rows[:count]
        ]
        noise = table(noises, factors).T
        noise_shocks = [{t for key in form for t in key if t[0] not in self.data} for form in rows]
        if any([*laws, *noises, *rows[count:]]) or any(len(found) > 1 for found in noise_shocks):
            raise ValueError("The declaration has terms that a state-space form cannot hold")

        passing = np.array([name.startswith("u_") for name, _ in shocks], dtype=bool)
        covariances = np.array([_outer(impact[:, ~passing]), _outer(impact[:, passing])])
        likelihood = [transition, covariances, loading[:count], offsets[:, :count], noise]
        reading = [impact, loading[count:], offsets[:, count:]]
        nodes = [node for array in (*reading, *likelihood) for node in array.flat]
        parameters = list(dict.fromkeys(name.name for node in nodes for name in names(node)))
        return Layout(
            parameters,
            states,
            list(measurements),
            list(readouts),
            regressors,
            needs.reshape(len(regressors), len(rows)).astype(bool),
            passing,
            Matrices.of(likelihood, parameters),
            Matrices.of(reading, parameters),
        )


def _outer(matrix: np.ndarray) -> list[list[Node]]:
    def inner(left: Sequence[Node], right: Sequence[Node]) -> Node:
        products: list[Node] = [_join("*", x, y) for x, y in zip(left, right, strict=True)]
        return reduce(
            lambda total, term: _join("+", total, term), products, _join("+", _ZERO, _ZERO)
        )

    return [[inner(row, other) for other in matrix] for row in matrix]
