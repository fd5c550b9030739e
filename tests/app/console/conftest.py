"""Real Chromium on a real server. An error in the page, or a request elsewhere, fails the test."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.console.support import CHEAP_STEPS, Visit, earlier_vintage, finished_round
from tests.support.browser import CHROMIUM, launch
from tests.support.service import WITH_TEST_ENGINE, Service


@pytest.fixture(scope="session")
def chromium():
    if CHROMIUM is None:
        pytest.skip("chromium is not installed")


# Not for the session: Playwright keeps an event loop running, which other tests would trip over.
@pytest.fixture(scope="module")
def browser(chromium):
    # The limit only ends a test that would hang.
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory, simulated_file):
    """The dataset `data` has two vintages. `first` is a published round, and `second` a draft."""
    environment = WITH_TEST_ENGINE | {"ALISHAN_LONG_WORKERS": "1"}
    with Service(tmp_path_factory.mktemp("console"), environment) as service:
        service.serve().upload("data", earlier_vintage(simulated_file.read_text()))
        service.first = finished_round(service, CHEAP_STEPS, name="First")
        service.http.post(f"/v1/rounds/{service.first}/publish").raise_for_status()
        service.upload("data", simulated_file.read_bytes())
        service.second = finished_round(service, CHEAP_STEPS, name="Second")
        yield service


@pytest.fixture
def visit(browser):
    visits = []

    def start(service, **options):
        visits.append(Visit(browser, service, **options))
        return visits[-1]

    yield start
    for each in visits:
        each.page.context.close()
    assert [fault for each in visits for fault in each.faults] == []


@pytest.fixture
def hold(tmp_path):
    """A run of `chains` in its folder keeps the one long worker for as long as this file exists."""
    path = tmp_path / "hold"
    path.touch()
    yield path
    path.unlink(missing_ok=True)


@pytest.fixture
def user(visit, server):
    return visit(server)
