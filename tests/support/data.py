"""Simulated data, and short ways to run an engine on it."""

import numpy as np
import pytest

from models.data.periods import Period
from models.data.series import Dataset, Series
from models.errors import InputError
from models.running import prepare
from models.statespace.kalman import smooth

# What makes an engine's long sampler quick enough for tests that do not need it to converge.
SHORTENED = {
    "tvp-var": {"sweeps": 30, "burn": 30, "draws": 100, "irf_horizon": 2},
    "dsge": {"starts": 1},
    "backtest": {"origins": {"first": "2020Q2", "last": "2020Q3"}, "memory": 4},
    "combination": {"memory": 4},
    "dsge-var": {"starts": 1, "lambda_grid": [2]},
}


def dataset(first="2000Q1", **columns):
    start = Period.parse(first)
    return Dataset(
        {name: Series(start, np.array(x, dtype=float)).trimmed() for name, x in columns.items()}
    )


def simulate_var(seed=0, periods=120, size=3):
    """Values of a stable VAR(2) with correlated errors, by period and variable."""
    rng = np.random.default_rng(seed)
    first = 0.5 * np.eye(size) + 0.1 * rng.uniform(-1, 1, (size, size))
    second = 0.15 * np.eye(size) + 0.04 * rng.uniform(-1, 1, (size, size))
    impact = np.eye(size) + np.tril(rng.uniform(0.2, 0.8, (size, size)), -1)
    y = np.zeros((periods + 50, size))
    for t in range(2, len(y)):
        y[t] = 0.5 + first @ y[t - 1] + second @ y[t - 2] + impact @ rng.standard_normal(size)
    return y[50:]


def abc(values):
    """A dataset of columns a, b, c and so on, from 2000Q1."""
    return dataset(**dict(zip("abcdefgh", values.T, strict=False)))


def run_var(data, **spec):
    """With the data's own columns as the variables, unless `series` is given."""
    spec.setdefault("series", {name: name for name in data.series})
    return prepare("var", spec, data).run()[1]


def paths(result, names, suffix=""):
    return np.array([result.series[name + suffix].values for name in names], dtype=float).T


def checks(result, name):
    return [check for check in result.checks if check.name == name]


def refusal(engine, spec, data):
    """The error with which a request is refused before it is queued."""
    with pytest.raises(InputError) as raised:
        prepare(engine, spec, data)
    return raised.value


def assert_states_match(model, values, case, names, scales=1.0):
    """Holds a model at fixed parameters to a reference case, with the spec's tolerances."""

    skipped = len(model.y) - len(model.lost)
    rows = [Period.parse(label) - model.first + skipped for label in case["quarters"]]
    terms = [
        (names.get(s.removesuffix("_l1"), s.removesuffix("_l1")), -s.endswith("_l1"))
        for s in case["states"]
    ]
    at = np.ix_(rows, [model.layout.states.index(term) for term in terms])
    filtered = model.filter(model.vector(values))
    assert np.isfinite(model.y).sum() == case["n_observed"]
    for side, ours in (("filtered", filtered), ("smoothed", smooth(filtered))):
        variances = np.diagonal(ours.covariances, axis1=1, axis2=2)[at] / np.square(scales)
        np.testing.assert_allclose(ours.means[at] / scales, case[f"{side}_mean"], rtol=0, atol=1e-6)
        np.testing.assert_allclose(variances, case[f"{side}_var"], rtol=1e-5, atol=1e-12)


def numbers(result, name):
    return np.array(result.series[name].values, dtype=float)
