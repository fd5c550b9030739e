import pytest

from models.registry import ENGINES
from models.running import prepare
from tests.support.site.chains_engine import ENGINE as CHAINS


@pytest.fixture
def undisturbed(monkeypatch, simulated):
    monkeypatch.setitem(ENGINES, "chains", CHAINS)
    return prepare("chains", {}, simulated).run()[1].statistics
