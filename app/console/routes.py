"""/ and /console, and the one route under /v1 that is the console's own."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from app.access.schemas import Role
from app.console.meanings import meanings_in
from app.runs.service import refuse_unless_readable, result_json
from app.web.routing import Store, Who, make_router
from models.data.meaning import Meaning

STATIC = Path(__file__).parent / "static"

# Trusted types make the browser refuse any text that a script tries to use as markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)

_router = make_router("/v1/runs", "runs", read=Role.VIEWER)


@_router.get("/{id}/meanings", include_in_schema=False)
def get_meanings(id: str, database: Store, caller: Who) -> dict[str, Meaning]:
    """What each series of a result is. A stored result never changes, and an old one cannot say."""
    with database.read() as connection:
        refuse_unless_readable(connection, id, caller.role)
        return meanings_in(result_json(connection, id))


def install_console(app: FastAPI) -> None:
    """The files hold no data, so they need no key."""

    @app.get("/", include_in_schema=False)
    async def home() -> FileResponse:
        headers = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"}
        return FileResponse(STATIC.parent / "index.html", headers=headers)

    app.include_router(_router)
    app.mount("/console", StaticFiles(directory=STATIC))
