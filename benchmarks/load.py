"""The production set-up under load, on loopback: Postgres with 10,000 runs, Redis and a key.

Reads are of runs chosen at random, by `wrk`, which shares the cores with the service.
"""

import json
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

import psycopg

from benchmarks.measuring import report, seconds
from benchmarks.service import finished
from models.demo import simulated_csv
from tests.support.servers import Postgres, Redis
from tests.support.service import Service, production

RUNS, SUBMISSIONS, CONNECTIONS, SECONDS = 10_000, 200, 16, 10
LISTS = [
    "runs",
    "runs?status=failed",
    "runs?engine=macro",
    "runs?dataset=data",
    "scenarios",
    "audit",
]

_COPY = """
WITH made AS (
  INSERT INTO runs (public_id, {columns})
  SELECT md5(n::text), {columns} FROM runs, generate_series(1, {count}) n WHERE public_id = '{run}'
  RETURNING id, public_id
), noted AS (
  INSERT INTO audit (at, actor, action, subject)
  SELECT now(), 'load', 'run.submit', public_id FROM made
)
INSERT INTO results SELECT made.id, format, body, fit
FROM made, results JOIN runs ON runs.id = run_id WHERE runs.public_id = '{run}'
"""
_COLUMNS = "engine, vintage_id, given_spec, spec, queue, status, progress, message, created_at"
_SCRIPT = """
local paths = {{}}
for line in io.lines("{paths}") do paths[#paths + 1] = line end
request = function() return wrk.format("GET", paths[math.random(#paths)]) end
done = function(_, latency) print("p95 " .. latency:percentile(95) .. " max " .. latency.max) end
"""


def main() -> None:
    if shutil.which("wrk") is None:
        sys.exit("This needs wrk, and the Postgres and Redis servers.")
    with (
        tempfile.TemporaryDirectory() as folder,
        Postgres() as postgres,
        Redis() as redis,
        Service(Path(folder), production(postgres, redis)) as service,
    ):
        http = service.start_as_compose_does().http
        key = http.post("/v1/keys", json={"name": "load", "role": "admin"}).json()["key"]
        http.headers["Authorization"] = f"Bearer {key}"
        service.upload("data", simulated_csv())
        base = finished(http, "runs", engine="macro", dataset="data")[0]
        run = finished(http, "runs", engine="var", dataset="data")[0]
        size = len(http.get(f"/v1/runs/{run}/result").content)
        few = _lists(http)
        with psycopg.connect(service.environment["ALISHAN_DATABASE_URL"], autocommit=True) as store:
            store.execute(_COPY.format(columns=_COLUMNS, count=RUNS, run=run).encode())
            store.execute("ANALYZE")
            ids = [x for (x,) in store.execute("SELECT public_id FROM runs WHERE engine = 'var'")]
        for name, taken in _lists(http).items():
            report(f"GET /v1/{name}, {RUNS:,} runs", taken, "with 2", few[name])
        paths = [f"/v1/runs/{x}/result" for x in ids]
        _hammer(service, "the baseline, /healthz", ["/healthz"])
        _hammer(service, f"results of {size / 1000:.0f} kB", paths)
        _hammer(service, "results that the client holds", paths, "If-None-Match: *")
        _beside_a_sampler(service, base, paths)
        _submit_together(service)


def _lists(http: Any) -> dict[str, float]:
    """A page of two, so that both sizes of table fill it."""

    def page(name: str) -> float:
        return seconds(lambda: http.get(f"/v1/{name}{'&' if '?' in name else '?'}limit=2"), 30)

    return {name: page(name) for name in LISTS}


def _hammer(service: Any, title: str, paths: list[str], *headers: str) -> None:
    (service.folder / "paths").write_text("\n".join(paths))
    (service.folder / "reads.lua").write_text(_SCRIPT.format(paths=service.folder / "paths"))
    sent = [f"Authorization: {service.http.headers['Authorization']}", *headers]
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{SECONDS}s", "-s", "reads.lua"]
    command += [*(word for x in sent for word in ("-H", x)), str(service.http.base_url)]
    said = subprocess.run(command, cwd=service.folder, capture_output=True, text=True).stdout
    assert "Non-2xx" not in said and "Socket errors" not in said, said
    rate, usual, worst = map(float, re.findall(r"(?:Requests/sec:|p95|max)\s+([\d.]+)", said))
    print(
        f"  {title}: {rate:.0f} a second; 95% in {usual / 1e3:.0f} ms, all in {worst / 1e3:.0f} ms"
    )


def _beside_a_sampler(service: Any, base: str, paths: list[str]) -> None:
    rise = [{"variable": "RDISC", "kind": "add", "value": 0.5}]

    def scenario() -> float:
        return seconds(lambda: finished(service.http, "scenarios", base=base, changes=rise))

    idle, sampler = scenario(), service.submit("tvp-var", sweeps=40_000, thin=40)
    while service.run(sampler, wait=1)["progress"] < 0.02:
        pass
    report("a scenario beside a sampler on every core", scenario(), "idle", idle)
    _hammer(service, "results beside it", paths)
    assert service.http.post(f"/v1/runs/{sampler}/cancel").status_code == 200


def _submit_together(service: Any) -> None:
    address, urlopen = (
        str(service.http.base_url.join("/v1/runs")),
        build_opener(ProxyHandler({})).open,
    )
    headers = {
        "Content-Type": "application/json",
        "Authorization": service.http.headers["Authorization"],
    }
    started = time.perf_counter()

    def submit(seed: int) -> tuple[str, float]:
        """On a connection of its own, as separate clients would have."""
        body = json.dumps({"engine": "var", "dataset": "data", "spec": {"seed": seed}}).encode()
        with urlopen(Request(address, body, headers), timeout=120) as reply:
            return json.load(reply)["id"], time.perf_counter() - started

    with ThreadPoolExecutor(SUBMISSIONS) as pool:
        runs, waits = zip(*pool.map(submit, range(SUBMISSIONS)), strict=True)
    statuses = [service.run(run, wait=140)["status"] for run in runs]
    print(
        f"  {SUBMISSIONS} submissions at once: half accepted in {statistics.median(waits):.1f} s, "
        f"all in {max(waits):.1f} s; {statuses.count('succeeded')} succeeded in "
        f"{time.perf_counter() - started:.0f} s"
    )
