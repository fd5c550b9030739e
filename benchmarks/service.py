"""The commands and the embedded service as users meet them."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import httpx
import psutil

from benchmarks.measuring import ALISHAN, TAIWAN, reference_file, report, seconds
from models.macro.synthetic import synthetic_csv

PEER_IMPORT = "import statsmodels.tsa.api"


def _command(*words: str) -> float:
    return seconds(lambda: subprocess.run(words, check=True, capture_output=True), 5)


def main() -> None:
    path = reference_file(TAIWAN)
    report(
        "alishan --help",
        _command(ALISHAN, "--help"),
        "importing NumPy and SciPy",
        _command(sys.executable, "-c", "import numpy, scipy.linalg"),
    )
    report(
        "alishan run var, a new process",
        _command(ALISHAN, "run", "var", "--data", str(path)),
        PEER_IMPORT,
        _command(sys.executable, "-c", PEER_IMPORT),
    )
    with served() as (http, server):
        _requests(http, path.read_bytes())
        report_memory(server)


def report_memory(server: psutil.Process) -> None:
    api, *workers = (x.memory_info().rss / 1e6 for x in (server, *server.children()))
    print(f"  resident memory: API {api:.0f} MB; largest worker {max(workers):.0f} MB")


@contextmanager
def served(*options: str, long_workers: int = 2) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    """An embedded service with an empty store."""
    with (
        tempfile.TemporaryDirectory() as home,
        subprocess.Popen(
            [ALISHAN, "serve", "--port", "0", *options],
            env={k: v for k, v in os.environ.items() if "ALISHAN" not in k}
            | {"ALISHAN_HOME": home, "ALISHAN_LONG_WORKERS": str(long_workers)},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as server,
    ):
        assert server.stdout is not None
        try:
            address = re.findall(r"http://[\d.:]+", server.stdout.readline())[0]
            with httpx.Client(base_url=address, timeout=90, trust_env=False) as http:
                yield http, psutil.Process(server.pid)
        finally:
            server.terminate()


def finished(http: httpx.Client, route: str, **body: object) -> tuple[str, dict[str, Any]]:
    run = http.post(f"/v1/{route}", json=body).raise_for_status().json()
    while run["status"] in ("queued", "running"):
        run = http.get(f"/v1/runs/{run['id']}", params={"wait": 60}).json()
    return run["id"], http.get(f"/v1/runs/{run['id']}/result").raise_for_status().json()


def _requests(http: httpx.Client, content: bytes) -> None:
    seeds = count()

    def result(route: str, **body: object) -> str:
        return finished(http, route, **body)[0]

    def forecast(engine: str) -> str:
        return result("runs", engine=engine, dataset="taiwan", spec={"seed": next(seeds)})

    def upload() -> None:
        files = {"file": content + b"\n" * next(seeds)}
        http.post("/v1/datasets/taiwan/vintages", files=files).raise_for_status()

    report("upload of the quarterly panel", seconds(upload))
    report("request to result, series already adjusted", seconds(lambda: forecast("var")))
    base = forecast("macro")
    rise = [{"variable": name, "kind": "add", "value": 3} for name in ("FFR", "RDISC")]
    report("a taiwan-core scenario", seconds(lambda: result("scenarios", base=base, changes=rise)))

    http.post("/v1/datasets/synthetic/vintages", files={"file": synthetic_csv()})
    text = http.get("/v1/models/taiwan77").json()["text"]
    spec = {"model": "edited", "solve": {"first": "2005Q1", "last": "2008Q4"}, "track": True}

    def edited() -> str:
        changed = text.replace("0.8856*GDP", f"0.8856{next(seeds)}*GDP")
        http.post("/v1/models", json={"name": "edited", "text": changed}).raise_for_status()
        return result("runs", engine="macro", dataset="synthetic", spec=spec)

    report("an edited taiwan77, from upload to result", seconds(edited))
    base, rise[1]["variable"] = edited(), "IR"
    report("a taiwan77 scenario", seconds(lambda: result("scenarios", base=base, changes=rise)))
