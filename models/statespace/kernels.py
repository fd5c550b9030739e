"""Compiled recursions of the Kalman filter and smoother, for `kalman.py` alone.

    x[t] = c[t] + T x[t-1] + w[t],   Var w[t] = s[t]² Q
    y[t] = d[t] + Z[t] x[t] + u[t],  Var u[t] = diag(H[t])
    x[0] ~ N(a, P + κ D),  κ → ∞

Series are taken one at a time (Koopman and Durbin 2000), so a missing value is skipped and the
diffuse start is exact with no matrix to invert. For one observation with row z of Z:

    v = y - d - z a,   M = P z',   F = z M + H,   Md = D z',   Fd = z Md

Arrays that may vary over time have a leading axis of length 1 or of the number of periods.
The helpers share this file with their callers because numba's cache notices only changes to the
file of the function that it compiled.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from models.arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

LOG_2PI = float(np.log(2 * np.pi))
# D starts as zeros and ones, so it has a natural scale; F is judged against the prediction's.
DIFFUSE_TOLERANCE = 1e-10
SINGULAR_TOLERANCE = 1e-13


def kernel(function: Function) -> Function:
    """Compiled once and cached. It releases the GIL, so that a worker can renew its lease."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


@kernel
def _entries(T: Floats) -> tuple[Ints, Ints, Floats]:
    """The non-zero entries. Transition matrices are mostly zeros, and skipping them is the gain."""
    m = len(T)
    rows, columns, values = np.empty(m * m, np.int64), np.empty(m * m, np.int64), np.empty(m * m)
    count = 0
    for i in range(m):
        for j in range(m):
            if T[i, j] != 0:
                rows[count], columns[count], values[count] = i, j, T[i, j]
                count += 1
    return rows[:count], columns[:count], values[:count]


@kernel
def _times(rows: Ints, columns: Ints, values: Floats, x: Floats, work: Floats) -> None:
    """x ← T x. Swapping `rows` and `columns` gives T' x."""
    for i in range(len(x)):
        work[i] = x[i]
        x[i] = 0.0
    for e in range(len(values)):
        x[rows[e]] += values[e] * work[columns[e]]


@kernel
def _sandwich(rows: Ints, columns: Ints, values: Floats, P: Floats, work: Floats) -> None:
    """P ← T P T' for a symmetric P. Swapping `rows` and `columns` gives T' P T."""
    m = len(P)
    for i in range(m):
        for j in range(m):
            work[i, j] = 0.0
    for e in range(len(values)):
        i, k, value = rows[e], columns[e], values[e]
        for j in range(m):
            work[i, j] += value * P[k, j]
    for i in range(m):
        for j in range(m):
            P[i, j] = 0.0
    for e in range(len(values)):
        i, k, value = rows[e], columns[e], values[e]
        for j in range(i + 1):
            P[i, j] += value * work[j, k]
    for i in range(m):
        for j in range(i):
            P[j, i] = P[i, j]


