"""Every error leaves the API as a problem."""

from collections.abc import Mapping
from http import HTTPStatus

import sqlalchemy as sa
import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection

from app.datasets.schemas import NAME_PATTERN
from app.problems import Refusal, problem_of
from app.web.language import language_of
from app.web.routing import PROBLEM_TYPE
from models.errors import AlishanError
from models.messages import Message
from models.specs import explain

log = structlog.get_logger(__name__)

_NAME_RULE = "A name has 1 to 64 letters, digits, '_', '.' or '-', and starts with no '.' or '-'"
# Python's own phrases change from one version to the next, and a problem's type must not.
_CODES = {400: "bad-request", 404: "not-found", 405: "method-not-allowed", 413: "too-large"}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "5"},
}


def problem_reply(
    request: HTTPConnection, error: AlishanError, headers: Mapping[str, str] | None = None
) -> Response:
    problem = problem_of(error).in_language(language_of(request))
    headers = headers or _HEADERS.get(problem.status)
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM_TYPE)


def database_down(request: HTTPConnection, error: Exception) -> Response:
    log.error("the database is unavailable", error=str(getattr(error, "orig", error)))
    message = Message("The database is not answering. Try again, with the same Idempotency-Key.")
    return problem_reply(request, Refusal(503, "database-unavailable", message))


def install_problem_replies(app: FastAPI) -> None:
    @app.exception_handler(AlishanError)
    async def refused(request: Request, error: AlishanError) -> Response:
        return problem_reply(request, error)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        faults = [
            {
                "loc": fault["loc"][1:],
                "msg": _NAME_RULE if NAME_PATTERN in fault["msg"] else fault["msg"],
            }
            for fault in error.errors()
        ]
        return problem_reply(request, explain(faults, "bad-request"))

    @app.exception_handler(HTTPException)
    async def unroutable(request: Request, error: HTTPException) -> Response:
        status, detail = error.status_code, error.detail
        if detail == HTTPStatus(status).phrase:
            detail = Message(
                "{reason}: {method} {path}. /docs lists the routes.",
                reason=detail,
                method=request.method,
                path=request.url.path,
            )
        refusal = Refusal(status, _CODES.get(status, "http-error"), detail)
        return problem_reply(request, refusal, error.headers)

    @app.exception_handler(sa.exc.OperationalError)
    @app.exception_handler(sa.exc.TimeoutError)
    async def unavailable(request: Request, error: Exception) -> Response:
        return database_down(request, error)
