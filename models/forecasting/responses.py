"""Impulse responses and variance decompositions as tables."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Floats
from models.results import Table, quantiles


def response_table(responses: Floats, variables: Sequence[str], shocks: Sequence[str]) -> Table:
    """`responses` is draw, horizon, variable, shock, with the point estimate as draw 0."""
    return _table(responses, variables, shocks, first_horizon=0)


def variance_tables(
    responses: Floats, variables: Sequence[str], shocks: Sequence[str]
) -> dict[str, Table]:
    """The s.d. of the forecast error at each horizon, and each shock's share of its variance."""
    parts = np.cumsum(responses**2, axis=1)
    total = parts.sum(axis=3, keepdims=True)
    errors: Table = [
        {"variable": name, "horizon": step + 1, "se": float(np.sqrt(total[0, step, column, 0]))}
        for column, name in enumerate(variables)
        for step in range(responses.shape[1])
    ]
    parts /= total
    shares = _table(parts, variables, shocks, first_horizon=1)
    return {"variance_decomposition": shares, "forecast_error": errors}


def _table(
    draws: Floats, variables: Sequence[str], shocks: Sequence[str], first_horizon: int
) -> Table:
    columns = {"value": draws[0]}
    if len(draws) > 1:
        columns["lower"], columns["upper"] = quantiles(draws[1:], [0.05, 0.95])
    return [
        {
            "shock": shock,
            "variable": variable,
            "horizon": first_horizon + step,
            **{name: float(values[step, row, column]) for name, values in columns.items()},
        }
        for column, shock in enumerate(shocks)
        for row, variable in enumerate(variables)
        for step in range(draws.shape[1])
    ]
