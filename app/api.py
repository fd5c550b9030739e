"""The HTTP API, put together."""

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from app.datasets.routes import router as datasets
from app.engines.routes import router as engines
from app.health.routes import router as health
from app.library.routes import router as library
from app.runs.routes import router as runs
from app.runs.tasks import Tasks
from app.scenarios.routes import router as scenarios
from app.sources.routes import router as sources
from app.web.errors import install_problem_replies
from models import __version__

_DESCRIPTION = """
Upload a dataset, post a run, wait for it, and read its result.
Periods are labels: `2026Q3`, `2026-08`, `2026`. Errors are RFC 9457 problems.
"""


def create_app(tasks: Tasks) -> FastAPI:
    app = FastAPIOffline(
        title="Alishan",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        # The default would send the document's address to a validator on the internet.
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.tasks = tasks
    install_problem_replies(app)
    for router in (datasets, engines, library, runs, scenarios, sources, health):
        app.include_router(router)

    @app.get("/", include_in_schema=False)
    async def home() -> RedirectResponse:
        return RedirectResponse("docs")

    return app
