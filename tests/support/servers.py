"""Throwaway Postgres and Redis servers, on free loopback ports."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
import redis
import yaml

from tests.support import ROOT, eventually


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def compose_command(service):
    """The tests start what Compose would, since they cannot count on a Docker engine."""
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"][service]["command"]


class Server:
    stop_signal = signal.SIGTERM
    account = None

    def __enter__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="alishan-test-")), free_port()
        self.prepare()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def prepare(self):
        pass

    def start(self):
        log = self.folder / "log"
        with log.open("a") as output:
            self.process = subprocess.Popen(
                self.command(), cwd=self.folder, stdout=output, stderr=output, user=self.account
            )

        def ready():
            assert self.process.poll() is None, log.read_text()
            try:
                return self.answers()
            except (psycopg.OperationalError, redis.ConnectionError):
                return False

        eventually(ready)

    def stop(self):
        self.process.send_signal(self.stop_signal)
        self.process.wait(60)

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()


class Postgres(Server):
    stop_signal = signal.SIGINT

    def __init__(self):
        found = shutil.which("initdb") or max(
            Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
        )
        if found is None:
            pytest.skip("Postgres is not installed (Debian: postgresql)")
        self.programs = Path(found).resolve().parent
        # Postgres will not run as root.
        self.account = pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else None

    def prepare(self):
        if self.account:
            shutil.chown(self.folder, self.account)
        options = ["--username=alishan", "--auth=trust", "--encoding=UTF8", "--no-locale", "-N"]
        subprocess.run(
            [self.programs / "initdb", *options, "data"],
            cwd=self.folder,
            user=self.account,
            check=True,
            capture_output=True,
        )

    def command(self):
        # A zone other than UTC, so that a time read in the wrong one shows.
        settings = ["listen_addresses=127.0.0.1", "fsync=off", "timezone=Asia/Taipei"]
        options = [part for setting in settings for part in ("-c", setting)]
        return [self.programs / "postgres", "-D", "data", "-p", str(self.port), "-k", "", *options]

    def answers(self):
        psycopg.connect(self._url("postgres")).close()
        return True

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://alishan@127.0.0.1:{self.port}/{name}"


class Redis(Server):
    def __init__(self):
        if shutil.which("redis-server") is None:
            pytest.skip("Redis is not installed (Debian: redis-server)")

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return [*compose_command("redis"), "--bind", "127.0.0.1", "--port", str(self.port)]

    def answers(self):
        with redis.Redis.from_url(self.url) as client:
            return client.ping()
