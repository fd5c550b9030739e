"""The expressions of a .mod file: read, differentiated exactly, and lowered to instructions."""

import math
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from models.dsge.statements import NAME, Statement
from models.errors import InputError, suggest
from models.expressions.parser import Fault, Functions, tree_of
from models.expressions.program import Instruction, Program, Registers, as_array
from models.expressions.tree import OPERATORS, Binary, Call, Name, Node, Number, Shift
from models.messages import Message

MAX_OPERATIONS = 1_000_000

_ONE_ARGUMENT = ("exp", "log", "ln", "log10", "sqrt", "erf", "steady_state")
FUNCTIONS: Functions = (
    *((name, (1, 1)) for name in _ONE_ARGUMENT),
    ("normcdf", (1, 3)),
    ("normpdf", (1, 3)),
)
_UNSUPPORTED = re.compile(
    r"\b(abs|sign|min|max|cbrt|a?(sin|cos|tan)h?|erfc|expectation|diff|adl)(?=\s*\((?!\s*[+-]?\d+\s*\)))"
    r"|\bexpectation(?=\s*\()|[<>!]=?|==|\*\*|`",
    re.I,
)
_EXPONENT = re.compile(rf"\^[\s+-]*(?:{NAME}|[\d.]+(?:[eE][+-]?\d+)?)?\s*")
_NUMERIC: dict[str, Callable[..., float]] = {
    **OPERATORS,
    "log": lambda x: math.log(x) if x > 0 else math.nan,
    "exp": np.exp,
    "erf": math.erf,
}


@dataclass(frozen=True)
class Formula:
    node: Node
    statement: Statement

    @classmethod
    def of(cls, statement: Statement) -> "Formula":
        if found := _UNSUPPORTED.search(statement.bare):
            raise statement.unsupported(f"'{found.group()}'", place=found.span())
        _refuse_power_towers(statement)
        try:
            return cls(tree_of(statement.text, FUNCTIONS, reserved=True), statement)
        except Fault as fault:
            raise statement.fault(fault.message, fault.place) from None

    def fault(self, message: str, node: Node) -> InputError:
        return self.statement.fault(message, node.place)

    def number(self, known: Mapping[str, float]) -> float:
        """The value of a formula that reads only `known` numbers."""
        value = Tape(0).value(self, known)
        assert isinstance(value, float)
        if not math.isfinite(value):
            raise self.fault(Message("This has no finite value."), self.node)
        return value


def _refuse_power_towers(statement: Statement) -> None:
    """MATLAB reads a^b^c from the left, and mathematics from the right."""
    text, opened, ends = statement.bare, [], {}
    for bracket in re.finditer(r"[()]", text):
        if bracket.group() == "(":
            opened.append(bracket.start())
        elif opened:
            ends[opened.pop()] = bracket.end()
    for found in _EXPONENT.finditer(text):
        at = found.end()
        while at in ends:
            at = ends[at]
        if text[at:].lstrip().startswith("^"):
            message = Message("a^b^c is ambiguous. Write (a^b)^c or a^(b^c).")
            raise statement.fault(message, (found.start(), at + 1))


@dataclass(frozen=True)
class Register:
    index: int


Value = float | Register
Cell = tuple[str, int | None]
"""A variable and its lead, or None for its steady state."""


@dataclass(frozen=True)
class Dual:
    """A value, with its derivatives."""

    value: Value
    slopes: Mapping[Cell, Value] = field(default_factory=dict)
    is_linear: bool = True


Lookup = Callable[[Name, int], Dual]
"""Takes a name and its lead."""


