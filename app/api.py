"""The HTTP API, put together."""

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app.access.gate import Gate
from app.access.routes import router as access
from app.audit.routes import router as audit
from app.console.routes import install_console
from app.datasets.routes import router as datasets
from app.engines.routes import router as engines
from app.health.routes import router as health
from app.library.routes import router as library
from app.revisions.routes import router as revisions
from app.rounds.routes import router as rounds
from app.runs.routes import router as runs
from app.runs.tasks import Tasks
from app.scenarios.routes import router as scenarios
from app.schedules.routes import router as schedules
from app.sources.routes import router as sources
from app.web.errors import install_problem_replies
from app.web.middleware import Reception
from app.webhooks.routes import router as webhooks
from models import __version__

_DESCRIPTION = """
Upload a dataset, post a run or a round, wait for it, and read its result.
Periods are labels: `2026Q3`, `2026-08`, `2026`. Errors are RFC 9457 problems.
Once any key exists, each route needs one with the role in its `x-role`.
"""
_ROUTERS = [runs, rounds, datasets, engines, library, scenarios, revisions, sources, schedules]
_ROUTERS += [webhooks, access, audit, health]


def create_app(tasks: Tasks) -> FastAPI:
    app = FastAPIOffline(
        title="Alishan",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        # The default would send the document's address to a validator on the internet.
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.tasks, app.state.gate = tasks, Gate(tasks.database)
    install_problem_replies(app)
    for router in _ROUTERS:
        app.include_router(router)
    if origins := tasks.settings.allowed_origins.replace(",", " ").split():
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["ETag", "Location", "X-Request-ID"],
        )
    app.add_middleware(Reception, gate=app.state.gate)
    install_console(app)

    describe = app.openapi

    def describe_with_keys() -> dict[str, object]:
        document = describe()
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        return document

    app.openapi = describe_with_keys  # type: ignore[method-assign]
    return app
