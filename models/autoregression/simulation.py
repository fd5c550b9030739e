"""A VAR's forecast and responses, at its point estimate and under draws of its parameters."""

from collections.abc import Callable, Iterator

import numpy as np

from models.arrays import Floats
from models.engine import Work
from models.forecasting.conditioning import Edge, Paths, forecast_paths
from models.forecasting.dynamics import Dynamics
from models.forecasting.scenario import Scenario

BATCH = 250
RESPONSE_DRAWS = 1000


def simulate(
    point: Dynamics,
    draw: Callable[[slice], Dynamics] | None,
    draws: int,
    irf_horizon: int,
    edge: Edge,
    scenario: Scenario | None,
    work: Work,
) -> tuple[Paths, Floats]:
    """`draw` gives the models of a slice of the draws. With none, only shocks are drawn."""
    responses = [point.responses(irf_horizon + 1)]

    def batches() -> Iterator[Dynamics]:
        for done in range(0, draws, BATCH):
            work.progress(done / draws, "Drawing forecasts")
            stop = min(done + BATCH, draws)
            batch = (
                draw(slice(done, stop)) if draw else point[np.zeros(stop - done, dtype=np.int64)]
            )
            if draw and done < RESPONSE_DRAWS:
                responses.append(batch.responses(irf_horizon + 1))
            yield batch

    # An explosive model may overflow. `forecast_paths` then fails, and says so.
    with np.errstate(over="ignore", invalid="ignore"):
        paths = forecast_paths(point, batches(), edge, scenario, work.rng)
    return paths, np.concatenate(responses)
