"""The same Gibbs sweep in plain NumPy, drawing each path backwards (Carter and Kohn 1994).

It is the baseline for speed, and a second opinion in the tests. It takes recursive patterns only.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import invwishart

from models.arrays import Floats
from models.tvp_var.priors import WalkPrior
from models.tvp_var.sampler import MEANS, VARIANCES, WEIGHTS, Model, State


def carter_kohn(
    y: Floats, Z: Floats, H: Floats, prior: WalkPrior, Q: Floats, rng: np.random.Generator
) -> Floats:
    """y[t] = Z[t] state[t] + N(0, H[t]), and the state's steps are N(0, Q)."""
    a, P = prior.mean, prior.first_root @ prior.first_root.T
    filtered = []
    for t in range(len(y)):
        ZP = Z[t] @ P
        gain = np.linalg.solve(ZP @ Z[t].T + H[t], ZP).T
        a, P = a + gain @ (y[t] - Z[t] @ a), P - gain @ ZP
        P = (P + P.T) / 2
        filtered.append((a, P))
        P = P + Q
    path = rng.standard_normal((len(y), len(a)))
    for t in reversed(range(len(y))):
        a, P = filtered[t]
        if t < len(y) - 1:
            gain = np.linalg.solve(P + Q, P).T
            a, P = a + gain @ (path[t + 1] - a), gain @ Q
        path[t] = a + np.linalg.cholesky((P + P.T) / 2) @ path[t]
    return path


def sweep(model: Model, state: State, rng: np.random.Generator) -> State:
    dates, size = model.y.shape
    pattern, identity = model.pattern, np.eye(size)
    (_, alpha, h), (Q, S, W) = state.paths, (root @ root.T for root in state.roots)
    variances = np.exp(h)[..., None] * identity

    Z = np.einsum("ij,tk->tijk", identity, model.x).reshape(dates, size, -1)
    inverse = np.linalg.inv(pattern.matrix(alpha))
    beta = carter_kohn(model.y, Z, inverse @ variances @ inverse.mT, model.priors[0], Q, rng)
    u = model.y - (Z @ beta[..., None])[..., 0]

    Z = -u[:, None, pattern.columns] * identity[:, pattern.rows]
    alpha = carter_kohn(u, Z, variances, model.priors[1], S, rng)
    z = np.log((pattern.matrix(alpha) @ u[..., None])[..., 0] ** 2 + model.offset)

    odds = np.exp(-(((z - h)[..., None] - MEANS) ** 2) / (2 * VARIANCES))
    odds = np.cumsum(odds * WEIGHTS / np.sqrt(VARIANCES), axis=-1)
    s = (odds < rng.random((dates, size, 1)) * odds[..., -1:]).sum(axis=-1)
    Z, noise = np.tile(identity, (dates, 1, 1)), VARIANCES[s][..., None] * identity
    h = carter_kohn(z - MEANS[s], Z, noise, model.priors[2], W, rng)

    roots = []
    for prior, path in zip(model.priors, (beta, alpha, h), strict=True):
        steps = np.diff(path, axis=0)
        scale = prior.scale + steps.T @ steps
        groups = [prior.groups == group for group in np.unique(prior.groups)]
        draws = [
            invwishart.rvs(prior.degrees[own][0] + dates - 1, scale[own][:, own], random_state=rng)
            for own in groups
        ]
        roots.append(np.linalg.cholesky(block_diag(*draws)))
    return State((beta, alpha, h), tuple(roots), state.accepted)
