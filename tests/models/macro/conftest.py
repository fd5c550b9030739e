import json

import pytest

from app.datasets.reading import read_dataset
from models.engine import ModelText
from models.running import prepare


@pytest.fixture(scope="session")
def solve():
    def run(text, data, **spec):
        return prepare("macro", spec, data, text and ModelText("test", text)).run()[1]

    return run


@pytest.fixture(scope="session")
def known(reference):
    return json.loads((reference / "specs/macro/reference.json").read_text())


@pytest.fixture(scope="session")
def klein(reference):
    folder = reference / "specs/macro"
    return (folder / "klein.txt").read_text(), read_dataset((folder / "klein.csv").read_bytes())


@pytest.fixture(scope="session")
def start(reference):
    return read_dataset((reference / "specs/macro/synthetic_start.csv").read_bytes())
