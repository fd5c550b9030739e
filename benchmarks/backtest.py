"""The default combination's record on Taiwan, what a nowcast adds, and two workers' speed."""

import time
from typing import Any

from benchmarks.measuring import TAIWAN, reference_data, reference_file, report
from benchmarks.service import finished, served
from models.data.series import Dataset
from models.running import prepare

PERIODS = {
    "2013-2020": ("2012Q4", "2020Q4"),
    "2005-2012": ("2004Q4", "2012Q4"),
    "2021-2026": ("2020Q4", "2026Q3"),
}
MONTHLY = "data/taiwan_monthly.csv"


def spec_of(period: str) -> dict[str, Any]:
    first, end = PERIODS[period]
    return {"origins": {"first": first}, "sample": {"last": end}}


def with_months() -> Dataset:
    """The monthly panel, with the quarterly one's other columns."""
    return Dataset({**reference_data(TAIWAN).series, **reference_data(MONTHLY).series})


def _record() -> None:
    print("  RMSFE over the best simple rule's, and 90% coverage, at horizons 1 to 4")
    for period in PERIODS:
        summary: Any = (
            prepare("backtest", spec_of(period), reference_data(TAIWAN)).run()[1].tables["summary"]
        )
        labels = ["combination", "equal-weights", "bvar", "bvar-recent", "drifting-mean"]
        print_record(period, summary, labels)


def print_record(period: str, summary: list[dict[str, Any]], labels: list[str]) -> None:
    for label in labels:
        rows = [x for x in summary if x["candidate"] == label]
        print(
            f"    {period} {label}:",
            *(f"{x['variable']} {x['ratio']:.2f}, {x['coverage_90']:.0%};" for x in rows),
        )


def _nowcasts() -> None:
    print("  the combination's RMSFE one quarter ahead, 2013-2020, by the months known")
    for months in (None, 1, 2):
        spec = spec_of("2013-2020") | {"months": months, "horizon": 4}
        scores: Any = prepare("backtest", spec, with_months()).run()[1].tables["scores"]
        rows = [x for x in scores if (x["candidate"], x["horizon"]) == ("combination", 1)]
        print(f"    {months}:", *(f"{x['variable']} {x['rmsfe']:.3f};" for x in rows))


def _on_workers(count: int) -> tuple[float, Any]:
    with served(long_workers=count) as (http, _):
        http.post(
            "/v1/datasets/taiwan/vintages", files={"file": reference_file(TAIWAN).read_bytes()}
        )
        # Wakes the workers, on origins that the timed run does not share.
        warm = {"origins": {"first": "2001Q1", "last": "2001Q4"}, "memory": 4}
        finished(http, "runs", engine="backtest", dataset="taiwan", spec=warm)
        started = time.perf_counter()
        result = finished(
            http, "runs", engine="backtest", dataset="taiwan", spec=spec_of("2013-2020")
        )[1]
        return time.perf_counter() - started, result["tables"]


def main() -> None:
    (one, tables), (two, same) = _on_workers(1), _on_workers(2)
    assert tables == same
    report("the default backtest, 32 origins, on two workers", two, "on one", one)
    _record()
    _nowcasts()
