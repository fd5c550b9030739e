"""The four-model exercise of Tsai, Yau and Chin (2021), through the embedded service."""

import time
import tomllib
from pathlib import Path

from benchmarks.measuring import reference_file, report
from benchmarks.service import finished, served

EXAMPLE = Path(__file__).parents[1] / "examples/backtest/report-exercise.toml"


def main() -> None:
    spec = tomllib.loads(EXAMPLE.read_text())
    with served(long_workers=2) as (http, server):
        files = {"file": reference_file("specs/dsge/taiwan_observables.csv").read_bytes()}
        http.post("/v1/datasets/report/vintages", files=files).raise_for_status()
        alone = spec | {"candidates": {"minnesota": spec["candidates"]["minnesota"]}}
        for title, asked in (("the BVAR alone", alone), ("all four models", spec)):
            started = time.perf_counter()
            result = finished(http, "runs", engine="backtest", dataset="report", spec=asked)[1]
            report(f"{title}, on two workers", time.perf_counter() - started)
        largest = max(worker.memory_info().rss for worker in server.children()) / 1e6
    print(f"  resident memory of the largest worker: {largest:.0f} MB")
    print("  100 x RMSFE of y_obs at horizons 1 to 8; failures:", result["tables"]["failures"])
    scores = [row for row in result["tables"]["scores"] if row["variable"] == "y_obs"]
    for label in dict.fromkeys(row["candidate"] for row in scores):
        print(
            f"    {label}:", *(f"{100 * x['rmsfe']:.2f}" for x in scores if x["candidate"] == label)
        )
