"""Keeps an observable's meaning when new parameters move the steady state that it is measured from.

`R_obs = log(R/R_bar)` rests at zero whatever R_bar is, but the interest rate that it stands for
does not.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.dsge.economy import Economy, Solved
from models.dsge.observables import are_standard
from models.dsge.solution import linearised
from models.errors import listing
from models.messages import Message
from models.results import Check


def rebased(economy: Economy, values: Floats, old: Solved, new: Solved) -> Solved:
    """`new`, the solution at `values`, with the standard observables measured as in `old`."""
    if not are_standard(economy.model.file.observed):
        return new
    steady = new.steady.copy()
    steady[new.observed] += _hidden_moves(economy, values, old, new)
    return replace(new, steady=steady)


def unmeasured(economy: Economy, values: Floats, old: Solved, new: Solved) -> Iterator[Check]:
    """Only its author knows whether any other observable is a level, or a gap that should close."""
    observed = economy.model.file.observed
    if not are_standard(observed) and (moves := _hidden_moves(economy, values, old, new)).any():
        moved = {name: move for name, move in zip(observed, moves, strict=True) if move}
        message = Message(
            "These are measured from a steady state that the change moves, and their paths "
            "leave that move out: {moves}.",
            moves=listing(
                Message("{name} ({move:+.3g})", name=k, move=x) for k, x in moved.items()
            ),
        )
        advice = Message("If the data are levels, not gaps, define these as levels in the model.")
        yield Check.warning("scenario_levels", message, advice, series=moved)


def _hidden_moves(economy: Economy, values: Floats, old: Solved, new: Solved) -> Floats:
    """For an observable that stays put and only one equation has: what the rest of that moves."""
    model = economy.model
    shift = (new.steady - old.steady)[: new.measured]
    dated = np.concatenate([np.arange(model.size), model.lagged, model.forward])
    matrix = linearised(model, values, new.steady[: new.measured])[1][:, : len(dated)]
    terms = matrix * np.append(shift, 0)[model.sources[dated]]
    moves = np.zeros(new.observables)
    for at, column in enumerate(economy.rows[new.observed]):
        rows = np.nonzero(matrix[:, dated == column])[0]
        if len(rows) == 1 and matrix[rows[0], column] and abs(shift[column]) < 1e-10:
            moves[at] = -terms[rows[0]].sum() / matrix[rows[0], column]
    return np.where(np.abs(moves) > 1e-8, moves, 0)
