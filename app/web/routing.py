"""Routers whose requests are read strictly, and the dependencies that routes ask for."""

from collections.abc import AsyncGenerator, Callable, Coroutine
from http import HTTPStatus
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from fastapi.params import Form
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from app.access.gate import Gate
from app.access.schemas import Caller, Role
from app.audit.trail import acting_as
from app.datasets.schemas import NAME_PATTERN
from app.problems import Refusal
from app.runs.tasks import Tasks
from app.store.database import Database
from app.store.paging import Paging
from app.text import decode, parse_json
from app.web.lookups import look_up
from models.messages import Message

PROBLEM_TYPE = "application/problem+json"
ROLE_FIELD = "x-role"
MAX_JSON_BYTES = 1_000_000


class _LimitedRequest(Request):
    limit: int

    async def stream(self) -> AsyncGenerator[bytes, None]:
        # An HTTPException, because FastAPI turns any other error in reading a body into a 400.
        message = Message("The request is larger than {limit:,} bytes.", limit=self.limit)
        too_large = HTTPException(413, message)
        if int(self.headers.get("content-length", 0)) > self.limit:
            raise too_large
        size = 0
        async for chunk in super().stream():
            size += len(chunk)
            if size > self.limit:
                raise too_large
            yield chunk


class _StrictRoute(APIRoute):
    """The one boundary at which a body's size is limited, and NaN and its like are refused.

    The caller's role is checked first, so that nothing is read from one who may not ask.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        role = (self.openapi_extra or {}).get(ROLE_FIELD, "")

        async def admit(request: Request) -> Response:
            gate: Gate = request.app.state.gate
            authorization = request.headers.get("authorization", "")
            caller = await look_up(lambda: gate.admit(authorization, Role(role)))
            request.scope["caller"] = caller
            with acting_as(caller.name):
                return await handle_strictly(request)

        async def handle_strictly(given: Request) -> Response:
            if self.body_field is None:
                return await handle(given)
            request = _LimitedRequest(given.scope, given.receive)
            if isinstance(self.body_field.field_info, Form):
                request.limit = (await _tasks(request)).settings.max_upload_bytes
                return await handle(request)
            request.limit = MAX_JSON_BYTES
            kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
            if kind != "application/json":
                message = Message(
                    "Send the body as JSON, with the header 'Content-Type: application/json'."
                )
                raise Refusal(415, "unsupported-media-type", message)
            parse_json(decode(await request.body()))
            return await handle(request)

        return admit if role else handle_strictly


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """These replies, for the OpenAPI document."""
    content = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {s: {"description": HTTPStatus(s).phrase, "content": content} for s in statuses}


def needs(role: Role | None) -> dict[str, Any]:
    """A route's `openapi_extra`. What the document says is thus what is enforced."""
    return {ROLE_FIELD: role.value, "security": [{"key": []}]} if role else {}


class _Router(APIRouter):
    read: Role | None
    write: Role

    def add_api_route(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        is_read = list(options["methods"]) == ["GET"]
        extra = options["openapi_extra"] or needs(self.read if is_read else self.write)
        refusals = [401] * bool(extra) + [400, 413, 415] * ("POST" in options["methods"])
        responses = problems(*refusals) | (options["responses"] or {})
        options.update(openapi_extra=extra, responses=responses)
        super().add_api_route(path, endpoint, **options)


def make_router(
    prefix: str, tag: str, read: Role | None = Role.ANALYST, write: Role = Role.ANALYST
) -> APIRouter:
    """`read` is the role that its GET routes need, unless they say otherwise; None is anybody."""
    router = _Router(
        prefix=prefix,
        tags=[tag],
        route_class=_StrictRoute,
        responses=problems(403, 422, 503),
        generate_unique_id_function=lambda route: route.name,
    )
    router.read, router.write = read, write
    return router


def saved(response: Response, created: bool, path: str) -> None:
    response.status_code = 201 if created else 200
    response.headers["Location"] = quote(path)


def attachment(content: bytes, media_type: str, filename: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(filename, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


async def _tasks(request: Request) -> Tasks:
    tasks: Tasks = request.app.state.tasks
    return tasks


async def _database(request: Request) -> Database:
    return (await _tasks(request)).database


async def _caller(request: Request) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


async def _paging(
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}$", description="The `next` of the page before.")
    ] = None,
) -> Paging:
    return Paging(limit, cursor)


Jobs = Annotated[Tasks, Depends(_tasks)]
Store = Annotated[Database, Depends(_database)]
Who = Annotated[Caller, Depends(_caller)]
Name = Annotated[str, Path(pattern=NAME_PATTERN, examples=["taiwan"])]
Pages = Annotated[Paging, Depends(_paging)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="A request sent again with the same key returns what the first one made.",
    ),
]
