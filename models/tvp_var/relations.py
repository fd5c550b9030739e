"""Draws the paths of the same-period relations α, given the residuals u and the variances.

Equation i is the regression u[i] = −Σ α[i, j] u[j] + σ[i] ε[i]. Where relations form a loop, the
likelihood also has |det A| at each date, and the equations on the loop need a Metropolis step.
"""

import numpy as np

from models.arrays import Floats, Mask, r_factor
from models.errors import NumericalError
from models.messages import Message
from models.tvp_var.identification import Pattern
from models.tvp_var.smoother import Measurements, Walk, draw_path, mean_path

_NEWTON_STEPS = 200


def draw_relations(
    pattern: Pattern,
    walk: Walk,
    current: Floats,
    residuals: Floats,
    variances: Floats,
    observed: Mask,
    rng: np.random.Generator,
) -> tuple[Floats, Mask]:
    """The new paths, and whether each simultaneous equation's proposal was accepted."""
    loop = pattern.simultaneous
    accepted = np.zeros(len(loop), dtype=bool)
    if not current.size:
        return current, accepted
    regressors = -residuals[:, pattern.columns]
    if not loop.size:
        states = np.arange(len(pattern.rows))
        seen = Measurements(residuals, regressors, pattern.rows, states, variances)
        return draw_path(walk, seen, rng), accepted

    paths = current.copy()

    def given_the_rest(own: Mask) -> tuple[Walk, Floats, Measurements]:
        """These relations are `pull` plus a random walk, which is what is measured."""
        inner, pull = _conditional(walk, own, paths)
        rows, equations = np.unique(pattern.rows[own], return_inverse=True)
        explained = (regressors[:, own] * pull) @ np.eye(len(rows))[equations]
        y, states = residuals[:, rows] - explained, np.arange(own.sum())
        return (
            inner,
            pull,
            Measurements(y, regressors[:, own], equations, states, variances[:, rows]),
        )

    if (regressions := ~np.isin(pattern.rows, loop)).any():
        inner, pull, seen = given_the_rest(regressions)
        paths[:, regressions] = pull + draw_path(inner, seen, rng)
    for index, row in enumerate(loop):
        own = pattern.rows == row
        inner, pull, seen = given_the_rest(own)
        # Each date's det A, as a multiple of its present value, is linear in one row of A.
        slopes = np.linalg.inv(pattern.matrix(paths))[:, pattern.columns[own], row]
        proposal = _metropolis(inner, seen, paths[:, own] - pull, slopes * observed[:, None], rng)
        if proposal is not None:
            paths[:, own], accepted[index] = pull + proposal, True
    return paths, accepted


def _conditional(walk: Walk, own: Mask, paths: Floats) -> tuple[Walk, Floats]:
    """The prior of some states given the others' paths, whose first date is independent."""
    first_root, others = walk.first_root[np.ix_(own, own)], int((~own).sum())
    # With the others first, the last block of the triangular factor is the conditional root.
    root = r_factor(np.vstack([walk.step_root[~own], walk.step_root[own]]).T).T
    pull = np.zeros((len(paths), own.sum()))
    if root.any():
        weights = np.linalg.solve(root[:others, :others].T, root[others:, :others].T)
        pull = (paths[:, ~own] - paths[0, ~own]) @ weights
    return Walk(walk.mean[own], first_root, root[others:, others:]), pull


def _metropolis(
    walk: Walk, seen: Measurements, current: Floats, slopes: Floats, rng: np.random.Generator
) -> Floats | None:
    """An independence step from the normal approximation at the mode. None if it is rejected.

    Around a determinant D*, log D is about −½(D/D* − 2)², which is one more measurement. So each
    Newton step is a pass of the smoother. No determinant may change its sign.
    """
    base = 1 - np.vecdot(slopes, current)
    equations, states = np.repeat(np.arange(2), len(seen.states)), np.tile(seen.states, 2)
    variances = np.column_stack([seen.variances, np.ones(len(current))])

    def determinants(path: Floats) -> Floats:
        return np.asarray(base + np.vecdot(slopes, path))

    def around(centre: Floats) -> Measurements:
        y = np.column_stack([seen.y, 2 - base / centre])
        regressors = np.hstack([seen.regressors, slopes / centre[:, None]])
        return Measurements(y, regressors, equations, states, variances)

    # The target is concave, so the mode that this finds does not depend on where it starts.
    mode = np.ones(len(current))
    for _ in range(_NEWTON_STEPS):
        move = determinants(mean_path(walk, around(mode))) / mode - 1
        mode *= 1 + move / max(1, -2 * move.min())
        if not np.abs(move).max() > 1e-5:
            break
    else:
        raise NumericalError(
            "sampler-failed",
            Message(
                "The simultaneous relations have no mode that can be found. Remove one from "
                "`pattern`."
            ),
        )
    proposal = draw_path(walk, around(mode), rng)
    ratios = np.array([determinants(proposal), np.ones(len(mode))]) / mode
    if not (ratios > 0).all():
        return None
    new, old = (np.log(ratios) + (ratios - 2) ** 2 / 2).sum(axis=1)
    return proposal if -rng.standard_exponential() < new - old else None
