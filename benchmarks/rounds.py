"""The default round on Taiwan in two quarters, and the demo's with nothing compiled yet."""

import os
import tempfile
import time
from typing import Any
from unittest.mock import patch

import httpx

from benchmarks.measuring import TAIWAN, reference_file, report
from benchmarks.service import report_memory, served


def main() -> None:
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        started = time.perf_counter()
        with served("--demo") as (http, _):
            link = f"/v1/rounds/{http.get('/v1/rounds').json()['items'][0]['id']}"
            while not http.get(f"{link}/headlines").json()["source"]:
                time.sleep(0.5)
            report("the demo's first forecast", time.perf_counter() - started)
            _ended(http, link)
            report("its whole round", time.perf_counter() - started)
    *earlier, last = reference_file(TAIWAN).read_bytes().splitlines(keepends=True)
    quarters = {"a round on Taiwan": earlier, "the next, with its revisions": [*earlier, last]}
    with served() as (http, server):
        for title, lines in quarters.items():
            http.post("/v1/datasets/taiwan/vintages", files={"file": b"".join(lines)})
            started = time.perf_counter()
            link = http.post("/v1/rounds", json={"dataset": "taiwan"}).headers["Location"]
            _ended(http, link)
            report(title, time.perf_counter() - started)
            http.post(f"{link}/publish").raise_for_status()
        report_memory(server)


def _ended(http: httpx.Client, link: str) -> None:
    round_: dict[str, Any] = {"status": "running"}
    while round_["status"] == "running":
        round_ = http.get(link, params={"wait": 60}).json()
    assert round_["status"] == "succeeded", round_