@kernel
def _dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel
def _symmetric_times(P: Floats, z: Floats, out: Floats) -> None:
    """out ← P z."""
    for j in range(len(z)):
        out[j] = 0.0
    for k in range(len(z)):
        if z[k] != 0:
            for j in range(len(z)):
                out[j] += z[k] * P[k, j]


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@kernel
def filter_pass(
    y: Floats,
    T: Floats,
    c: Floats,
    Q: Floats,
    s: Floats,
    Z: Floats,
    d: Floats,
    H: Floats,
    a: Floats,
    P: Floats,
    D: Floats,
    log_densities: Floats,
    means: Floats,
    covariances: Floats,
    errors: Floats,
    gains: Floats,
) -> int:
    """Filters, overwriting a, P and D. Returns -1, or t·n + i if y[t, i] has no variance.

    If the last four arrays have periods, it stores
        means[0 | 1, t]            a, predicted | filtered
        covariances[0 | 1, t]      P, predicted | filtered;  [2 | 3, t] the same of D
        errors[0 | 1 | 2, t, i]    v | F | Fd, where Fd is 0 for an ordinary observation
        gains[0 | 1, t, i]         M | Md
    """
    periods, n = y.shape
    m = len(a)
    store = means.shape[1] > 0
    rows, columns, values = _entries(T)
    M, Md, vector, matrix = np.empty(m), np.zeros(m), np.empty(m), np.empty((m, m))
    predicted = np.empty(m)
    unknown = 0
    for j in range(m):
        unknown += D[j, j] > 0
    for t in range(periods):
        if t > 0:
            _times(rows, columns, values, a, vector)
            _sandwich(rows, columns, values, P, matrix)
            variance = s[t % len(s)] ** 2
            tc = t % len(c)
            for j in range(m):
                a[j] += c[tc, j]
                for k in range(m):
                    P[j, k] += variance * Q[j, k]
            if unknown:
                _sandwich(rows, columns, values, D, matrix)
        for j in range(m):
            predicted[j] = P[j, j]
        if store:
            for j in range(m):
                means[0, t, j] = a[j]
            _copy(P, covariances[0, t])
            if unknown:
                _copy(D, covariances[2, t])
        tz, td, th = t % len(Z), t % len(d), t % len(H)
        log_density = 0.0
        for i in range(n):
            if np.isnan(y[t, i]):
                continue
            v, F, Fd, size, length = y[t, i] - d[td, i], H[th, i], 0.0, H[th, i], 0.0
            for j in range(m):
                M[j] = 0.0
            for k in range(m):
                z = Z[tz, i, k]
                if z != 0:
                    v -= z * a[k]
                    size += z * z * predicted[k]
                    length += z * z
                    for j in range(m):
                        M[j] += z * P[k, j]
            for k in range(m):
                F += Z[tz, i, k] * M[k]
            if unknown:
                _symmetric_times(D, Z[tz, i], Md)
                Fd = _dot(Z[tz, i], Md)
            if Fd > DIFFUSE_TOLERANCE * length:
                unknown -= 1
                for j in range(m):
                    a[j] += Md[j] * v / Fd
                    for k in range(m):
                        P[j, k] += (Md[j] * Md[k] * F / Fd - M[j] * Md[k] - Md[j] * M[k]) / Fd
                        D[j, k] = D[j, k] - Md[j] * Md[k] / Fd if unknown else 0.0
                log_density -= 0.5 * (LOG_2PI + np.log(Fd))
            elif SINGULAR_TOLERANCE * size < F:
                Fd = 0.0
                for j in range(m):
                    gain = M[j] / F
                    if gain != 0:
                        a[j] += gain * v
                        for k in range(m):
                            P[j, k] -= gain * M[k]
                log_density -= 0.5 * (LOG_2PI + np.log(F) + v * v / F)
            else:
                return int(t * n + i)
            if store:
                errors[0, t, i], errors[1, t, i], errors[2, t, i] = v, F, Fd
                for j in range(m):
                    gains[0, t, i, j], gains[1, t, i, j] = M[j], Md[j]
        log_densities[t] = log_density
        if store:
            for j in range(m):
                means[1, t, j] = a[j]
            _copy(P, covariances[1, t])
            if unknown:
                _copy(D, covariances[3, t])
    return -1


@kernel
def mean_pass(
    y: Floats, T: Floats, Z: Floats, errors: Floats, gains: Floats
) -> tuple[Floats, Floats]:
    """Predicted means and errors for other data, with a = c = d = 0 and the stored gains."""
    periods, n = y.shape
    m = len(T)
    rows, columns, values = _entries(T)
    a, work = np.zeros(m), np.empty(m)
    predicted, v = np.empty((periods, m)), np.empty((periods, n))
    for t in range(periods):
        _times(rows, columns, values, a, work)
        for j in range(m):
            predicted[t, j] = a[j]
        for i in range(n):
            v[t, i] = y[t, i] - _dot(Z[t % len(Z), i], a)
            if not np.isnan(errors[1, t, i]):
                diffuse = 1 if errors[2, t, i] > 0 else 0
                step = v[t, i] / errors[1 + diffuse, t, i]
                for j in range(m):
                    a[j] += gains[diffuse, t, i, j] * step
    return predicted, v


@kernel
def smooth_means(
    predicted: Floats,
    v: Floats,
    T: Floats,
    Z: Floats,
    covariances: Floats,
    errors: Floats,
    gains: Floats,
) -> tuple[Floats, Floats]:
    """Smoothed means a + P r0 + D r1, and r0, of which s² Q r0[t] is the smoothed w[t].

    Backwards, with K0 = M/F for an ordinary observation:  r0 += z'(v/F - K0 r0);
    and with K0 = Md/Fd, K1 = (M - K0 F)/Fd for a diffuse one:
        r1 += z'(v/Fd - K1 r0 - K0 r1),   r0 -= z' K0 r0.
    """
    periods, n = v.shape
    m = len(T)
    rows, columns, values = _entries(T)
    r0, r1, work = np.zeros(m), np.zeros(m), np.empty(m)
    means, scores = np.empty((periods, m)), np.empty((periods, m))
    diffuse = False
    for t in range(periods - 1, -1, -1):
        for i in range(n - 1, -1, -1):
            F, Fd, z = errors[1, t, i], errors[2, t, i], Z[t % len(Z), i]
            if np.isnan(F):
                continue
            if Fd > 0:
                diffuse = True
                step0 = -_dot(gains[1, t, i], r0) / Fd
                step1 = (v[t, i] - _dot(gains[0, t, i], r0) - step0 * F) / Fd
                step1 -= _dot(gains[1, t, i], r1) / Fd
            else:
                step0, step1 = (v[t, i] - _dot(gains[0, t, i], r0)) / F, 0.0
            for j in range(m):
                r0[j] += z[j] * step0
                r1[j] += z[j] * step1
        for j in range(m):
            scores[t, j] = r0[j]
            means[t, j] = predicted[t, j] + _dot(covariances[0, t, j], r0)
            if diffuse:
                means[t, j] += _dot(covariances[2, t, j], r1)
        _times(columns, rows, values, r0, work)
        _times(columns, rows, values, r1, work)
    return means, scores


