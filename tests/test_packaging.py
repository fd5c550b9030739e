"""Installed copies, run from a folder that has its own `app` and `models`."""

import json
import shutil
import subprocess
import sys
import zipfile

import pytest
import yaml

from tests.support import ROOT, eventually
from tests.support.service import Service

PACKAGES = ("app", "migrations", "models", "workers")


def call(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """What the image's build sees of the working tree: the entries of .dockerignore."""
    folder = tmp_path_factory.mktemp("source")
    for line in (ROOT / ".dockerignore").read_text().splitlines():
        if line.startswith("!") and (ROOT / line[1:]).is_dir():
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / line[1:], folder / line[1:], ignore=ignored)
        elif line.startswith("!"):
            shutil.copy(ROOT / line[1:], folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """A new environment, which gets only the dependencies that the package declares."""
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", folder)
    yield folder / "bin"
    shutil.rmtree(folder)


def test_the_wheel_holds_every_file_of_the_packages(source, wheel):
    files = {p.relative_to(source).as_posix() for n in PACKAGES for p in (source / n).rglob("*.*")}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info" not in name} == files


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_forecasts_and_serves(
    origin, source, wheel, programs, tmp_path, simulated_file
):
    requirement = wheel
    if origin == "git":
        if shutil.which("git") is None:
            pytest.skip("git is not installed")
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
            call("git", *identity, *words, cwd=source)
        requirement = f"git+{source.as_uri()}"
    call(programs / "pip", "uninstall", "--yes", "alishan")
    call(programs / "pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", requirement)
    for name in PACKAGES:
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    with Service(tmp_path, program=programs / "alishan") as service:
        done = service.command("run", "var", "--data", simulated_file)
        assert done.returncode == 0, done.stderr
        service.serve("--demo")
        (run,) = eventually(lambda: service.get("/v1/runs", engine="var")["items"])
        assert service.result(run["id"])["series"] == json.loads(done.stdout)["series"]
        assert [service.http.get(path).status_code for path in ("/", "/docs")] == [200, 200]


def test_compose_keeps_its_stores_private_and_checks_every_service():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == [
        "migrate"
    ]
    assert "--appendonly yes --maxmemory-policy noeviction" in " ".join(
        services["redis"]["command"]
    )
    for name in ("api", "quick-worker", "long-worker"):
        assert (
            services[name]["depends_on"]["migrate"]["condition"] == "service_completed_successfully"
        )
    assert ":?" in services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    assert "\nUSER alishan\n" in (ROOT / "Dockerfile").read_text()
