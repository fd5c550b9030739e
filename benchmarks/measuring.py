"""What the benchmarks share."""

import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

from app.datasets.reading import read_dataset
from models.data.series import Dataset

ALISHAN = str(Path(sys.executable).parent / "alishan")
REFERENCE = Path(os.environ.get("ALISHAN_REFERENCE_DIR", "../shared")).resolve()
TAIWAN = "data/taiwan_quarterly.csv"


def reference_file(name: str) -> Path:
    if not (REFERENCE / name).exists():
        sys.exit(f"This needs {name} under ALISHAN_REFERENCE_DIR, which is {REFERENCE}.")
    return REFERENCE / name


def reference_data(name: str) -> Dataset:
    return read_dataset(reference_file(name).read_bytes())


def seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The median, after one call to warm up."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def report(title: str, ours: float, peer: str = "", theirs: float = 0) -> None:
    def shown(time: float) -> str:
        return f"{time:.2f} s" if time >= 0.1 else f"{1000 * time:.3g} ms"

    beside = f"; {peer}: {shown(theirs)}; ratio {theirs / ours:.2f}" if peer else ""
    print(f"  {title}: {shown(ours)}{beside}")
