"""The compiled first-order solver, for `solution.py` alone. The notation is that of `Model`.

With a guess G0 at how the forward variables depend on the lagged ones, and u[t] = f[t] - G0 s[t-1],
one elimination turns the model into

    x[t] = P s[t-1] + Q u[t+1] + R e[t]

whose rows for s and f, without shocks, are

    s[t] = E s[t-1] + Y u[t+1]        u[t] = X s[t-1] + F u[t+1]

Joining two such spans gives the same form over twice as many periods. E and F both vanish if and
only if there is a unique stable solution, and u[t] = X s[t-1] is then that solution.
"""

import numpy as np

from models.arrays import Floats, Ints
from models.compiling import kernel
from models.statespace.rows import combine, padded_zeros

SOLVED, DIVERGED, DOUBTFUL = range(3)
# Enough for a root that is 1e-6 from the unit circle.
_DOUBLINGS = 26


@kernel
def _eliminate(W: Floats) -> bool:
    """Gauss-Jordan, in place: [A | B] becomes [I | A⁻¹B]. W's last row is spare, and zero."""
    size = len(W) - 1
    for j in range(size):
        best = j
        for i in range(j + 1, size):
            if abs(W[i, j]) > abs(W[best, j]):
                best = i
        pivot = W[best, j]
        if not abs(pivot) > 1e-13:
            return False
        if best != j:
            for k in range(W.shape[1]):
                W[j, k], W[best, k] = W[best, k], W[j, k]
        combine(W, j, W, size, 1 / pivot, W, j)
        for i in range(size):
            if i != j and W[i, j] != 0:
                combine(W, i, W, i, -W[i, j], W, j)
    return True


@kernel
def _add(target: Floats, at: int, factor: float, source: Floats, start: int, count: int) -> None:
    """Adds a multiple of `count` columns of `source`, from `start`, to `target`'s from `at`."""
    for i in range(len(source)):
        to, read = target[i, at:], source[i, start:]
        for k in range(count):
            to[k] += factor * read[k]


@kernel
def _block(source: Floats, rows: Ints, start: int, count: int) -> Floats:
    block = np.empty((len(rows), count))
    for i in range(len(rows)):
        to, read = block[i], source[rows[i], start:]
        for k in range(count):
            # What is this small would go on to be subnormal, which some processors take slowly.
            to[k] = 0.0 if abs(read[k]) < 1e-100 else read[k]
    return block


@kernel
def _largest(matrix: Floats) -> float:
    """An upper bound on every entry and every root: the Frobenius norm."""
    flat = matrix.ravel()
    return float(np.sqrt(np.dot(flat, flat)))


@kernel
def _system(product: Floats, start: int, columns: int) -> Floats:
    """[I - product[:, start:] | 0], with room for right-hand sides, ready for `_eliminate`."""
    size = len(product)
    W = padded_zeros(size + 1, size + columns)
    _add(W, 0, -1.0, product, start, size)
    for i in range(size):
        W[i, i] += 1.0
    return W


@kernel
def _double(E: Floats, Y: Floats, X: Floats, F: Floats) -> int:
    """Leaves the solution in X."""
    ns, nf = Y.shape
    states, forwards = np.arange(ns), np.arange(nf)
    for _ in range(_DOUBLINGS):
        W = _system(X @ Y, 0, ns + nf)
        _add(W, nf, 1.0, X @ E, 0, ns)
        _add(W, nf + ns, 1.0, F, 0, nf)
        if not _eliminate(W):
            return DOUBTFUL
        # The middle of the joined span, from its two ends.
        middle_u = _block(W, forwards, nf, ns + nf)
        middle_s = Y @ middle_u
        _add(middle_s, 0, 1.0, E, 0, ns)
        last_s, first_u = E @ middle_s, F @ middle_u
        _add(Y, 0, 1.0, last_s, ns, nf)
        _add(X, 0, 1.0, first_u, 0, ns)
        E, F = _block(last_s, states, 0, ns), _block(first_u, forwards, ns, nf)
        back, ahead = _largest(E), _largest(F)
        if back * ahead < 1e-11 and max(back, ahead) < 0.1:
            return SOLVED
        if not (back < 1e40 and ahead < 1e40):
            return DIVERGED
    return DOUBTFUL


@kernel
def solve(matrix: Floats, lagged: Ints, forward: Ints, guess: Floats) -> tuple[int, Floats]:
    """The outcome, and [G | H] of x[t] = G s[t-1] + H e[t]."""
    (n, width), ns, nf = matrix.shape, len(lagged), len(forward)
    ne, every = width - n - ns - nf, np.arange(n)
    W = padded_zeros(n + 1, width)
    _add(W, 0, 1.0, matrix, 0, n)
    _add(W, n, -1.0, matrix, n, width - n)
    leads = _block(matrix, every, n + ns, nf)
    expected = leads @ guess
    for i in range(n):
        for k in range(ns):
            W[i, lagged[k]] += expected[i, k]
        combine(W, i, W, n, 1 / _largest(matrix[i : i + 1]), W, i)
    rule = np.zeros((n, ns + ne))
    if not _eliminate(W):
        return DOUBTFUL, rule
    X = _block(W, forward, n, ns)
    _add(X, 0, -1.0, guess, 0, ns)
    outcome = _double(
        _block(W, lagged, n, ns), _block(W, lagged, n + ns, nf), X, _block(W, forward, n + ns, nf)
    )
    if outcome != SOLVED:
        return outcome, rule

    _add(rule, 0, 1.0, W[:n], n, ns)
    _add(rule, ns, 1.0, W[:n], n + ns + nf, ne)
    feedback = _block(W, every, n + ns, nf) @ X
    last = _system(_block(feedback, lagged, 0, ns), 0, ns + ne)
    _add(last, ns, 1.0, _block(rule, lagged, 0, ns + ne), 0, ns + ne)
    if not _eliminate(last):
        return DOUBTFUL, rule
    _add(rule, 0, 1.0, feedback @ _block(last, np.arange(ns), ns, ns + ne), 0, ns + ne)

    residual = _block(matrix, every, 0, n) @ rule
    ahead = _block(rule, forward, 0, ns) @ _block(rule, lagged, 0, ns + ne)
    _add(residual, 0, 1.0, leads @ ahead, 0, ns + ne)
    _add(residual, 0, 1.0, matrix, n, ns)
    _add(residual, ns, 1.0, matrix, n + ns + nf, ne)
    allowed = 1e-11 * (1 + _largest(rule))
    for i in range(n):
        if not _largest(residual[i : i + 1]) <= allowed * _largest(matrix[i : i + 1]):
            return DOUBTFUL, rule
    return SOLVED, rule
