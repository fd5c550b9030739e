"""A quicker filter for a stationary model whose data are complete. With standard normal e:

    [y[t]; s[t]] = A s[t-1] + B e[t]

From the unconditional start, each period lowers the state's covariance by L'L, where L has one row
for each series. So only L is carried on, in the square-root form of the Chandrasekhar recursions,
and a period costs states² × series instead of states³.
"""

import numpy as np

from models.arrays import Floats
from models.compiling import kernel
from models.statespace.filtering import LOG_2PI
from models.statespace.rows import combine, copy, padded_zeros

# The recursions never forget their rounding errors. Below this share of a series' unconditional
# variance, what is left of it is the ordinary filter's to judge.
_LEAST_SHARE = 1e-8


@kernel
def unconditional(A: Floats, B: Floats) -> Floats:
    """The covariance of [y[t]; s[t]], by doubling. NaN if the model is not stationary."""
    n = len(A) - A.shape[1]
    T, P = A[n:], B[n:] @ B[n:].T
    for _ in range(30):
        P += T @ P @ T.T
        T = T @ T
        flat = T.ravel()
        if np.dot(flat, flat) < 1e-17:
            joint: Floats = A @ P @ A.T + B @ B.T
            return joint
    return np.full((len(A), len(A)), np.nan)


@kernel
def filter_complete(y: Floats, A: Floats, V: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood, the last state's mean, and every L stacked. V is `unconditional`'s.

    U holds the first rows of the Cholesky factor of Var([y[t]; s[t]] given the past). The
    log-likelihood is NaN if a series has next to no variance left.
    """
    (periods, n), (size, m) = y.shape, A.shape
    U, work = padded_zeros(n, size), padded_zeros(3, size)
    ahead = padded_zeros(m, size)
    copy(A.T.copy(), ahead)
    mean, lowered = np.zeros((1, m)), np.empty((periods * n, m))
    copy(V[:n], U)
    total = -0.5 * LOG_2PI * periods * n
    for t in range(periods):
        # Rows whose outer product is what the joint covariance has lost since the period before.
        W = lowered[(t - 1) * n : t * n] @ ahead if t else U
        for j in range(n):
            combine(work, 0, work, 2, 0.0, work, 2)
            lost = 0.0
            for i in range(n if t else j):
                lost += W[i, j] ** 2
                combine(work, 0, work, 0, W[i, j], W, i)
            old = U[j, j] if t else 1.0
            variance = old * U[j, j] - lost
            if not variance > _LEAST_SHARE * V[j, j]:
                return np.nan, mean[0], lowered
            new = np.sqrt(variance)
            combine(work, 1, work, 2, old / new, U, j)
            combine(work, 1, work, 1, -1 / new, work, 0)
            if t:
                # A hyperbolic reflection, which clears column j of W.
                combine(work, 0, work, 1, 1.0, U, j)
                for i in range(n):
                    combine(W, i, W, i, -W[i, j] / (old + new), work, 0)
            combine(U, j, work, 1, 0.0, work, 2)
        for i in range(n):
            to, read = lowered[t * n + i], W[i, n:]
            for k in range(m):
                to[k] = read[k]
        expected = mean @ ahead
        for j in range(n):
            surprise = (y[t, j] - expected[0, j]) / U[j, j]
            combine(expected, 0, expected, 0, surprise, U, j)
            total -= 0.5 * surprise**2 + np.log(U[j, j])
        for k in range(m):
            mean[0, k] = expected[0, n + k]
    return total, mean[0], lowered
