"""The service as real processes, started by its own commands."""

import json
import os
import re
import subprocess
from contextlib import contextmanager, suppress

import httpx
import psutil
from fastapi.testclient import TestClient

from app.settings import Settings
from app.store.database import Database
from tests.support import ALISHAN, ROOT, eventually
from tests.support.servers import compose_command

WITH_TEST_ENGINE = {"PYTHONPATH": str(ROOT / "tests" / "support" / "site")}


def local_client(app):
    """Calls the app in this process, as from loopback."""
    return TestClient(app, base_url="http://127.0.0.1", client=("127.0.0.1", 50000))


class Client:
    """What a user does, over any httpx client."""

    def __init__(self, http):
        self.http = http

    def upload(self, name, content, **options):
        files = {"file": ("data.csv", content)}
        return self.http.post(f"/v1/datasets/{name}/vintages", files=files, **options)

    def post(self, engine="var", dataset="data", headers=None, **spec):
        body = {"engine": engine, "dataset": dataset} | ({"spec": spec} if spec else {})
        return self.http.post("/v1/runs", json=body, headers=headers)

    def submit(self, *arguments, **spec):
        reply = self.post(*arguments, **spec)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def run(self, run_id, wait=0):
        return self.http.get(f"/v1/runs/{run_id}", params={"wait": wait}).json()

    def result(self, run_id):
        run = self.run(run_id, wait=120)
        assert run["status"] == "succeeded", run
        return self.http.get(f"/v1/runs/{run_id}/result").json()

    def start_round(self, steps, dataset="data", **others):
        reply = self.http.post("/v1/rounds", json={"dataset": dataset, "steps": steps, **others})
        assert reply.status_code == 202, reply.text
        return reply.headers["Location"]

    def get(self, path, **params):
        reply = self.http.get(path, params=params)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def events(self, run_id, **options):
        text = self.http.get(f"/v1/runs/{run_id}/events", **options).text
        return [json.loads(line[5:]) for line in text.splitlines() if line.startswith("data:")]


class Service(Client):
    def __init__(self, folder, environment=None, program=ALISHAN):
        self.folder, self.program, self.started = folder, program, []
        self.environment = os.environ | {"ALISHAN_HOME": str(folder / "home")} | (environment or {})
        self.http = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def command(self, *arguments):
        return subprocess.run(
            [self.program, *arguments],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=180,
        )

    def spawn(self, *arguments):
        log = self.folder / f"{len(list(self.folder.glob('*.log')))}-{arguments[0]}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [self.program, *arguments],
                env=self.environment,
                cwd=self.folder,
                stdout=output,
                stderr=output,
            )
        process.log = log
        self.started.append(process)
        return process

    def serve(self, *options):
        self.api = self.spawn("serve", "--port", "0", *options)

        def address():
            assert self.api.poll() is None, self.api.log.read_text()
            return re.search(r"http://127\.0\.0\.1:\d+", self.api.log.read_text())

        if self.http:
            self.http.close()
        self.http = httpx.Client(base_url=eventually(address)[0], timeout=150, trust_env=False)
        assert self.http.get("/healthz").status_code == 200
        return self

    def start_as_compose_does(self):
        migrated = self.command(*compose_command("migrate")[1:])
        assert migrated.returncode == 0, migrated.stderr
        for name in ("quick-worker", "long-worker"):
            self.spawn(*compose_command(name)[1:])
        assert compose_command("api")[:2] == ["alishan", "serve"]
        return self.serve()

    @contextmanager
    def database_locked(self):
        """While this lasts, no process of the service holds a lock on a run."""
        url = self.environment.get("ALISHAN_DATABASE_URL")
        database = Database(Settings(home=self.environment["ALISHAN_HOME"], database_url=url))
        with database.engine.connect() as connection:
            connection.exec_driver_sql("LOCK TABLE runs" if url else "BEGIN EXCLUSIVE")
            yield
        database.close()

    def descendants(self):
        running = [psutil.Process(p.pid) for p in self.started if p.poll() is None]
        return [child for parent in running for child in parent.children(recursive=True)]

    def stop(self):
        descendants = self.descendants()
        for process in self.started:
            process.terminate()
        try:
            for process in self.started:
                process.wait(60)
        finally:
            for process in [*self.started, *descendants]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            if self.http:
                self.http.close()


def production(postgres, redis):
    return {"ALISHAN_DATABASE_URL": postgres.new_database(), "ALISHAN_BROKER_URL": redis.url}


def problem(reply, status, kind):
    """Asserts that the reply is this RFC 9457 problem, and returns its detail."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    body = reply.json()
    assert (body["status"], body["type"]) == (status, f"urn:alishan:problem:{kind}")
    assert body["title"]
    return body["detail"]
