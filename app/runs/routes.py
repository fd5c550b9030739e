"""/v1/runs"""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from typing import Annotated

import sqlalchemy as sa
from fastapi import Body, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from app.access.schemas import Role
from app.datasets.schemas import MAX_VINTAGE, NAME_PATTERN
from app.runs import service
from app.runs.exports import Format, export, result_in_language, stored_json_in_language
from app.runs.schemas import Event, Run, RunRequest, Status
from app.runs.submission import repeat, submit
from app.store.paging import Page
from app.web.caching import NOT_MODIFIED, is_held, tagged
from app.web.language import Lang, language_mark
from app.web.lookups import look_up
from app.web.routing import (
    IdempotencyKey,
    Jobs,
    Pages,
    Store,
    attachment,
    make_router,
    needs,
    problems,
)
from app.web.waiting import Wait, pause, wait_for
from models.results import Result
from models.translation import Language

router = make_router("/v1/runs", "runs")

KEEP_ALIVE_SECONDS = 15

_RISE = {"variable": "rate", "kind": "add", "value": 0.25}
_OWN = {"gdp": "100*dlog(gdp_real_sa_chained)", "core": "400*dlog(sa(core_cpi))"}
_EXAMPLES = {
    "The default forecast": None,
    "A rate 25 basis points above the baseline": {"changes": [_RISE]},
    "A classical VAR of your own": {"prior": "none", "lags": "bic", "series": _OWN},
}
Submission = Annotated[
    RunRequest,
    Body(
        openapi_examples={
            title: {
                "value": {"engine": "var", "dataset": "taiwan"} | ({"spec": spec} if spec else {})
            }
            for title, spec in _EXAMPLES.items()
        }
    ),
]


def located(run: Run, response: Response, language: Language = "en") -> Run:
    response.headers["Location"] = f"/v1/runs/{run.id}"
    return run.in_language(language)


def runs_in_language(page: Page[Run], language: Language) -> Page[Run]:
    return page.model_copy(update={"items": [run.in_language(language) for run in page.items]})


@router.post("", status_code=202, responses=problems(429))
def submit_run(
    body: Submission, tasks: Jobs, response: Response, language: Lang, key: IdempotencyKey = None
) -> Run:
    """Queues a run. Whatever can be known to be wrong with it is refused now."""
    return located(submit(tasks, body, key), response, language)


@router.get("")
def list_runs(
    database: Store,
    paging: Pages,
    language: Lang,
    status: Status | None = None,
    engine: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None,
    dataset: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None,
    vintage: Annotated[int | None, Query(ge=1, le=MAX_VINTAGE)] = None,
) -> Page[Run]:
    """Newest first."""
    with database.read() as connection:
        page = service.list_runs(connection, paging, status, engine, dataset, vintage)
    return runs_in_language(page, language)


@contextmanager
def _reading(request: Request, id: str) -> Iterator[sa.Connection]:
    """A connection, if the caller may read this run.

    This is no dependency, because resolving those took a fifth of the time of a result's read.
    """
    with request.app.state.tasks.database.read() as connection:
        service.refuse_unless_readable(connection, id, request.scope["caller"].role)
        yield connection


_FOR_VIEWERS = needs(Role.VIEWER)


@router.get("/{id}", responses=problems(404), openapi_extra=_FOR_VIEWERS)
async def get_run(id: str, request: Request, language: Lang, wait: Wait = 0) -> Run:
    def read() -> Run:
        with _reading(request, id) as connection:
            return service.get_run(connection, id).in_language(language)

    return await wait_for(request, read, lambda run: run.status.is_final, wait)


_STREAM_TYPE = "text/event-stream"
_STREAM = {
    "itemSchema": {
        "type": "object",
        "properties": {
            "id": {"type": "string"},
            "data": {"type": "string", "contentMediaType": "application/json"},
        },
    },
    "example": 'id: 2\ndata: {"number":2,"at":"2026-12-01T01:00:00Z","status":"running",'
    '"progress":0.0,"message":"Started"}\n\n',
}


@router.get(
    "/{id}/events",
    response_class=Response,
    responses={
        200: {"content": {_STREAM_TYPE: _STREAM}},
        204: {"description": "The run has ended, and the client has had every event."},
        **problems(404),
    },
)
async def stream_events(
    id: str, database: Store, last_event_id: Annotated[int, Header(ge=0, le=2**31 - 1)] = 0
) -> Response:
    """Server-sent events, from the first or after `Last-Event-ID`, until the run ends."""

    def fetch(after: int) -> tuple[bool, list[Event]]:
        with database.read() as connection:
            ended = service.get_run(connection, id).status.is_final
            return ended, service.events_after(connection, id, after)

    async def stream() -> AsyncIterator[str]:
        seen, spoke = last_event_id, time.monotonic()
        while True:
            ended, events = await run_in_threadpool(fetch, seen)
            for event in events:
                seen, spoke = event.number, time.monotonic()
                yield f"id: {event.number}\ndata: {event.model_dump_json()}\n\n"
            if ended:
                return
            if time.monotonic() - spoke > KEEP_ALIVE_SECONDS:
                spoke = time.monotonic()
                yield ": waiting\n\n"
            await asyncio.sleep(pause(time.monotonic() - spoke + 1))

    ended, events = await run_in_threadpool(fetch, last_event_id)
    if ended and not events:
        # This status is what stops a browser from connecting again.
        return Response(status_code=204)
    unbuffered = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return StreamingResponse(stream(), media_type=_STREAM_TYPE, headers=unbuffered)


@router.get(
    "/{id}/result",
    response_model=Result,
    responses={
        200: {"content": {Format.CSV.media_type: {}, Format.XLSX.media_type: {}}},
        **NOT_MODIFIED,
        **problems(404, 409),
    },
    openapi_extra=_FOR_VIEWERS,
)
async def get_result(
    id: str, request: Request, language: Lang, format: Format = Format.JSON
) -> Response:
    """CSV holds the series, a row for each period. JSON and the workbook hold everything."""
    if format is Format.CSV:
        language = "en"
    # A result never changes. A workbook's bytes do, as it holds the time that it was made.
    tag = f'{"W/" * (format is not Format.JSON)}"{id}.{format}{language_mark(language)}"'

    def read() -> str | None:
        with _reading(request, id) as connection:
            if is_held(request, tag) and service.has_result(connection, id):
                return None
            return service.result_json(connection, id)

    if (body := await look_up(read)) is None:
        return tagged(Response(status_code=304), tag)
    if format is Format.JSON:
        if language != "en":
            body = await run_in_threadpool(stored_json_in_language, body, language)
        return tagged(Response(body, media_type=format.media_type), tag)
    return tagged(await run_in_threadpool(_download, id, body, format, language), tag)


def _download(id: str, body: str, format: Format, language: Language) -> Response:
    result = result_in_language(Result.model_validate_json(body), language)
    filename = f"{'simulated-' * result.provenance.simulated}{id}.{format}"
    return attachment(export(result, format), format.media_type, filename)


@router.post("/{id}/cancel", responses=problems(404, 409))
def cancel_run(id: str, database: Store) -> Run:
    """The run is cancelled at once, and its workers stop at their next step."""
    return service.cancel(database, id)


@router.post("/{id}/repeat", status_code=202, responses=problems(404, 429))
def repeat_run(
    id: str, tasks: Jobs, response: Response, language: Lang, key: IdempotencyKey = None
) -> Run:
    """Queues the run again, with its own vintage, model version, spec and seed."""
    return located(repeat(tasks, id, key), response, language)
