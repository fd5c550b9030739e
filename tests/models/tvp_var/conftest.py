import pytest

from models.running import prepare
from tests.support.data import SHORTENED


@pytest.fixture(scope="session")
def job():
    """A short run on the data's own columns, unless the spec says otherwise."""

    def make(data, **spec):
        own = {"series": {name: name for name in data.series}, "shock": list(data.series)[-1]}
        return prepare("tvp-var", own | SHORTENED["tvp-var"] | spec, data)

    return make
