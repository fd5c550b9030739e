"""/v1/revisions"""

import sqlalchemy as sa
from fastapi import Response
from pydantic import Field

from app.runs.routes import located
from app.runs.schemas import Run
from app.runs.service import find_succeeded
from app.runs.submission import Order, queue_run
from app.store.idempotency import Idempotency
from app.web.language import Lang
from app.web.routing import IdempotencyKey, Jobs, make_router, problems
from models.registry import REVISION
from models.specs import Strict

router = make_router("/v1/revisions", "revisions")


class RevisionRequest(Strict):
    old: str = Field(description="A run that succeeded.")
    new: str = Field(description="Another, of the same engine.")


@router.post("", status_code=202, responses=problems(429))
def submit_revision(
    body: RevisionRequest,
    tasks: Jobs,
    response: Response,
    language: Lang,
    key: IdempotencyKey = None,
) -> Run:
    """Queues a run that splits the change into data revisions, new data, re-estimation and
    judgement."""

    def order(connection: sa.Connection) -> Order:
        find_succeeded(connection, body.old, "old")
        new = find_succeeded(connection, body.new, "new")
        return Order(REVISION, new.dataset, new.vintage, body.model_dump())

    idempotency = Idempotency("revisions", key, body.model_dump_json().encode())
    return located(queue_run(tasks, idempotency, order), response, language)
