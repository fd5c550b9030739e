"""Conditioning on a model with a hidden state, as a DSGE has, against the Kalman smoother."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.data.periods import Period
from models.errors import NumericalError
from models.forecasting import conditioning
from models.forecasting.changes import Change
from models.forecasting.conditioning import Edge, forecast_paths
from models.forecasting.dynamics import Dynamics
from models.forecasting.scenario import Layout, compile_scenario
from models.statespace.kalman import kalman_filter, smooth
from models.statespace.system import Start, System, square_root

NOBODY = np.zeros(3, dtype=bool)
LAYOUT = Layout("abc", "uvw", NOBODY, NOBODY, np.zeros((3, 3), dtype=int))
FIRST = Period.parse("2030Q1")
CHANGES = [
    Change(variable="a", kind="set", first="2030Q2", last="2030Q3", value=[1.0, -1.0]),
    Change(variable="c", kind="set", first="2030Q4", value=2.0),
]


def hidden_state_case(seed):
    rng = np.random.default_rng(seed)
    transition = rng.standard_normal((5, 5))
    transition *= 0.9 / np.abs(np.linalg.eigvals(transition)).max()
    arrays = {
        "transition": transition,
        "intercept": rng.standard_normal(5),
        "impact": rng.standard_normal((5, 3)),
        "loading": rng.standard_normal((3, 5)),
        "offset": rng.standard_normal(3),
    }
    past, scale = rng.standard_normal((3, 3)), np.array([1, 2, 1, 1, 3, 1.0])
    system = System(**arrays)
    filtered = kalman_filter(system, Start.stationary(system), past)
    state = {"state": filtered.means[-1], "spread": square_root(filtered.covariances[-1])}
    point = Dynamics(**{name: x[None] for name, x in (arrays | state).items()})
    released = np.full((6, 3), np.nan)
    released[0, :2], released[1, 1] = rng.standard_normal(2), 0.5

    def by_smoother(values):
        whole = System(**arrays, shock_scale=np.append(np.ones(3), scale))
        smoothed = smooth(kalman_filter(whole, Start.stationary(whole), np.vstack([past, values])))
        variances = np.einsum("ij,tjk,ik->ti", whole.loading, smoothed.covariances, whole.loading)
        return (smoothed.means @ whole.loading.T + whole.offset)[3:], variances[3:].clip(0)

    return point, Edge(released, scale), by_smoother


def with_changes(released):
    values = released.copy()
    values[3:5, 0], values[5, 2] = [1, -1], 2
    return values


@given(st.integers(0, 10_000))
def test_point_paths_are_the_smoothers(seed):
    point, edge, by_smoother = hidden_state_case(seed)
    scenario = compile_scenario(CHANGES, LAYOUT, FIRST, 4)
    paths = forecast_paths(point, [], edge, scenario, np.random.default_rng(0))
    np.testing.assert_allclose(paths.baseline[0], by_smoother(edge.released)[0], atol=1e-6)
    np.testing.assert_allclose(
        paths.scenario[0], by_smoother(with_changes(edge.released))[0], atol=1e-6
    )
    np.testing.assert_allclose(paths.effects[0], paths.scenario[0] - paths.baseline[0], atol=1e-8)


def test_draws_have_the_smoothers_variances():
    point, edge, by_smoother = hidden_state_case(1)
    count, scenario = 20_000, compile_scenario(CHANGES, LAYOUT, FIRST, 4)
    draws = [point[np.zeros(count, dtype=int)]]
    paths = forecast_paths(point, draws, edge, scenario, np.random.default_rng(0))
    for ours, values in (
        (paths.baseline, edge.released),
        (paths.scenario, with_changes(edge.released)),
    ):
        mean, variances = by_smoother(values)
        np.testing.assert_allclose(ours[1:].var(axis=0), variances, 5 * np.sqrt(2 / count), 1e-9)
        assert (np.abs(ours[1:].mean(axis=0) - mean) <= 5 * np.sqrt(variances / count) + 1e-9).all()


def test_the_bound_on_memory_does_not_change_the_draws(monkeypatch):
    point, edge, _ = hidden_state_case(2)
    scenario = compile_scenario(CHANGES, LAYOUT, FIRST, 4)

    def draws():
        batch = point[np.zeros(30, dtype=int)]
        return forecast_paths(point, [batch], edge, scenario, np.random.default_rng(0)).scenario

    whole = draws()
    monkeypatch.setattr(conditioning, "_WORKING_SIZE", 1000)
    np.testing.assert_allclose(draws(), whole, atol=1e-12)


def test_conditions_that_no_shock_can_meet_fail():
    one = np.ones((1, 1, 1))
    twins = Dynamics(
        transition=0.5 * one,
        intercept=np.zeros((1, 1)),
        impact=one,
        loading=np.array([[[1.0], [0.3]]]),
        offset=np.zeros((1, 2)),
        state=np.zeros((1, 1)),
        spread=np.zeros((1, 1, 0)),
    )
    with pytest.raises(NumericalError, match="cannot meet"):
        forecast_paths(twins, [], Edge(np.ones((1, 2)), np.ones(1)), None, np.random.default_rng(0))
