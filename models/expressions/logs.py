"""Recognises an expression as a log or a log difference, so that forecasts can be turned back."""

from dataclasses import dataclass, replace

from models.expressions.tree import Binary, Call, Node, Number, Shift, names, walk


@dataclass(frozen=True)
class LogForm:
    """X = scale·log(level) if `lag` is 0, else X = scale·(log(level) − log(level(−lag)))."""

    scale: float
    lag: int
    source: Node | None = None
    """For a difference, the part of the expression that gives the level, if any does."""
    source_scale: float | None = None
    """`source` is source_scale·log(level); with None it is the level itself."""


def log_form(node: Node) -> LogForm | None:
    match node:
        case Binary("*", Number(factor), inner) | Binary("*", inner, Number(factor)):
            return _scaled(log_form(inner), factor)
        case Binary("/", inner, Number(divisor)) if divisor:
            return _scaled(log_form(inner), 1 / divisor)
        case Call("dlog", (level,)):
            return LogForm(1, 1, level)
        case Call("log", (Binary("/", level, earlier),)) if lag := _lag_between(level, earlier):
            return LogForm(1, lag, level)
        case Call("log", (level,)) if _is_level(level):
            return LogForm(1, 0)
        case Call("d", (inner,)):
            return _differenced(inner, 1)
        case Binary("-", inner, earlier) if lag := _lag_between(inner, earlier):
            return _differenced(inner, lag)
        case Binary("-", left, right) if not _columns(left) & _columns(right):
            # The log of a ratio. A sum is left alone: it is as likely an average as a product.
            return _common([left, right])
        case Call("coalesce", parts):
            return _common(list(parts))
        case Call("sa", (inner,)) | Shift(inner, _):
            return _common([inner])
        case _:
            return None


def _columns(node: Node) -> set[str]:
    return {name.name for name in names(node)}


def _is_level(node: Node) -> bool:
    """Not a growth factor, such as 1 + x/100 or a series over its own past."""
    parts = [part for part, _ in walk(node)]
    plus_constant = any(
        isinstance(part, Binary)
        and part.operator in "+-"
        and not (names(part.left) and names(part.right))
        for part in parts
    )
    changes = any(isinstance(part, Call) and part.function in ("d", "dlog") for part in parts)
    own_past = any(isinstance(part, Shift) for part in parts) and len(_columns(node)) < len(
        names(node)
    )
    return not (plus_constant or changes or own_past)


def _scaled(form: LogForm | None, factor: float) -> LogForm | None:
    return replace(form, scale=form.scale * factor) if form and factor else None


def _differenced(node: Node, lag: int) -> LogForm | None:
    form = log_form(node)
    return LogForm(form.scale, lag, node, form.scale) if form and form.lag == 0 else None


def _common(parts: list[Node]) -> LogForm | None:
    """The form that all parts share. No single part then gives the level."""
    forms = {form and (form.scale, form.lag) for form in map(log_form, parts)}
    shared = forms.pop()
    return LogForm(*shared) if shared and not forms else None


def _lag_between(node: Node, earlier: Node) -> int:
    """k if `earlier` is `node` lagged by k periods, else 0."""
    lag = _lag(node, earlier)
    return lag if isinstance(lag, int) and lag > 0 else 0


def _lag(node: Node, earlier: Node) -> int | str | None:
    """The lag between two nodes; 'any' for equal constants; None if they differ otherwise."""
    match node, earlier:
        case Number(a), Number(b):
            return "any" if a == b else None
        case _, Shift(operand, steps) if operand == node:
            return -steps
        case Shift(operand, steps), Shift(other, earlier_steps) if operand == other:
            return steps - earlier_steps
        case Binary(a, left, right), Binary(b, earlier_left, earlier_right) if a == b:
            pairs = [(left, earlier_left), (right, earlier_right)]
        case Call(a, ours), Call(b, theirs) if a == b and len(ours) == len(theirs):
            # Inside an aggregate, a lag counts months and not the model's periods.
            if a in ("mean", "sum", "last"):
                return None
            pairs = list(zip(ours, theirs, strict=True))
        case _:
            return None
    lags = {_lag(*pair) for pair in pairs} - {"any"}
    return (lags.pop() if len(lags) == 1 else None) if lags else "any"
