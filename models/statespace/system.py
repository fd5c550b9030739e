"""A linear Gaussian state-space model, and what is known of its state before any data."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Mask
from models.errors import NumericalError
from models.messages import Message


@dataclass(frozen=True, kw_only=True)
class System:
    """With independent standard normal shocks e and noises u:

        state[t] = intercept[t] + transition @ state[t-1] + impact @ (shock_scale[t] * e[t])
        y[t]     = offset[t] + loading[t] @ state[t] + sqrt(noise_variance[t]) * u[t]

    A field marked [t] may have a leading axis of periods; without one it holds in all of them.
    Measurement noise that is correlated across series belongs in the state.
    """

    transition: Floats
    impact: Floats
    loading: Floats
    intercept: Floats | None = None
    offset: Floats | None = None
    noise_variance: Floats | None = None
    shock_scale: Floats | None = None
    scaled: Mask | None = None
    """The shocks that `shock_scale` applies to. Default: all."""

    @property
    def scales(self) -> Floats:
        """By period and shock, where either axis may have length 1."""
        if self.shock_scale is None:
            return np.ones((1, 1))
        return np.where(True if self.scaled is None else self.scaled, self.shock_scale[:, None], 1)

    @property
    def shock_covariance(self) -> Floats:
        return self.impact @ self.impact.T


@dataclass(frozen=True)
class Start:
    """The state in the first period, before that period is observed."""

    mean: Floats
    covariance: Floats
    diffuse: Mask | None = None
    """The states of which nothing is known. They are treated exactly, not by a large variance."""

    @classmethod
    def after(cls, system: System, mean: Floats, covariance: Floats) -> "Start":
        """From the state one period before the sample."""
        transition, impact = system.transition, system.impact * system.scales[0]
        return cls(
            _first_intercept(system) + transition @ mean,
            transition @ covariance @ transition.T + impact @ impact.T,
        )

    @classmethod
    def stationary(cls, system: System, diffuse: Mask | None = None) -> "Start":
        """The unconditional law of the states that are not `diffuse`."""
        from scipy.linalg import solve_discrete_lyapunov

        size = len(system.transition)
        stable = np.ones(size, dtype=bool) if diffuse is None else ~diffuse
        mean, covariance = np.zeros(size), np.zeros((size, size))
        if stable.any():
            block = np.ix_(stable, stable)
            transition = system.transition[block]
            if system.transition[np.ix_(stable, ~stable)].any():
                raise ValueError("A state that depends on a diffuse state must be diffuse too")
            root = np.abs(np.linalg.eigvals(transition)).max()
            if root >= 1 - 1e-10:
                message = Message(
                    "The state has no stationary distribution: its largest root is {root:.6g}.",
                    root=root,
                )
                raise NumericalError("not-stationary", message)
            identity = np.eye(len(transition))
            mean[stable] = np.linalg.solve(identity - transition, _first_intercept(system)[stable])
            covariance[block] = solve_discrete_lyapunov(transition, system.shock_covariance[block])
        return cls(mean, (covariance + covariance.T) / 2, diffuse)


def _first_intercept(system: System) -> Floats:
    if system.intercept is None:
        return np.zeros(len(system.transition))
    first: Floats = np.atleast_2d(system.intercept)[0]
    return first


def square_root(covariance: Floats) -> Floats:
    """A matrix S with S @ S.T == covariance, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    root: Floats = vectors * np.sqrt(np.maximum(values, 0))
    return root