class Tape:
    """Records arithmetic on registers. What is known already is worked out, or left out."""

    def __init__(self, inputs: int) -> None:
        self.inputs = [Register(index) for index in range(inputs)]
        self._registers = Registers([Name(str(index)) for index in range(inputs)])
        self._code: list[Instruction] = []
        self._done: dict[Hashable, int] = {}
        self._asked = 0

    def __call__(self, operation: str, *operands: Value) -> Value:
        self._asked += 1
        if self._asked > MAX_OPERATIONS:
            message = Message(
                "A model and its derivatives take at most {limit:,} operations.",
                limit=MAX_OPERATIONS,
            )
            raise InputError("bad-model", message, "model")
        if all(isinstance(operand, float) for operand in operands):
            with np.errstate(all="ignore"):
                return float(_NUMERIC[operation](*operands))
        match operation, *operands:
            case ("*", 0.0, _) | ("*", _, 0.0) | ("/", 0.0, _):
                return 0.0
            case ("+", 0.0, _) | ("*", 1.0, _):
                return operands[1]
            case ("+" | "-", _, 0.0) | ("*" | "/" | "^", _, 1.0):
                return operands[0]
        read = [self._index(operand) for operand in operands]
        return Register(self._registers.operate(operation, read, self._code, self._done))

    def program(self, outputs: Sequence[Value]) -> Program:
        indices = np.array([self._index(value) for value in outputs], dtype=np.int64)
        return Program(np.array(self._registers.initial), as_array(self._code), indices)

    def value(self, formula: Formula, known: Mapping[str, Value]) -> Value:
        """Of a formula outside the model block."""

        def lookup(name: Name, lead: int) -> Dual:
            if name.name not in known:
                message = Message(
                    "'{name}' has no value here. {hint}",
                    name=name.name,
                    hint=suggest(name.name, known),
                )
                raise formula.fault(message, name)
            if lead:
                raise formula.fault(Message("Leads and lags belong in the model block."), name)
            return Dual(known[name.name])

        return self.dual(formula, lookup).value

    def dual(self, formula: Formula, lookup: Lookup) -> Dual:
        def lower(node: Node) -> Dual:
            match node:
                case Number(value):
                    return Dual(value)
                case Name():
                    return lookup(node, 0)
                case Shift(Name() as name, steps):
                    return lookup(name, steps)
                case Shift():
                    message = Message("Only a variable has a lead or lag. Is a * missing?")
                    raise formula.fault(message, node)
                case Binary(operator, left, right):
                    return self.binary(operator, lower(left), lower(right))
                case Call(function, arguments):
                    if len(arguments) == 2:
                        message = Message("{function}() takes 1 or 3 arguments.", function=function)
                        raise formula.fault(message, node)
                    return self._call(function, *map(lower, arguments))

        return lower(formula.node)

    def binary(self, operator: str, a: Dual, b: Dual) -> Dual:
        value = self(operator, a.value, b.value)
        by_a: Value = 1.0
        by_b: Value = 1.0 if operator == "+" else -1.0
        linear = operator in "+-"
        if operator == "*":
            by_a, by_b, linear = b.value, a.value, not (_moves(a) and _moves(b))
        elif operator == "/":
            by_a, linear = self("/", 1.0, b.value) if a.slopes else 0.0, not _moves(b)
            by_b = self("/", self("*", -1.0, value), b.value) if b.slopes else 0.0
        elif operator == "^":
            if a.slopes:
                by_a = self("*", b.value, self("^", a.value, self("-", b.value, 1.0)))
            by_b = self("*", value, self("log", a.value)) if b.slopes else 0.0
        return self._chain(value, linear, (a, by_a), (b, by_b))

    def _call(self, function: str, x: Dual, *others: Dual) -> Dual:
        match function:
            case "log" | "ln":
                slope = self("/", 1.0, x.value) if x.slopes else 0.0
                return self._chain(self("log", x.value), False, (x, slope))
            case "exp":
                return self._chain(self("exp", x.value), False, (x, self("exp", x.value)))
            case "erf":
                bell = self("exp", self("*", -1.0, self("*", x.value, x.value)))
                slope = self("*", 2 / math.sqrt(math.pi), bell)
                return self._chain(self("erf", x.value), False, (x, slope))
            case "log10":
                return self.binary("/", self._call("log", x), Dual(math.log(10)))
            case "sqrt":
                return self.binary("^", x, Dual(0.5))
            case "steady_state":
                slopes: dict[Cell, Value] = {}
                for (name, _), slope in x.slopes.items():
                    slopes[name, None] = self("+", slopes.get((name, None), 0.0), slope)
                return Dual(x.value, slopes)
        mean, sd = others or (Dual(0.0), Dual(1.0))
        width = self.binary("*", sd, Dual(math.sqrt(2)))
        z = self.binary("/", self.binary("-", x, mean), width)
        if function == "normcdf":
            return self.binary("/", self.binary("+", self._call("erf", z), Dual(1.0)), Dual(2.0))
        exponent = self.binary("-", Dual(-math.log(math.pi) / 2), self.binary("*", z, z))
        return self.binary("/", self._call("exp", exponent), width)

    def _chain(self, value: Value, linear: bool, *operands: tuple[Dual, Value]) -> Dual:
        slopes: dict[Cell, Value] = {}
        for operand, outer in operands:
            for cell, inner in operand.slopes.items():
                slopes[cell] = self("+", slopes.get(cell, 0.0), self("*", outer, inner))
        return Dual(
            value, slopes, all(x.is_linear and (linear or not _moves(x)) for x, _ in operands)
        )

    def _index(self, value: Value) -> int:
        return value.index if isinstance(value, Register) else self._registers.leaf(Number(value))


def _moves(dual: Dual) -> bool:
    return any(lead is not None for _, lead in dual.slopes)
