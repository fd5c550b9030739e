"""The first-order solution: by QZ, which can explain a failure, or quickly from a nearby one."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Mask
from models.dsge import doubling
from models.dsge.model import Model
from models.dsge.steady import steady_state
from models.errors import NumericalError, listing
from models.messages import Message

UNIT_ROOT = 1e-6


@dataclass(frozen=True)
class Solution:
    """x[t] = transition @ s[t-1] + impact @ e[t], in deviations from `steady`."""

    steady: Floats
    transition: Floats
    impact: Floats
    """Of shocks in their own units."""


def solve(model: Model, values: Floats) -> Solution:
    """Raises `NumericalError`, with the cause, unless there is a unique stationary solution."""
    steady, matrix = linearised(model, values, None)
    return _by_qz(model, steady, matrix)


def solve_near(model: Model, values: Floats, near: Solution) -> Solution | None:
    """None if there is no unique stationary solution."""
    try:
        steady, matrix = linearised(model, values, near.steady)
        guess = near.transition[model.forward]
        outcome, rule = doubling.solve(matrix, model.lagged, model.forward, guess)
        if outcome == doubling.DOUBTFUL:
            return _by_qz(model, steady, matrix)
    except NumericalError:
        return None
    states = len(model.lagged)
    return (
        Solution(steady, rule[:, :states], rule[:, states:]) if outcome == doubling.SOLVED else None
    )


def linearised(model: Model, values: Floats, near: Floats | None) -> tuple[Floats, Floats]:
    """The steady state, and the matrix of `Model`."""
    steady, derivatives = steady_state(model, values, near)
    cells = np.zeros(model.size * model.width + 1)
    cells[model.dynamic_cells] = derivatives
    return steady, cells[:-1].reshape(model.size, model.width)


@dataclass(frozen=True)
class Roots:
    moduli: Floats
    """As Dynare counts them: one for each lagged and each forward variable, smallest first."""
    basis: Floats
    """Schur vectors of [s[t-1]; x[t]], the stable ones first."""

    @classmethod
    def of(cls, model: Model, values: Floats) -> "Roots":
        return _roots(model, linearised(model, values, None)[1])


def _blocks(model: Model, matrix: Floats) -> list[Floats]:
    scaled = matrix / np.abs(matrix).max(axis=1, keepdims=True)
    return np.hsplit(scaled, np.cumsum([model.size, len(model.lagged), len(model.forward)]))


def _equations(model: Model, rows: Mask | np.bool) -> Message:
    return listing(model.titles[row] for row in np.flatnonzero(rows))


def _roots(model: Model, matrix: Floats) -> Roots:
    from scipy.linalg import ordqz

    if (undefined := ~np.isfinite(matrix).all(axis=1)).any():
        message = Message(
            "The derivatives are undefined at the steady state, in {equations}.",
            equations=_equations(model, undefined),
        )
        raise NumericalError("no-solution", message)
    if (empty := ~matrix.any(axis=1)).any():
        message = Message(
            "No variable has any effect at the steady state, in {equations}.",
            equations=_equations(model, empty),
        )
        raise NumericalError("no-solution", message)
    now, lags, leads, _ = _blocks(model, matrix)
    size, states = model.size, len(model.lagged)
    identity = np.eye(size)
    ahead = np.zeros((states + size, states + size))
    ahead[:states, :states], ahead[states:, states + model.forward] = np.eye(states), leads
    behind = np.block([[np.zeros((states, states)), identity[model.lagged]], [-lags, -now]])
    turn = np.exp(1j)
    polynomial = now + turn * leads @ identity[model.forward] + lags @ identity[model.lagged] / turn
    _refuse_dependent(model, polynomial)
    try:
        *_, top, bottom, _, basis = ordqz(
            behind, ahead, lambda a, b: np.abs(a) < (1 + UNIT_ROOT) * np.abs(b)
        )
    except (ValueError, np.linalg.LinAlgError):
        message = Message("The model is too badly scaled for its roots to be sorted.")
        raise NumericalError("no-solution", message) from None
    with np.errstate(divide="ignore", over="ignore"):
        moduli = np.sort(np.abs(top) / np.abs(bottom))
    return Roots(moduli[: states + len(model.forward)], basis)


def _refuse_dependent(model: Model, polynomial: Floats) -> None:
    """`polynomial` is the model's at a number that is no root of any but a singular model."""
    left, sizes, _ = np.linalg.svd(polynomial / np.maximum(np.abs(polynomial).max(axis=0), 1e-300))
    if sizes[-1] < 1e-13 * sizes[0]:
        weights = np.abs(left[: len(model.titles), -1])
        message = Message(
            "One of these equations follows from the others: {equations}.",
            equations=_equations(model, weights > 1e-6),
        )
        raise NumericalError("no-solution", message)


def _by_qz(model: Model, steady: Floats, matrix: Floats) -> Solution:
    roots, states = _roots(model, matrix), len(model.lagged)
    now, lags, leads, shocks = _blocks(model, matrix)
    padding = int(not leads.any() and len(model.forward) == 1)
    unstable = int((roots.moduli >= 1 + UNIT_ROOT).sum()) - padding
    forward = len(model.forward) - padding
    if unstable != forward:
        raise _wrong_count(unstable, forward)
    past, present = np.vsplit(roots.basis[:, :states], [states])
    if np.linalg.svd(past, compute_uv=False)[-1] < 1e-10:
        message = Message(
            "The model has {unstable} root(s) outside the unit circle for {forward} "
            "forward-looking variable(s), but no stable solution: the rank condition fails.",
            unstable=unstable,
            forward=forward,
        )
        raise NumericalError("no-stable-solution", message)
    transition = np.asarray(np.linalg.solve(past.T, present.T).T, dtype=float)
    if roots.moduli[states - 1] > 1 - UNIT_ROOT:
        raise _unit_root(model, transition)
    now = now.copy()
    now[:, model.lagged] += leads @ transition[model.forward]
    if np.abs(now @ transition + lags).max() > 1e-8 * (1 + np.abs(transition).max()):
        message = Message("The model is too badly scaled to be solved accurately.")
        raise NumericalError("no-solution", message)
    return Solution(steady, transition, np.asarray(-np.linalg.solve(now, shocks), dtype=float))


def _wrong_count(unstable: int, forward: int) -> NumericalError:
    """The error for a model that fails Blanchard and Kahn's (1980) count of roots."""
    message = Message(
        "The model has many stable solutions: {unstable} root(s) outside the unit circle for "
        "{forward} forward-looking variable(s)."
        if unstable < forward
        else "The model has no stable solution: {unstable} root(s) outside the unit circle for "
        "{forward} forward-looking variable(s).",
        unstable=unstable,
        forward=forward,
    )
    return NumericalError("indeterminate" if unstable < forward else "no-stable-solution", message)


def _unit_root(model: Model, transition: Floats) -> NumericalError:
    roots, vectors = np.linalg.eig(transition[model.lagged])
    weights = np.abs(transition @ vectors[:, np.abs(roots) > 1 - 2 * UNIT_ROOT]).sum(axis=1)
    moved = [
        x for x, w in zip(model.file.variables, weights, strict=False) if w > 1e-6 * weights.max()
    ]
    message = Message(
        "The model has a unit root, in {names}. Only stationary models are supported: write it in "
        "growth rates or ratios.",
        names=listing(moved),
    )
    return NumericalError("unit-root", message)
