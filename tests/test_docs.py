"""The shipped examples and the README's commands run as written, and the docs name every field."""

import json
import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from app.datasets.reading import read_dataset
from app.settings import Settings
from models.registry import ENGINES
from models.running import prepare
from tests.support import ALISHAN, ROOT
from tests.support.data import SHORTENED
from tests.support.dsge import SIMULATED
from tests.support.service import Service

EXAMPLES = sorted(path for path in (ROOT / "examples").glob("*/*") if path.suffix != ".csv")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("data", ["simulated", "taiwan"])
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_example_runs(path, data, request):
    spec = (json if path.suffix == ".json" else tomllib).loads(path.read_text())
    dataset = request.getfixturevalue(data)
    if spec.get("model") == "taiwan77":
        dataset = read_dataset((path.parent / "taiwan77-synthetic.csv").read_bytes())
    shortened = SHORTENED.get(path.parent.name, {})
    if path.stem == "report-exercise":
        dataset = SIMULATED
        spec["candidates"] = {
            label: x | {"spec": x.get("spec", {"estimate": "none"})}
            for label, x in spec["candidates"].items()
        }
    result = prepare(path.parent.name, spec | shortened, dataset).run()[1]
    assert result.series
    failed = {check.name for check in result.checks if check.status == "failed"}
    assert failed <= ({"convergence"} if shortened else set())


def test_the_readmes_commands_run(tmp_path):
    if shutil.which("curl") is None:
        pytest.skip("curl is not installed")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    script = "".join(block for block in blocks if not block.startswith("make"))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / ".venv").symlink_to(Path(ALISHAN).parents[1])
    with Service(tmp_path) as service:
        address = str(service.serve("--demo").http.base_url).rstrip("/")
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script.replace("http://127.0.0.1:8000", address)],
            cwd=tmp_path,
            env=os.environ | {"no_proxy": "127.0.0.1"},
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr
    assert '"status":"succeeded"' in done.stdout
    assert "urn:alishan:problem" not in done.stdout
    assert "gdp.annual,2027," in (tmp_path / "forecast.csv").read_text()
    assert (tmp_path / "scenario.xlsx").read_bytes().startswith(b"PK")


@pytest.mark.parametrize("name", ENGINES)
def test_an_engines_page_names_every_field_of_its_spec(name):
    page = (ROOT / "docs" / f"{name}.md").read_text()
    fields = ENGINES[name].spec.model_json_schema()["properties"]
    assert [field for field in fields if f"`{field}`" not in page] == []


def test_the_operations_page_names_every_setting():
    page = (ROOT / "docs" / "operations.md").read_text()
    assert [name for name in Settings.model_fields if f"ALISHAN_{name.upper()}" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
