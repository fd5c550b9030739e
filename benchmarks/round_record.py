"""The record on Taiwan of the default round's combination, with its structural models."""

from app.rounds.template import default_template
from benchmarks.backtest import print_record, spec_of
from benchmarks.measuring import TAIWAN, reference_file
from benchmarks.service import finished, served


def main() -> None:
    spec = default_template().steps["combination"].spec
    candidates = {label: x | {"base": None} for label, x in spec["candidates"].items()}
    with served() as (http, _):
        files = {"file": reference_file(TAIWAN).read_bytes()}
        http.post("/v1/datasets/taiwan/vintages", files=files).raise_for_status()
        for period in ("2013-2020", "2021-2026"):
            own = spec | spec_of(period) | {"candidates": candidates, "horizon": 4}
            result = finished(http, "runs", engine="backtest", dataset="taiwan", spec=own)[1]
            print_record(period, result["tables"]["summary"], ["combination", *candidates])
            print("   ", len(result["tables"]["failures"]), "failures")
