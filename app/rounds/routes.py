"""/v1/rounds"""

from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import Depends, Query, Request, Response

from app.access.schemas import Role
from app.datasets.schemas import MAX_VINTAGE, NAME_PATTERN
from app.problems import Refusal, not_found
from app.rounds import service, state
from app.rounds.defaults import default_round_on
from app.rounds.headlines import headlines_json, read_headlines
from app.rounds.report import round_report
from app.rounds.schemas import Headlines, RetryRequest, Round, RoundRequest, RoundSummary, Template
from app.rounds.template import default_template
from app.rounds.workbook import round_workbook
from app.runs.exports import Format
from app.runs.service import result_json
from app.store.paging import Page
from app.web.caching import NOT_MODIFIED, tagged_json
from app.web.language import Lang
from app.web.routing import (
    IdempotencyKey,
    Jobs,
    Pages,
    Store,
    Who,
    attachment,
    make_router,
    problems,
)
from app.web.waiting import Wait, wait_for
from models.messages import Message
from models.results import Result
from models.translation import Language

router = make_router("/v1/rounds", "rounds", read=Role.VIEWER)

OfDataset = Annotated[str | None, Query(pattern=NAME_PATTERN)]
Upgrade = Annotated[
    bool,
    Query(description="Adds the fields that a round published under an earlier release lacks."),
]


def _readable(id: str, database: Store, caller: Who) -> str:
    with database.read() as connection:
        if state.find_round(connection, id).published_at or caller.role.covers(Role.ANALYST):
            return id
    raise Refusal(403, "forbidden", Message("A viewer reads only published rounds."))


RoundId = Annotated[str, Depends(_readable)]


def _headlines(connection: sa.Connection, id: str, language: Language, upgrade: bool) -> str:
    if language == "en" and not upgrade:
        return headlines_json(connection, id)
    return read_headlines(connection, id).in_language(language).model_dump_json()


@router.post("", status_code=202, responses=problems(429))
def start_round(
    body: RoundRequest, tasks: Jobs, response: Response, key: IdempotencyKey = None
) -> Round:
    """Starts a draft. It is refused now if any of its steps is known to be wrong."""
    round_ = service.start_round(tasks, body, key)
    response.headers["Location"] = f"/v1/rounds/{round_.id}"
    return round_


@router.get("")
def list_rounds(
    database: Store,
    paging: Pages,
    caller: Who,
    dataset: OfDataset = None,
    draft: bool | None = None,
) -> Page[RoundSummary]:
    """Newest first. A viewer sees only those that are published."""
    if not caller.role.covers(Role.ANALYST):
        if draft:
            return Page(items=[], next=None)
        draft = False
    with database.read() as connection:
        return state.list_rounds(connection, paging, dataset, draft)


@router.get("/template", response_model_exclude_defaults=True)
def get_template(
    database: Store,
    dataset: OfDataset = None,
    vintage: Annotated[int | None, Query(ge=1, le=MAX_VINTAGE)] = None,
) -> Template:
    """The steps of the default round: for the country of `dataset`, or else for Taiwan."""
    if dataset is None:
        return default_template()
    with database.read() as connection:
        return Template(steps=default_round_on(connection, dataset, vintage).steps)


@router.get("/latest", response_model=Headlines, responses=NOT_MODIFIED | problems(404))
def get_latest(
    database: Store,
    request: Request,
    language: Lang,
    dataset: OfDataset = None,
    upgrade: Upgrade = False,
) -> Response:
    """The headline figures of the round that was published last."""
    with database.read() as connection:
        if (found := state.last_published(connection, dataset)) is None:
            raise not_found(
                Message("No round of {dataset} has been published.", dataset=dataset)
                if dataset
                else Message("No round has been published.")
            )
        return tagged_json(request, _headlines(connection, found, language, upgrade))


@router.get("/{id}", responses=problems(404))
async def get_round(
    id: RoundId, database: Store, request: Request, language: Lang, wait: Wait = 0
) -> Round:
    def read() -> Round:
        with database.read() as connection:
            return state.get_round(connection, id).in_language(language)

    return await wait_for(request, read, lambda round_: round_.status.is_final, wait)


@router.get("/{id}/headlines", response_model=Headlines, responses=NOT_MODIFIED | problems(404))
def get_headlines(
    id: RoundId, database: Store, request: Request, language: Lang, upgrade: Upgrade = False
) -> Response:
    """Those of a running round fill in as its steps succeed."""
    with database.read() as connection:
        return tagged_json(request, _headlines(connection, id, language, upgrade))


@router.get(
    "/{id}/export",
    response_class=Response,
    responses={200: {"content": {Format.XLSX.media_type: {}, "text/html": {}}}, **problems(404)},
)
def export_round(
    id: RoundId,
    database: Store,
    language: Lang,
    format: Literal["xlsx", "html"] = "xlsx",
) -> Response:
    """One workbook, or one HTML report that needs nothing else."""
    with database.read() as connection:
        headlines = read_headlines(connection, id)
        marks = "simulated-" * headlines.simulated + "draft-" * headlines.draft
        filename = f"{marks}round-{id[:8]}.{format}"
        if format == "html":
            before = read_headlines(connection, headlines.previous) if headlines.previous else None
            return attachment(round_report(headlines, before, language), "text/html", filename)
        results = {
            step.name: Result.model_validate_json(result_json(connection, step.run))
            for step in headlines.steps
            if step.run and step.status == "succeeded"
        }
    content = round_workbook(headlines.in_language(language), results)
    return attachment(content, Format.XLSX.media_type, filename)


@router.post("/{id}/retry", status_code=202, responses=problems(404, 409))
def retry_step(
    id: str, body: RetryRequest, database: Store, language: Lang, key: IdempotencyKey = None
) -> Round:
    """Runs a step of a draft again, and then those that need it: one that failed, or any that is
    amended."""
    return service.retry_step(database, id, body, key).in_language(language)


@router.post("/{id}/cancel", responses=problems(404, 409))
def cancel_round(id: str, database: Store, language: Lang) -> Round:
    """The steps that have succeeded are kept."""
    return service.cancel_round(database, id).in_language(language)


@router.post("/{id}/publish", responses=problems(404, 409))
def publish_round(
    id: str,
    database: Store,
    language: Lang,
    incomplete: Annotated[bool, Query(description="Even if some steps did not succeed.")] = False,
) -> Round:
    """From then on viewers can read it, and it never changes."""
    return service.publish_round(database, id, incomplete).in_language(language)
