"""The compiled Kalman filter, for `kalman.py` alone.

    x[t] = c[t] + T x[t-1] + w[t],   Var w[t] = Q[0] + s[t]² Q[1]
    y[t] = d[t] + Z[t] x[t] + u[t],  Var u[t] = diag(H[t])
    x[0] ~ N(a, P + κ D),  κ → ∞

Series are taken one at a time (Koopman and Durbin 2000), so a missing value is skipped and the
diffuse start is exact with no matrix to invert. For one observation with row z of Z:

    v = y - d - z a,   M = z P,   F = M z' + H,   Md = z D,   Fd = Md z'

Arrays that may vary over time have an axis of periods whose length may be 1.
"""

import numpy as np

from models.arrays import Floats
from models.compiling import kernel
from models.statespace.rows import apply, combine, copy, dot, sandwich, sparse, weigh

LOG_2PI = float(np.log(2 * np.pi))
# Fd and F are judged against the sizes of the terms that make them. An Fd between the two
# tolerances is too large to be rounding and too small to divide by, so the filter gives up.
DIFFUSE_TOLERANCE = 1e-10
ROUNDING = 1e-13


@kernel
def filter_pass(
    y: Floats,
    transitions: Floats,
    c: Floats,
    Q: Floats,
    s: Floats,
    Z: Floats,
    d: Floats,
    H: Floats,
    first_means: Floats,
    first_covariances: Floats,
    diffuse: Floats,
    means: Floats,
    covariances: Floats,
    errors: Floats,
    gains: Floats,
) -> tuple[Floats, int]:
    """Filters y through each of several models, whose axis comes first: see `kalman.Batch`.

    Returns log densities by model and period, NaN from where a model breaks down; and -1, or
    t·n + i if y[t, i] had no variance. The last four arrays have padded rows. If they have
    periods, it stores
        means[0 | 1, t]            a, predicted | filtered
        covariances[0 | 1, t]      P, predicted | filtered;  [2 | 3, t] the same of D
        errors[0 | 1 | 2, t, i]    v | F | Fd, where Fd is 0 for an ordinary observation
        gains[t, i, 0 | 1]         M | Md
    """
    periods, n = y.shape
    m, width = covariances.shape[2:]
    store, singular = means.shape[1] > 0, -1
    log_densities = np.full((len(transitions), periods), np.nan)
    P, D, shocks = np.zeros((m, width)), np.zeros((m, width)), np.zeros((m, width))
    zero, work = np.zeros((m, width)), np.zeros((m, width))
    a, M, spare = np.zeros((1, width)), np.zeros((2, width)), np.zeros(width)
    mean, predicted = a[0], np.empty(m)
    for model in range(len(transitions)):
        T = sparse(transitions[model])
        series, states, loadings = sparse(Z[model, 0])
        unknown, variance = 0, -1.0
        copy(first_covariances[model], P)
        copy(zero, D)
        for j in range(m):
            mean[j], D[j, j] = first_means[model, j], diffuse[j]
            unknown += diffuse[j] > 0
        # The likelihood is that of a D of ones, whatever scale suits the arithmetic.
        log_density = 0.5 * np.log(diffuse[diffuse > 0]).sum() if unknown else 0.0
        for t in range(periods):
            tc, td, th = min(t, c.shape[1] - 1), min(t, d.shape[1] - 1), min(t, H.shape[1] - 1)
            if 0 < t < Z.shape[1]:
                series, states, loadings = sparse(Z[model, t])
            if t > 0:
                if variance != s[min(t, len(s) - 1)] ** 2:
                    variance = s[min(t, len(s) - 1)] ** 2
                    for j in range(m):
                        for k in range(m):
                            shocks[j, k] = Q[model, 0, j, k] + variance * Q[model, 1, j, k]
                apply(T, mean, spare)
                for j in range(m):
                    mean[j] += c[model, tc, j]
                sandwich(P, shocks, T, zero, work)
                if unknown:
                    sandwich(D, zero, T, zero, work)
            for j in range(m):
                predicted[j] = P[j, j]
            if store:
                copy(a, means[0, t : t + 1])
                copy(P, covariances[0, t])
                if unknown:
                    copy(D, covariances[2, t])
            end, product = 0, 1.0
            for i in range(n):
                begin = end
                while end < len(series) and series[end] == i:
                    end += 1
                if np.isnan(y[t, i]):
                    continue
                v, F, Fd = y[t, i] - d[model, td, i], H[model, th, i], 0.0
                size, length = F, 0.0
                combine(M, 0, zero, 0, 0.0, zero, 0)
                for e in range(np.uint64(begin), np.uint64(end)):
                    state, z = np.uint64(states[e]), loadings[e]
                    v -= z * mean[state]
                    size += z * z * predicted[state]
                    length += z * z * max(diffuse[state], D[state, state])
                    combine(M, 0, M, 0, z, P, states[e])
                for e in range(np.uint64(begin), np.uint64(end)):
                    F += loadings[e] * M[0, np.uint64(states[e])]
                if unknown:
                    row = Z[model, min(t, Z.shape[1] - 1), i]
                    weigh(M, 1, row, D)
                    Fd = dot(row, M[1])
                if ROUNDING * length < Fd <= DIFFUSE_TOLERANCE * length:
                    log_density = np.nan
                    break
                if Fd > DIFFUSE_TOLERANCE * length:
                    unknown -= 1
                    combine(a, 0, a, 0, v / Fd, M, 1)
                    for j in range(m):
                        combine(P, j, P, j, (M[1, j] * F / Fd - M[0, j]) / Fd, M, 1)
                        combine(P, j, P, j, -M[1, j] / Fd, M, 0)
                        combine(D, j, D, j, -M[1, j] / Fd, M, 1)
                    log_density -= 0.5 * (LOG_2PI + np.log(Fd))
                elif ROUNDING * size < F:
                    Fd, precision = 0.0, 1 / F
                    combine(a, 0, a, 0, v * precision, M, 0)
                    for j in range(m):
                        combine(P, j, P, j, -M[0, j] * precision, M, 0)
                    log_density -= 0.5 * (LOG_2PI + v * v * precision)
                    # One log a period, of the product, unless that nears the limits of a float.
                    product *= F
                    if not 1e-100 < product < 1e100:
                        log_density, product = log_density - 0.5 * np.log(product), 1.0
                else:
                    singular = t * n + i if np.isfinite(F) else singular
                    log_density = np.nan
                    break
                if store:
                    errors[0, t, i], errors[1, t, i], errors[2, t, i] = v, F, Fd
                    copy(M, gains[t, i])
            log_density -= 0.5 * np.log(product)
            if not np.isfinite(log_density):
                break
            log_densities[model, t], log_density = log_density, 0.0
            if store:
                copy(a, means[1, t : t + 1])
                copy(P, covariances[1, t])
                if unknown:
                    copy(D, covariances[3, t])
    return log_densities, singular
