import pytest

from tests.support.data import simulate_var


@pytest.fixture(scope="module")
def values():
    return simulate_var(periods=160)
