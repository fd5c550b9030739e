"""The filter and smoothers on a simulated VAR(4) of three series with noise and missing values."""

import numpy as np
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

from benchmarks.measuring import report, seconds
from models.statespace.kalman import draw_states, kalman_filter, log_likelihood, smooth
from models.statespace.system import Start, System


def main() -> None:
    rng = np.random.default_rng(0)
    transition = np.eye(12, k=-3)
    transition[:3] = 0.1 * rng.standard_normal((3, 12))
    system = System(
        transition=transition,
        impact=np.eye(12, 3),
        loading=np.eye(3, 12),
        noise_variance=np.ones(3),
    )
    start, y = Start.stationary(system), rng.standard_normal((160, 3))
    y[rng.random(y.shape) < 0.1] = np.nan

    peer = SimulationSmoother(3, 12, 3)
    peer.bind(y)
    peer["transition"], peer["selection"], peer["design"] = (
        transition,
        system.impact,
        system.loading,
    )
    peer["state_cov"] = peer["obs_cov"] = np.eye(3)
    peer.initialize_known(start.mean, start.covariance)
    assert np.isclose(peer.loglike(), log_likelihood(system, start, y))
    drawing = peer.simulation_smoother()

    for title, ours, theirs in (
        ("likelihood", lambda: log_likelihood(system, start, y), peer.loglike),
        ("smoother", lambda: smooth(kalman_filter(system, start, y)), peer.smooth),
        (
            "one draw",
            lambda: draw_states(kalman_filter(system, start, y), 1, rng),
            drawing.simulate,
        ),
    ):
        report(title, seconds(ours, 200), "statsmodels", seconds(theirs, 200))
