"""Works out which months of its columns an expression reads, to follow a holiday through it."""

from collections import defaultdict
from collections.abc import Collection

from models.expressions.tree import Call, Name, Node, Number, Shift, children
from models.lunar_new_year import UNFILTERED, Filter

_DIFFERENCE: Filter = ((-1, -1.0), (0, 1.0))


def filters_of(node: Node, columns: Collection[str]) -> list[Filter]:
    """The distinct linear filters through which these columns reach the expression's value.

    Arithmetic and logs keep a month's effect in that month, and an inner `sa()` has removed it.
    """
    match node:
        case Name(name):
            return [UNFILTERED] if name in columns else []
        case Call("sa", _):
            return []
        case Shift(_, steps):
            own: Filter = ((steps, 1.0),)
        case Call("d" | "dlog", _):
            own = _DIFFERENCE
        case Call("ma", (_, Number(length))):
            own = tuple((-lag, 1 / length) for lag in range(int(length)))
        case _:
            own = UNFILTERED
    inner = (found for child in children(node) for found in filters_of(child, columns))
    return list(dict.fromkeys(_composed(own, found) for found in inner))


def _composed(outer: Filter, inner: Filter) -> Filter:
    weights: dict[int, float] = defaultdict(float)
    for outer_shift, outer_weight in outer:
        for inner_shift, inner_weight in inner:
            weights[outer_shift + inner_shift] += outer_weight * inner_weight
    return tuple(sorted(weights.items()))
