"""Trees lowered to a flat list of instructions, which one cached kernel runs.

So a model that is new, or newly edited, never waits for a compiler. Each register is a row of
lanes, and an instruction works on all of them: parameter vectors, periods or replications.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.compiling import kernel
from models.expressions.tree import Binary, Call, Name, Node, Number, Shift

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LOG, EXP, ERF = range(8)
_CODES = {
    "+": ADD,
    "-": SUBTRACT,
    "*": MULTIPLY,
    "/": DIVIDE,
    "^": POWER,
    "log": LOG,
    "exp": EXP,
    "erf": ERF,
}

Instruction = tuple[int, int, int, int]
"""The operation, the register written, and the two read."""


class Registers:
    """Hands out registers: the inputs first, and then constants and results as they are needed."""

    def __init__(self, inputs: Sequence[Node]) -> None:
        self.initial = [0.0] * len(inputs)
        self._leaves: dict[Node, int] = {node: index for index, node in enumerate(inputs)}

    def leaf(self, node: Node) -> int:
        if node not in self._leaves:
            if not isinstance(node, Number):
                raise ValueError(f"{node} is not an input")
            self._leaves[node] = self._new(node.value)
        return self._leaves[node]

    def operate(
        self,
        operation: str,
        operands: Sequence[int],
        code: list[Instruction],
        done: dict[Hashable, int],
    ) -> int:
        """The register of the result. What `done` already holds is not computed again."""
        key = (operation, *operands)
        if key not in done:
            done[key] = self._new(0.0)
            code.append((_CODES[operation], done[key], operands[0], operands[-1]))
        return done[key]

    def _new(self, value: float) -> int:
        self.initial.append(value)
        return len(self.initial) - 1


def operation_of(node: Node) -> tuple[str, tuple[Node, ...]] | None:
    match node:
        case Binary(operator, left, right):
            return operator, (left, right)
        case Call(function, arguments):
            return function, arguments
        case Name() | Number() | Shift():
            return None


def as_array(code: Sequence[Instruction]) -> Ints:
    return np.array(code, dtype=np.int64).reshape(-1, 4)


@dataclass(frozen=True)
class Program:
    initial: Floats
    instructions: Ints
    outputs: Ints

    @classmethod
    def of(cls, nodes: Sequence[Node], inputs: Sequence[Node]) -> "Program":
        registers = Registers(inputs)
        code: list[Instruction] = []
        done: dict[Hashable, int] = {}

        def lower(node: Node) -> int:
            if (found := operation_of(node)) is None:
                return registers.leaf(node)
            return registers.operate(found[0], [lower(x) for x in found[1]], code, done)

        outputs = np.array([lower(node) for node in nodes], dtype=np.int64)
        return cls(np.array(registers.initial), as_array(code), outputs)

    def __call__(self, inputs: Floats) -> Floats:
        """A row of outputs for each row of inputs."""
        return _run(self.initial, self.instructions, self.outputs, np.ascontiguousarray(inputs))


@kernel
def execute(instructions: Ints, start: int, stop: int, registers: Floats) -> None:
    lanes = registers.shape[1]
    for step in range(np.uint64(start), np.uint64(stop)):
        operation, to = instructions[step, 0], np.uint64(instructions[step, 1])
        a, b = np.uint64(instructions[step, 2]), np.uint64(instructions[step, 3])
        if operation == MULTIPLY:
            for lane in range(lanes):
                registers[to, lane] = registers[a, lane] * registers[b, lane]
        elif operation == ADD:
            for lane in range(lanes):
                registers[to, lane] = registers[a, lane] + registers[b, lane]
        elif operation == SUBTRACT:
            for lane in range(lanes):
                registers[to, lane] = registers[a, lane] - registers[b, lane]
        elif operation == DIVIDE:
            for lane in range(lanes):
                registers[to, lane] = registers[a, lane] / registers[b, lane]
        elif operation == LOG:
            for lane in range(lanes):
                # Minus infinity for zero could be turned back into a number by what follows.
                value = registers[a, lane]
                registers[to, lane] = np.log(value) if value > 0 else np.nan
        elif operation == EXP:
            for lane in range(lanes):
                registers[to, lane] = np.exp(registers[a, lane])
        elif operation == ERF:
            for lane in range(lanes):
                registers[to, lane] = math.erf(registers[a, lane])
        else:
            for lane in range(lanes):
                registers[to, lane] = registers[a, lane] ** registers[b, lane]


@kernel
def _run(initial: Floats, instructions: Ints, outputs: Ints, inputs: Floats) -> Floats:
    lanes, given = inputs.shape
    registers, results = np.empty((len(initial), lanes)), np.empty((lanes, len(outputs)))
    for index in range(len(initial)):
        for lane in range(lanes):
            registers[index, lane] = inputs[lane, index] if index < given else initial[index]
    execute(instructions, 0, len(instructions), registers)
    for lane in range(lanes):
        for index in range(len(outputs)):
            results[lane, index] = registers[outputs[index], lane]
    return results
