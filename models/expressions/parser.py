"""From text to a tree. Nothing here, or after it, runs the text as code."""

import math
from dataclasses import replace
from functools import cache
from importlib.resources import files

import numpy as np
from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from models.errors import InputError, suggest
from models.expressions.tree import (
    OPERATORS,
    Binary,
    Call,
    Name,
    Node,
    Number,
    Place,
    Shift,
    pointed,
    walk,
)
from models.messages import Message

MAX_LENGTH = 2000
MAX_DEPTH = 100
MAX_STEPS = 400

Functions = tuple[tuple[str, tuple[int, int]], ...]
"""A notation's functions, each with the fewest and the most arguments that it takes."""

_SERIES_FUNCTIONS = {
    "log": (1, 1),
    "exp": (1, 1),
    "d": (1, 1),
    "dlog": (1, 1),
    "ma": (2, 2),
    "sa": (1, 1),
    "coalesce": (2, 20),
    "mean": (1, 1),
    "last": (1, 1),
    "sum": (1, 1),
}
SERIES: Functions = tuple(_SERIES_FUNCTIONS.items())


class Fault(Exception):
    """What is wrong with a text, and where."""

    def __init__(self, message: str, place: Place) -> None:
        self.message, self.place = message, place


def _place(token: Token) -> Place:
    return token.start_pos or 0, token.end_pos or 0


def _whole_number(node: Node, least: int, what: str) -> int:
    if isinstance(node, Number) and node.value.is_integer() and least <= node.value <= MAX_STEPS:
        return int(node.value)
    message = Message(
        "{what} must be a whole number from {least} to {most}.",
        what=what,
        least=least,
        most=MAX_STEPS,
    )
    raise Fault(message, node.place)


@v_args(inline=True)
class _Builder(Transformer[Token, Node]):
    def __init__(self, functions: Functions, reserved: bool) -> None:
        super().__init__()
        self.functions, self.reserved = dict(functions), reserved

    def number(self, token: Token) -> Node:
        if not math.isfinite(float(token)):
            raise Fault("This number is too large.", _place(token))
        return Number(float(token), place=_place(token))

    def name(self, token: Token) -> Node:
        if token.startswith("@"):
            raise self._unknown_function(token)
        return Name(token.strip("`"), place=_place(token))

    def _unknown_function(self, name: Token) -> Fault:
        hint = suggest(name, self.functions)
        message = Message("Unknown function '{name}'. {hint}", name=name, hint=hint)
        return Fault(message, _place(name))

    def binary(self, left: Node, operator: Token, right: Node) -> Node:
        symbol = "^" if operator == "**" else str(operator)
        place = left.place[0], right.place[1]
        if isinstance(left, Number) and isinstance(right, Number):
            with np.errstate(all="ignore"):
                value = float(OPERATORS[symbol](left.value, right.value))
            if not math.isfinite(value):
                raise Fault("This has no finite value.", place)
            return Number(value, place=place)
        return Binary(symbol, left, right, place=place)

    def sign(self, operator: Token, operand: Node) -> Node:
        place = _place(operator)[0], operand.place[1]
        if operator == "+":
            return replace(operand, place=place)
        if isinstance(operand, Number):
            return Number(-operand.value, place=place)
        return Binary("*", Number(-1.0, place=_place(operator)), operand, place=place)

    def group(self, opening: Token, inner: Node, closing: Token) -> Node:
        return replace(inner, place=(_place(opening)[0], _place(closing)[1]))

    def shift(self, operand: Node, steps: Node, closing: Token) -> Node:
        count = _whole_number(steps, -MAX_STEPS, Message("A lag or lead"))
        return Shift(operand, count, place=(operand.place[0], _place(closing)[1]))

    def call(self, name: Token, *rest: Node | Token) -> Node:
        *given, closing = rest
        assert isinstance(closing, Token)
        arguments = tuple(node for node in given if not isinstance(node, Token))
        function, place = name.lower(), (_place(name)[0], _place(closing)[1])
        lone_number = len(arguments) == 1 and isinstance(arguments[0], Number)
        lone_number = lone_number and not (self.reserved and function in self.functions)
        if lone_number and function not in ("log", "exp"):
            return self.shift(self.name(name), arguments[0], closing)
        if function not in self.functions:
            raise self._unknown_function(name)
        only = arguments[0]
        if lone_number and isinstance(only, Number) and only.value < 0 and only.value.is_integer():
            message = Message(
                "This could be a lag. For a series named {name}, write `{name}`(-1).", name=name
            )
            raise Fault(message, place)
        fewest, most = self.functions[function]
        if not fewest <= len(arguments) <= most:
            wanted = Message("{first} to {last}", first=fewest, last=most)
            message = Message(
                "{function}() takes {wanted} argument(s), not {count}.",
                function=function,
                wanted=fewest if fewest == most else wanted,
                count=len(arguments),
            )
            raise Fault(message, place)
        if function in ("ma", "@movav"):
            _whole_number(arguments[1], 1, Message("The length of a moving average"))
        return Call(function, arguments, place=place)


@cache
def _parser(functions: Functions, reserved: bool) -> Lark:
    grammar = files("models.expressions").joinpath("grammar.lark").read_text("utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", transformer=_Builder(functions, reserved))


def parse(line: str, functions: Functions = SERIES, place: Place | None = None) -> Node:
    """Parses the line, or the part of it at `place`. Nodes and errors point into the whole line."""
    text = line if place is None else " " * place[0] + line[place[0] : place[1]]
    if len(text) > MAX_LENGTH:
        raise InputError(
            "bad-expression",
            Message("An expression has at most {max_length} characters.", max_length=MAX_LENGTH),
        )
    try:
        return tree_of(text, functions)
    except Fault as fault:
        raise pointed("bad-expression", fault.message, line, fault.place) from None


def tree_of(text: str, functions: Functions, reserved: bool = False) -> Node:
    """Raises `Fault`. In a `reserved` notation no series is named like a function, or quoted."""
    try:
        tree = _parser(functions, reserved).parse(text)
    except UnexpectedCharacters as error:
        hint = "" if reserved else Message(" Put a name that has it in backquotes.")
        at = error.pos_in_stream or 0
        message = Message("Unexpected character {character!r}.", character=error.char)
        raise Fault(message + hint, (at, at + 1)) from None
    except UnexpectedToken as error:
        raise _unexpected(error.token, text, reserved) from None
    assert isinstance(tree, Node)
    if max(depth for _, depth in walk(tree)) > MAX_DEPTH:
        message = Message("An expression nests at most {depth} deep.", depth=MAX_DEPTH)
        raise Fault(message, tree.place)
    return tree


def _unexpected(token: Token, text: str, reserved: bool) -> Fault:
    if token.type == "$END":
        unclosed = text.count("(") > text.count(")")
        message = (
            Message("A closing bracket is missing.")
            if unclosed
            else Message("The expression ends too soon.")
        )
        return Fault(message, (len(text), len(text) + 1))
    message = Message("Unexpected '{token}'.", token=token)
    if token.type in ("NAME", "NUMBER", "QUOTED", "OPEN"):
        message += (
            Message(" Put an operator before it, or end the statement before it.")
            if reserved
            else Message(" Put an operator before it, or put a name with spaces in backquotes.")
        )
    return Fault(message, _place(token))
