"""Reading files of simulated numbers, beside pandas, which guesses nothing."""

import io
import resource
from functools import partial

import numpy as np
import pandas as pd

from app.datasets.reading import read_dataset
from benchmarks.measuring import TAIWAN, reference_file, report, seconds
from models.data.periods import Period


def _file(columns: int, is_long: bool) -> bytes:
    rng, periods = np.random.default_rng(0), Period.parse("1960-01").labels(800)
    cells = [[f"{x:.2f}" for x in rng.normal(1000, 100, columns)] for _ in periods]
    rows = zip(periods, cells, strict=True)
    if is_long:
        lines = [f"{period},series {at},{x}" for period, row in rows for at, x in enumerate(row)]
        return "\n".join(["period,name,value", *lines]).encode()
    header = ",".join(["period", *(f"x{at}" for at in range(columns))])
    return "\n".join([header, *(",".join([period, *row]) for period, row in rows)]).encode()


def _measure(title: str, content: bytes, repeats: int) -> None:
    ours = seconds(partial(read_dataset, content), repeats)
    theirs = seconds(lambda: pd.read_csv(io.BytesIO(content)), repeats)
    report(f"{title}, {len(content) / 1e6:.2g} MB", ours, "pandas", theirs)


def main() -> None:
    _measure("the quarterly panel", reference_file(TAIWAN).read_bytes(), 7)
    for title, columns, is_long in (
        ("wide", 333, False),
        ("wide", 3330, False),
        ("long", 950, True),
    ):
        _measure(title, _file(columns, is_long), 1)
    print(f"  peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
