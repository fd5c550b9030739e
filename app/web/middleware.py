"""What happens to every request: an id, a line in the log, and the guard of a keyless service."""

import re
import time
import uuid

import sqlalchemy as sa
import structlog
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as Event

from app.access.gate import FIRST_KEY, Gate, why_not_local
from app.problems import Refusal, unexpected
from app.web.errors import database_down, problem_reply
from app.web.language import varies_by_language
from models.messages import Message

_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")

log = structlog.get_logger(__name__)


class Reception:
    def __init__(self, app: ASGIApp, gate: Gate) -> None:
        self._app, self._gate = app, gate

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, started, status = HTTPConnection(scope), time.monotonic(), 0
        given = request.headers.get("x-request-id", "")
        request_id = given if _ID.fullmatch(given) else uuid.uuid4().hex

        async def send_marked(message: Event) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], list(message.get("headers", []))
                headers += [
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
                if all(name != b"cache-control" for name, _ in headers):
                    headers.append((b"cache-control", b"private, no-cache"))
                message["headers"] = headers
                if varies_by_language(scope):
                    MutableHeaders(scope=message).add_vary_header("Accept-Language")
            await send(message)

        with structlog.contextvars.bound_contextvars(request=request_id):
            try:
                await (await self._refusal(request) or self._app)(scope, receive, send_marked)
            except Exception as error:
                log.exception("the request failed")
                if not status:
                    reply = problem_reply(request, unexpected(error, "server"))
                    await reply(scope, receive, send_marked)
            if status != 200 or scope["path"] not in _PROBES:
                log.info(
                    "request",
                    method=scope["method"],
                    path=scope["path"],
                    status=status,
                    caller=getattr(scope.get("caller"), "name", None),
                    seconds=round(time.monotonic() - started, 4),
                )
        return None

    async def _refusal(self, request: HTTPConnection) -> ASGIApp | None:
        if self._gate.has_keys or not (reason := why_not_local(request)):
            return None
        try:
            if await run_in_threadpool(self._gate.look_for_keys):
                return None
        except sa.exc.SQLAlchemyError as error:
            return database_down(request, error)
        message = Message(
            "{reason} Until a key exists, only local callers are served. {first_key}",
            reason=reason,
            first_key=FIRST_KEY,
        )
        return problem_reply(request, Refusal(403, "not-local", message))
