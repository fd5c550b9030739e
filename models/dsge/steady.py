"""The steady state, from the file's closed form or by Newton's method."""

import numpy as np

from models.arrays import Floats
from models.dsge.model import Model
from models.errors import NumericalError, listing
from models.messages import Message, joined

# As in Dynare, which allows for closed forms written with rounded constants.
CLOSED_FORM_TOLERANCE = 1e-5
_SHARE_OF_SCALE = 1e-3
_TOLERANCE = 1e-11
_ITERATIONS = 60


def steady_state(model: Model, values: Floats, near: Floats | None = None) -> tuple[Floats, Floats]:
    """The levels and the derivatives there. `near` is the steady state at similar values."""
    setting, count = model.steady(values[None])[0], len(model.titles)
    if model.file.steady_state:
        outputs = model.linear(setting[None])[0]
        solved = np.abs(outputs[:count]).max() <= CLOSED_FORM_TOLERANCE
        if not solved or (near is None and _misses_in_scale(model, setting, outputs)):
            cause = Message("steady_state_model does not solve the model.")
            raise _failure(model, setting, outputs, cause)
        return setting[model.levels], outputs[count:]
    guess = setting[model.levels].copy()
    if near is not None and not model.file.is_linear:
        setting[model.levels] = near
    outputs, solved = _newton(model, setting)
    if not solved and near is None:
        setting[model.levels] = guess
        setting[model.levels] = _least_squares(model, setting)
        outputs, solved = _newton(model, setting)
    if not solved:
        raise _failure(model, setting, outputs, Message("No steady state was found from initval."))
    return setting[model.levels], outputs[count:]


def _jacobian(model: Model, outputs: Floats) -> Floats:
    count = len(model.titles)
    cells = np.bincount(model.static_cells, outputs[count:], count**2 + 1)
    return np.asarray(cells[:-1], dtype=float).reshape(count, count)


def _misses_in_scale(model: Model, setting: Floats, outputs: Floats) -> bool:
    """An equation in tiny terms, such as marginal utilities, has a small residual at any level."""
    sizes = np.nan_to_num(np.abs(outputs))
    with np.errstate(over="ignore"):
        scales = _jacobian(model, sizes) @ (1 + np.abs(setting[model.levels]))
    return bool((sizes[: len(scales)] > _SHARE_OF_SCALE * scales).any())


def _newton(model: Model, setting: Floats) -> tuple[Floats, bool]:
    """Moves the levels in `setting`, halving each step until the residuals fall."""
    count, outputs = len(model.titles), model.linear(setting[None])[0]
    for _ in range(_ITERATIONS):
        residuals, levels = outputs[:count], setting[model.levels].copy()
        if not residuals.any():
            return outputs, True
        jacobian = _jacobian(model, outputs)
        if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all()):
            break
        try:
            step = np.linalg.solve(jacobian, residuals)
        except np.linalg.LinAlgError:
            step = np.linalg.lstsq(jacobian, residuals)[0]
        # Small residuals alone would also pass a path that runs off toward infinity.
        settled = (np.abs(step) <= 1e-6 * (1 + np.abs(levels))).all()
        if (
            settled
            and (np.abs(residuals) <= _TOLERANCE * (1 + np.abs(jacobian) @ np.abs(levels))).all()
        ):
            return outputs, True
        for halvings in range(30):
            setting[model.levels] = levels - step / 2**halvings
            tried = model.linear(setting[None])[0]
            if np.abs(tried[:count]).sum() < np.abs(residuals).sum():
                outputs = tried
                break
        else:
            setting[model.levels] = levels
            break
    return outputs, False


def _least_squares(model: Model, setting: Floats) -> Floats:
    """Slower than Newton's method, but it copes with a poor guess."""
    from scipy.optimize import least_squares

    def outputs(levels: Floats) -> Floats:
        trial = setting.copy()
        trial[model.levels] = levels
        return np.asarray(model.linear(trial[None])[0])

    guess = setting[model.levels].copy()
    try:
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda levels: outputs(levels)[: len(guess)],
                guess,
                lambda levels: _jacobian(model, outputs(levels)),
                x_scale="jac",
                max_nfev=300,
            )
    except (ValueError, np.linalg.LinAlgError):
        return guess
    return np.asarray(found.x)


def _failure(model: Model, setting: Floats, outputs: Floats, cause: Message) -> NumericalError:
    file, residuals = model.file, outputs[: len(model.titles)]
    sizes = np.nan_to_num(np.abs(residuals), nan=np.inf)
    worst = [row for row in np.argsort(-sizes, kind="stable")[:5] if sizes[row] > 0]
    shown = (f"{residuals[x]:.3g}" if sizes[x] < np.inf else Message("undefined") for x in worst)
    equations = (joined(": ", [model.titles[row], x]) for row, x in zip(worst, shown, strict=True))
    sentences = [
        cause,
        Message(
            "The worst equations, with their residuals: {equations}.",
            equations=joined("; ", equations),
        ),
    ]
    levels = dict(zip(file.variables, setting[model.levels], strict=True))
    if undefined := [name for name, level in levels.items() if not np.isfinite(level)]:
        sentences.append(Message("{names} have no finite value.", names=listing(undefined)))
    elif unset := set(levels) - {item.name for item in file.steady_state + file.initial}:
        names = listing(x for x in levels if x in unset)
        sentences.append(Message("{names} were given no value, so start at 0.", names=names))
    return NumericalError("no-steady-state", joined(" ", sentences))
