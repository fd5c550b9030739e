"""The compiled smoothers, for `kalman.py` alone. The notation is that of `filtering.py`."""

import numpy as np

from models.arrays import Floats
from models.compiling import kernel
from models.statespace.rows import apply, combine, copy, dot, sandwich, sparse, weigh


@kernel
def mean_pass(
    y: Floats, T: Floats, Z: Floats, errors: Floats, gains: Floats
) -> tuple[Floats, Floats]:
    """Predicted means and errors for other data, with a = c = d = 0 and the stored gains."""
    periods, n = y.shape
    m = len(T)
    entries, a, work = sparse(T), np.zeros(m), np.empty(m)
    predicted, v = np.empty((periods, m)), np.empty((periods, n))
    for t in range(periods):
        apply(entries, a, work)
        for j in range(m):
            predicted[t, j] = a[j]
        for i in range(n):
            v[t, i] = y[t, i] - dot(Z[min(t, len(Z) - 1), i], a)
            if not np.isnan(errors[1, t, i]):
                diffuse = 1 if errors[2, t, i] > 0 else 0
                step = v[t, i] / errors[1 + diffuse, t, i]
                for j in range(m):
                    a[j] += gains[t, i, diffuse, j] * step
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
    """Smoothed means a + P r0 + D r1, and r0, of which Var(w[t]) r0[t] is the smoothed w[t].

    Backwards, with K0 = M/F for an ordinary observation:  r0 += z'(v/F - K0 r0);
    and with K0 = Md/Fd, K1 = (M - K0 F)/Fd for a diffuse one:
        r1 += z'(v/Fd - K1 r0 - K0 r1),   r0 -= z' K0 r0.
    """
    periods, n = v.shape
    m = len(T)
    back, r0, r1, work = sparse(T.T.copy()), np.zeros(m), np.zeros(m), np.empty(m)
    means, scores = np.empty((periods, m)), np.empty((periods, m))
    diffuse = False
    for t in range(periods - 1, -1, -1):
        for i in range(n - 1, -1, -1):
            F, Fd, z = errors[1, t, i], errors[2, t, i], Z[min(t, len(Z) - 1), i]
            if np.isnan(F):
                continue
            if Fd > 0:
                diffuse = True
                step0 = -dot(r0, gains[t, i, 1]) / Fd
                step1 = (v[t, i] - dot(r0, gains[t, i, 0]) - step0 * F) / Fd
                step1 -= dot(r1, gains[t, i, 1]) / Fd
            else:
                step0, step1 = (v[t, i] - dot(r0, gains[t, i, 0])) / F, 0.0
            for j in range(m):
                r0[j] += z[j] * step0
                r1[j] += z[j] * step1
        for j in range(m):
            scores[t, j] = r0[j]
            means[t, j] = predicted[t, j] + dot(r0, covariances[0, t, j])
            if diffuse:
                means[t, j] += dot(r1, covariances[2, t, j])
        apply(back, r0, work)
        if diffuse:
            apply(back, r1, work)
    return means, scores


@kernel
def _subtract_product(V: Floats, A: Floats, N: Floats, B: Floats, work: Floats) -> None:
    """V ← V - A N B."""
    for j in range(len(V)):
        weigh(work, j, A[j], N)
    for j in range(len(V)):
        for k in range(len(V)):
            combine(V, j, V, j, -work[j, k], B, k)


@kernel
def smooth_covariances(
    T: Floats, Z: Floats, covariances: Floats, errors: Floats, gains: Floats
) -> Floats:
    """Smoothed covariances P - P N0 P - D N1 P - P N1 D - D N2 D, with padded rows.

    Backwards, with L0 = I - K0 z and L1 = -K1 z as in `smooth_means`, each N becomes L0' N L0,
    and then N0 gains z'z/F at an ordinary observation, while at a diffuse one
        N1 gains z'z/Fd + L1' N0 L0 + L0' N0 L1,
        N2 gains -z'z F/Fd² + L1' N1 L0 + L0' N1 L1 + L1' N0 L1.
    Each of those steps has the form N - z'u - u'z + weight z'z.
    """
    periods, n = errors.shape[1:]
    m, width = covariances.shape[2:]
    back = sparse(T.T.copy())
    N, V = np.zeros((3, m, width)), np.empty((periods, m, width))
    K0, K1, u = np.empty(m), np.empty(m), np.zeros((2, width))
    zero, work = np.zeros((m, width)), np.zeros((m, width))
    orders = 1
    for t in range(periods - 1, -1, -1):
        for i in range(n - 1, -1, -1):
            F, Fd, z = errors[1, t, i], errors[2, t, i], Z[min(t, len(Z) - 1), i]
            if np.isnan(F):
                continue
            if Fd > 0:
                orders = 3
                for j in range(m):
                    K0[j] = gains[t, i, 1, j] / Fd
                    K1[j] = (gains[t, i, 0, j] - K0[j] * F) / Fd
            else:
                for j in range(m):
                    K0[j] = gains[t, i, 0, j] / F
            # Highest order first, since each needs the old values of those below it.
            for order in range(orders - 1, -1, -1):
                now = N[order]
                weigh(u, 0, K0, now)
                weight = dot(K0, u[0])
                if Fd > 0 and order > 0:
                    weigh(u, 1, K1, N[order - 1])
                    weight += 2 * dot(K0, u[1])
                    combine(u, 0, u, 0, 1.0, u, 1)
                    weigh(u, 1, K1, N[0])
                    weight += 1 / Fd if order == 1 else dot(K1, u[1]) - F / Fd**2
                elif Fd == 0 and order == 0:
                    weight += 1 / F
                for j in range(m):
                    if z[j] != 0:
                        for k in range(m):
                            now[j, k] += z[j] * (weight * z[k] - u[0, k])
                            now[k, j] -= z[j] * u[0, k]
        P, D = covariances[0, t], covariances[2, t]
        copy(P, V[t])
        _subtract_product(V[t], P, N[0], P, work)
        if orders > 1:
            _subtract_product(V[t], D, N[1], P, work)
            _subtract_product(V[t], P, N[1], D, work)
            _subtract_product(V[t], D, N[2], D, work)
        for order in range(orders):
            sandwich(N[order], zero, back, zero, work)
    return V


@kernel
def accumulate(T: Floats, x: Floats) -> None:
    """x[t] ← T x[t-1] + x[t]: turns a first state and later disturbances into a path."""
    rows, columns, values = sparse(T)
    for t in range(1, len(x)):
        for e in range(len(values)):
            x[t, rows[e]] += values[e] * x[t - 1, columns[e]]
