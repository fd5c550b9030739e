"""/v1/models"""

from typing import Annotated
from urllib.parse import quote

from fastapi import Path, Query, Response

from app.datasets.schemas import MAX_VINTAGE, NAME_PATTERN
from app.library import service
from app.library.schemas import ModelDetail, ModelSummary, ModelUpload
from app.store.paging import Page
from app.web.routing import IdempotencyKey, Pages, Store, make_router, problems

router = make_router("/v1/models", "models")


@router.post(
    "",
    status_code=201,
    responses={
        200: {"model": ModelDetail, "description": "The latest version has this very text."},
    },
)
def upload_model(
    body: ModelUpload, database: Store, response: Response, key: IdempotencyKey = None
) -> ModelDetail:
    """Checks a model's text, and stores it as the next version of that name."""
    model, created = service.add_model(database, body, key)
    response.status_code = 201 if created else 200
    response.headers["Location"] = f"/v1/models/{quote(model.name)}?version={model.version}"
    return model


@router.get("")
def list_models(database: Store, paging: Pages) -> Page[ModelSummary]:
    service.store_built_in(database)
    with database.read() as connection:
        return service.list_models(connection, paging)


@router.get("/{name}", responses=problems(404))
def get_model(
    name: Annotated[str, Path(pattern=NAME_PATTERN, examples=["taiwan-core"])],
    database: Store,
    version: Annotated[
        int | None, Query(ge=1, le=MAX_VINTAGE, description="Default: the latest.")
    ] = None,
) -> ModelDetail:
    service.store_built_in(database)
    with database.read() as connection:
        return service.describe_model(connection, name, version)