@kernel
def _absorb(N: Floats, z: Floats, u: Floats, weight: float) -> None:
    """N ← N - z'u - u'z + weight z'z."""
    for j in range(len(z)):
        if z[j] != 0:
            for k in range(len(z)):
                N[j, k] += z[j] * (weight * z[k] - u[k])
                N[k, j] -= z[j] * u[k]


@kernel
def _subtract_product(V: Floats, A: Floats, N: Floats, B: Floats, work: Floats) -> None:
    """V ← V - A N B."""
    m = len(V)
    for i in range(m):
        _symmetric_times(N, A[i], work)
        for k in range(m):
            for j in range(m):
                V[i, j] -= work[k] * B[k, j]


@kernel
def smooth_covariances(
    T: Floats, Z: Floats, covariances: Floats, errors: Floats, gains: Floats
) -> Floats:
    """Smoothed covariances P - P N0 P - D N1 P - P N1 D - D N2 D.

    Backwards, with L0 = I - K0 z and L1 = -K1 z as in `smooth_means`, each N becomes L0' N L0,
    and then N0 gains z'z/F at an ordinary observation, while at a diffuse one
        N1 gains z'z/Fd + L1' N0 L0 + L0' N0 L1,
        N2 gains -z'z F/Fd² + L1' N1 L0 + L0' N1 L1 + L1' N0 L1.
    """
    periods, n = errors.shape[1:]
    m = len(T)
    rows, columns, values = _entries(T)
    N, V = np.zeros((3, m, m)), np.empty((periods, m, m))
    K0, K1, u, w = np.empty(m), np.empty(m), np.empty(m), np.zeros(m)
    matrix = np.empty((m, m))
    orders = 1
    for t in range(periods - 1, -1, -1):
        for i in range(n - 1, -1, -1):
            F, Fd, z = errors[1, t, i], errors[2, t, i], Z[t % len(Z), i]
            if np.isnan(F):
                continue
            for j in range(m):
                K0[j] = gains[1, t, i, j] / Fd if Fd > 0 else gains[0, t, i, j] / F
                K1[j] = (gains[0, t, i, j] - K0[j] * F) / Fd if Fd > 0 else 0.0
            if Fd > 0:
                orders = 3
            # Highest order first, since each needs the old values of those below it.
            for order in range(orders - 1, -1, -1):
                _symmetric_times(N[order], K0, u)
                weight = _dot(K0, u)
                if Fd > 0 and order > 0:
                    _symmetric_times(N[order - 1], K1, w)
                    weight += 2 * _dot(K0, w)
                    for j in range(m):
                        u[j] += w[j]
                    if order == 2:
                        _symmetric_times(N[0], K1, w)
                        weight += _dot(K1, w) - F / Fd**2
                    else:
                        weight += 1 / Fd
                elif Fd == 0 and order == 0:
                    weight += 1 / F
                _absorb(N[order], z, u, weight)
        P, D = covariances[0, t], covariances[2, t]
        _copy(P, V[t])
        _subtract_product(V[t], P, N[0], P, u)
        if orders > 1:
            _subtract_product(V[t], D, N[1], P, u)
            _subtract_product(V[t], P, N[1], D, u)
            _subtract_product(V[t], D, N[2], D, u)
        for order in range(orders):
            _sandwich(columns, rows, values, N[order], matrix)
    return V


@kernel
def accumulate(T: Floats, x: Floats) -> None:
    """x[t] ← T x[t-1] + x[t]: turns a first state and later disturbances into a path."""
    rows, columns, values = _entries(T)
    for t in range(1, len(x)):
        for e in range(len(values)):
            x[t, rows[e]] += values[e] * x[t - 1, columns[e]]
