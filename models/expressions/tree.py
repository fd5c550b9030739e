"""The expression tree. Two trees are equal when they say the same, wherever they were written."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from models.errors import InputError
from models.messages import Message

OPERATORS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}

Place = tuple[int, int]
"""Where a node starts and ends in its text."""


@dataclass(frozen=True)
class _Placed:
    place: Place = field(default=(0, 0), compare=False, kw_only=True)


@dataclass(frozen=True)
class Number(_Placed):
    value: float


@dataclass(frozen=True)
class Name(_Placed):
    name: str


@dataclass(frozen=True)
class Shift(_Placed):
    """`operand(steps)`: negative steps are lags."""

    operand: "Node"
    steps: int


@dataclass(frozen=True)
class Binary(_Placed):
    operator: str
    left: "Node"
    right: "Node"


@dataclass(frozen=True)
class Call(_Placed):
    function: str
    arguments: tuple["Node", ...]


Node = Number | Name | Shift | Binary | Call


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Shift():
            return (node.operand,)
        case Binary():
            return (node.left, node.right)
        case Call():
            return node.arguments
        case _:
            return ()


def walk(node: Node) -> Iterator[tuple[Node, int]]:
    """Every node with its depth, left to right, without recursion."""
    pending = [(node, 1)]
    while pending:
        node, depth = pending.pop()
        yield node, depth
        pending.extend((child, depth + 1) for child in reversed(children(node)))


def names(node: Node) -> list[Name]:
    return [part for part, _ in walk(node) if isinstance(part, Name)]


def splices(node: Node) -> bool:
    """Whether the expression joins series end to end, with `coalesce`."""
    return any(isinstance(part, Call) and part.function == "coalesce" for part, _ in walk(node))


def pointed(code: str, message: str, text: str, place: Place) -> InputError:
    """An error that shows the text, with carets under the fault."""
    if len(message) > 1000:
        # It quotes something far too long to be a name.
        message = Message("{start} … {end}", start=message[:200], end=message[-200:])
    start, end = place
    begin = max(start - 60, 0)
    shown = "".join(c if c.isprintable() else " " for c in text[begin : start + 80])
    carets = " " * (start - begin) + "^" * max(min(end - start, 80), 1)
    return InputError(
        code,
        Message(
            "{message}\nAt column {column}:\n  {shown}\n  {carets}",
            message=message,
            column=start + 1,
            shown=shown,
            carets=carets,
        ),
    )
