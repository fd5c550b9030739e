"""How often the VAR's bands hold the outcome, on simulated data from stable VAR(2) models."""

import numpy as np

from models.data.periods import Period
from models.data.series import Dataset, Series
from models.running import prepare

SAMPLES, PERIODS, HORIZON = 1500, 80, 4


def main() -> None:
    rng, first = np.random.default_rng(0), Period.parse("2000Q1")
    spec = {"series": {name: name for name in "abc"}, "lags": 2, "horizon": HORIZON, "draws": 400}
    held: dict[tuple[str, str], list[float]] = {}
    for seed in range(SAMPLES):
        lags = [own * np.eye(3) + own / 5 * rng.uniform(-1, 1, (3, 3)) for own in (0.5, 0.15)]
        y = rng.multivariate_normal(np.ones(3), 0.5 + 0.5 * np.eye(3), 50 + PERIODS + HORIZON)
        for t in range(2, len(y)):
            y[t] += lags[0] @ y[t - 1] + lags[1] @ y[t - 2]
        past, future = y[50:-HORIZON].T, y[-HORIZON:].T
        data = Dataset({n: Series(first, x) for n, x in zip("abc", past, strict=True)})
        for prior in ("minnesota", "none"):
            result = prepare("var", spec | {"prior": prior, "seed": seed}, data).run()[1]
            for name, outcome in zip("abc", future, strict=True):
                for level, band in result.series[name].bands.items():
                    lower, upper = np.array([band.lower, band.upper], dtype=float)
                    inside = (lower < outcome) & (outcome < upper)
                    held.setdefault((prior, level), []).append(inside.mean())
    for (prior, level), shares in held.items():
        print(f"  prior {prior}: the {level}% band held {100 * np.mean(shares):.1f}%")
