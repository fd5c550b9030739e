"""Trees lowered to a flat list of instructions, which one cached kernel runs.

So a model that is new, or newly edited, never waits for a compiler.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.compiling import kernel
from models.expressions.tree import Binary, Name, Node, Number

_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER = range(5)
_CODES = {"+": _ADD, "-": _SUBTRACT, "*": _MULTIPLY, "/": _DIVIDE, "^": _POWER}


@dataclass(frozen=True)
class Program:
    """Registers hold the inputs, then constants and the results of instructions."""

    registers: Floats
    instructions: Ints
    """Rows of: operation, the register written, and the two read."""
    outputs: Ints

    @classmethod
    def of(cls, nodes: Sequence[Node], inputs: Sequence[str]) -> "Program":
        """A part that several trees share is computed once."""
        places: dict[Node, int] = {Name(name): index for index, name in enumerate(inputs)}
        registers, instructions = [0.0] * len(inputs), []

        def lower(node: Node) -> int:
            if node not in places:
                if isinstance(node, Binary):
                    left, right = lower(node.left), lower(node.right)
                    instructions.append((_CODES[node.operator], len(registers), left, right))
                elif not isinstance(node, Number):
                    raise ValueError(f"{node} is not arithmetic on the inputs")
                places[node] = len(registers)
                registers.append(node.value if isinstance(node, Number) else 0.0)
            return places[node]

        outputs = np.array([lower(node) for node in nodes], dtype=np.int64)
        return cls(np.array(registers), np.array(instructions, np.int64).reshape(-1, 4), outputs)

    def __call__(self, inputs: Floats) -> Floats:
        """A row of outputs for each row of inputs."""
        return _run(self.registers, self.instructions, self.outputs, inputs)


@kernel
def _run(constants: Floats, instructions: Ints, outputs: Ints, inputs: Floats) -> Floats:
    registers, results = constants.copy(), np.empty((len(inputs), len(outputs)))
    for row in range(len(inputs)):
        for index in range(inputs.shape[1]):
            registers[index] = inputs[row, index]
        for step in range(len(instructions)):
            operation = instructions[step, 0]
            x, y = registers[instructions[step, 2]], registers[instructions[step, 3]]
            if operation == _ADD:
                value = x + y
            elif operation == _SUBTRACT:
                value = x - y
            elif operation == _MULTIPLY:
                value = x * y
            elif operation == _DIVIDE:
                value = x / y
            else:
                value = x**y
            registers[instructions[step, 1]] = value
        for index in range(len(outputs)):
            results[row, index] = registers[outputs[index]]
    return results
