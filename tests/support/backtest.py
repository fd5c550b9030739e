"""A quick backtest, and ways to read its tables."""

import numpy as np

from models.running import prepare

OWN = {"a": "a", "b": "b", "c": "c"}
VAR = {"engine": "var", "spec": {"series": OWN, "lags": 2, "prior": "none"}}
QUICK = {"candidates": {"var": VAR}, "horizon": 4, "draws": 200, "memory": 6}


def backtest(data, model=None, store=None, **spec):
    return prepare("backtest", QUICK | spec, data, model, store).run()[1]


def rows(result, table, **wanted):
    return [row for row in result.tables[table] if wanted.items() <= row.items()]


def column(result, table, name, **wanted):
    return np.array([row[name] for row in rows(result, table, **wanted)], dtype=float)


def between(first, last=None):
    return {"first": first, "last": last or first}
