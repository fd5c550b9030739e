"""/ and /console"""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

STATIC = Path(__file__).parent / "static"

# Trusted types make the browser refuse any text that a script tries to use as markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)


def install_console(app: FastAPI) -> None:
    """The files hold no data, so they need no key."""

    @app.get("/", include_in_schema=False)
    async def home() -> FileResponse:
        headers = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"}
        return FileResponse(STATIC.parent / "index.html", headers=headers)

    app.mount("/console", StaticFiles(directory=STATIC))
