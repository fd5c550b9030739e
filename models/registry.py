"""Every engine, by name. Routes, the command line and workers all look here."""

from typing import Any

from models import (
    backtest,
    dsge,
    dsge_var,
    macro,
    natural_rate,
    nowcast,
    potential_output,
    revision,
    tvp_var,
    var,
)
from models.engine import Engine
from models.errors import InputError, suggest
from models.messages import Message

ENGINES: dict[str, Engine[Any, Any]] = {
    "var": var.ENGINE,
    "natural-rate": natural_rate.ENGINE,
    "potential-output": potential_output.ENGINE,
    "macro": macro.ENGINE,
    "dsge": dsge.ENGINE,
    "dsge-var": dsge_var.ENGINE,
    "tvp-var": tvp_var.ENGINE,
    "nowcast": nowcast.ENGINE,
}
REVISION = "revision"
_FORECASTERS = {name: engine for name, engine in ENGINES.items() if engine.forecaster}
ENGINES |= backtest.engines(_FORECASTERS)


def find_engine(name: str) -> Engine[Any, Any]:
    if name not in ENGINES:
        raise InputError(
            "unknown-engine",
            Message("No engine is named '{name}'. {hint}", name=name, hint=suggest(name, ENGINES)),
        )
    return ENGINES[name]


def engine_of_run(name: str) -> Engine[Any, Any]:
    """A revision is run like the others, but takes two runs and no data, so it is not listed."""
    return revision.engine(engine_of_run) if name == REVISION else find_engine(name)
