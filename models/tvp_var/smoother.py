"""The simulation smoother of Durbin and Koopman (2002) for a state that is a random walk.

The general one in `models.statespace` keeps a covariance matrix for each date, and has one
observation equation for all dates. This one keeps only the gains, and uses the few regressors that
each equation has.
"""

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats, Ints
from models.compiling import kernel
from models.statespace.rows import LANES, combine

_FUSED = 5


@dataclass(frozen=True)
class Walk:
    """state[0] = mean + first_root @ z[0], and state[t] = state[t-1] + step_root @ z[t]."""

    mean: Floats
    first_root: Floats
    step_root: Floats


@dataclass(frozen=True)
class Measurements:
    """rotation[t] @ (y[t] − Z[t] @ state[t]) is normal, with independent `variances[t]`.

    Z[t] is sparse: entry e is `regressors[t, e]`, in row `equations[e]` and column `states[e]`.
    The entries come row by row.
    """

    y: Floats
    regressors: Floats
    equations: Ints
    states: Ints
    variances: Floats
    rotation: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))
    """Empty for the identity."""


def draw_path(walk: Walk, seen: Measurements, rng: np.random.Generator) -> Floats:
    """A draw from the posterior of the states, by date."""
    normals = rng.standard_normal((len(seen.y), len(walk.mean)))
    steps = normals @ walk.step_root.T
    steps[0] = walk.mean + walk.first_root @ normals[0]
    return _smoothed(walk, seen, steps, np.sqrt(seen.variances) * rng.standard_normal(seen.y.shape))


def mean_path(walk: Walk, seen: Measurements) -> Floats:
    steps = np.zeros((len(seen.y), len(walk.mean)))
    steps[0] = walk.mean
    return _smoothed(walk, seen, steps, np.zeros(seen.y.shape))


def _smoothed(walk: Walk, seen: Measurements, steps: Floats, noise: Floats) -> Floats:
    """The simulated path, plus the smoothed path of what it and its noise leave unexplained."""
    first, step = walk.first_root @ walk.first_root.T, walk.step_root @ walk.step_root.T
    y, regressors, variances, rotation = map(
        np.ascontiguousarray, (seen.y, seen.regressors, seen.variances, seen.rotation)
    )
    scores = _scores(
        y, regressors, seen.equations, seen.states, variances, rotation, first, step, steps, noise
    )
    corrections = scores @ step
    corrections[0] = first @ scores[0]
    _accumulate(steps, corrections)
    return steps


@kernel
def _accumulate(steps: Floats, corrections: Floats) -> None:
    """steps ← the running total of both. NumPy's cumsum is ten times slower along this axis."""
    for t in range(len(steps)):
        for j in range(steps.shape[1]):
            steps[t, j] += corrections[t, j] + (steps[t - 1, j] if t else 0.0)


@kernel
def _scores(
    y: Floats,
    z: Floats,
    equations: Ints,
    states: Ints,
    variances: Floats,
    A: Floats,
    first: Floats,
    Q: Floats,
    steps: Floats,
    noise: Floats,
) -> Floats:
    """r[t], such that the smoothed step into date t is Q r[t], or `first` r[0].

    Forwards, with F = L L' the variance of the surprise v = A (y − Z a) − noise:
        G = L⁻¹ A Z P,   w = L⁻¹ v,   a ← a + G'w + steps,   P ← P − G'G + Q.
    Backwards: r ← r + Z'A' L⁻ᵀ (w − G r).
    """
    dates, m = y.shape
    k, rotated = len(Q), len(A) > 0
    width = (k + LANES - 1) // LANES * LANES
    P, step = np.zeros((k, width)), np.zeros((k, width))
    for i in range(k):
        for j in range(k):
            P[i, j], step[i, j] = first[i, j], Q[i, j]
    a, zero, ZP = np.zeros((1, width)), np.zeros((1, width)), np.zeros((m, width))
    G = np.zeros((dates * m + _FUSED, width))
    L, w, work = np.zeros((dates, m, m)), np.zeros((dates, m)), np.zeros((2, m))
    # Unsigned, because a signed index is tested for being negative at each use.
    ends, column = np.zeros(m + 1, np.uint64), np.zeros(len(states), np.uint64)
    for e in range(len(states)):
        column[e] = states[e]
        for i in range(equations[e], m):
            ends[i + 1] = e + 1

    for t in range(dates):
        for j in range(k):
            a[0, j] += steps[t, j]
        for i in range(m):
            surprise = y[t, i]
            combine(ZP, i, zero, 0, 0.0, zero, 0)
            for e in range(ends[i], ends[i + 1]):
                surprise -= z[t, e] * a[0, column[e]]
                combine(ZP, i, ZP, i, z[t, e], P, column[e])
            work[0, i] = surprise
        for i in range(m):
            row, v = t * m + i, -noise[t, i]
            for j in range(m):
                weight = A[t, i, j] if rotated else 1.0 * (i == j)
                if weight != 0:
                    v += weight * work[0, j]
                    combine(G, row, G, row, weight, ZP, j)
            for j in range(m):
                total = 0.0
                for e in range(ends[j], ends[j + 1]):
                    total += z[t, e] * G[row, column[e]]
                work[1, j] = total
            # Row i of F, turned into row i of L as it comes.
            for j in range(i + 1):
                f = (0.0 if rotated else work[1, j]) + (variances[t, i] if i == j else 0.0)
                for n in range(m if rotated else 0):
                    f += A[t, j, n] * work[1, n]
                for n in range(j):
                    f -= L[t, i, n] * L[t, j, n]
                if j < i:
                    L[t, i, j] = f / L[t, j, j]
                    v -= L[t, i, j] * w[t, j]
                    combine(G, row, G, row, -L[t, i, j], G, t * m + j)
                else:
                    L[t, i, i] = np.sqrt(f)
            w[t, i] = v / L[t, i, i]
            combine(G, row, zero, 0, 1 / L[t, i, i], G, row)
            combine(a, 0, a, 0, w[t, i], G, row)
        # Five rows of G in one pass over P. Rows that belong to later dates are still zero.
        for n in range(t * m, t * m + m, _FUSED):
            once = 1.0 if n == t * m else 0.0
            for i in range(k):
                g0, g1, g2, g3, g4 = G[n, i], G[n + 1, i], G[n + 2, i], G[n + 3, i], G[n + 4, i]
                for j in range(width):
                    gain = g0 * G[n, j] + g1 * G[n + 1, j] + g2 * G[n + 2, j]
                    P[i, j] += once * step[i, j] - (gain + g3 * G[n + 3, j] + g4 * G[n + 4, j])

    r, scores = np.zeros(width), np.empty((dates, k))
    for t in range(dates - 1, -1, -1):
        for i in range(m - 1, -1, -1):
            row, even, odd = t * m + i, 0.0, 0.0
            for j in range(width // 2):
                even += G[row, 2 * j] * r[2 * j]
                odd += G[row, 2 * j + 1] * r[2 * j + 1]
            u = w[t, i] - even - odd
            for j in range(i + 1, m):
                u -= L[t, j, i] * work[0, j]
            work[0, i] = u / L[t, i, i]
        for j in range(m):
            u = 0.0 if rotated else work[0, j]
            for i in range(m if rotated else 0):
                u += A[t, i, j] * work[0, i]
            for e in range(ends[j], ends[j + 1]):
                r[column[e]] += z[t, e] * u
        for j in range(k):
            scores[t, j] = r[j]
    return scores
