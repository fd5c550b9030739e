"""/v1/datasets"""

from dataclasses import replace
from typing import Annotated
from urllib.parse import quote

from fastapi import File, Path, Query, Response, UploadFile

from app.datasets import service
from app.datasets.schemas import (
    MAX_VINTAGE,
    NAME_PATTERN,
    DatasetDetail,
    DatasetSummary,
    VintageData,
    VintageSummary,
    inspection_of,
)
from app.problems import not_found
from app.store.paging import Page
from app.web.routing import IdempotencyKey, Pages, Store, attachment, make_router, problems
from models.errors import suggest

router = make_router("/v1/datasets", "datasets")

Name = Annotated[str, Path(pattern=NAME_PATTERN, examples=["taiwan"])]
Number = Annotated[int, Path(ge=1, le=MAX_VINTAGE, examples=[1])]


@router.post(
    "/{name}/vintages",
    status_code=201,
    responses={
        200: {"model": VintageSummary, "description": "The latest vintage has these very bytes."},
        **problems(400, 413),
    },
)
def upload_vintage(
    name: Name,
    file: Annotated[UploadFile, File(description="Tidy CSV or JSON.")],
    database: Store,
    response: Response,
    key: IdempotencyKey = None,
) -> VintageSummary:
    """Adds a vintage, and the dataset if it is new. A refused file stores nothing."""
    vintage, created = service.add_vintage(
        database, name, file.filename or "", file.file.read(), key
    )
    response.status_code = 201 if created else 200
    response.headers["Location"] = f"/v1/datasets/{quote(name)}/vintages/{vintage.vintage}"
    return vintage


@router.get("")
def list_datasets(database: Store, paging: Pages) -> Page[DatasetSummary]:
    with database.read() as connection:
        return service.list_datasets(connection, paging)


@router.get("/{name}", responses=problems(404))
def get_dataset(name: Name, database: Store) -> DatasetDetail:
    with database.read() as connection:
        return service.describe_dataset(connection, name)


@router.get("/{name}/vintages/{number}", responses=problems(404))
def get_vintage(
    name: Name,
    number: Number,
    database: Store,
    series: Annotated[list[str] | None, Query(description="Only these series.")] = None,
) -> VintageData:
    with database.read() as connection:
        vintage = service.find_vintage(connection, name, number)
        data = service.load_data(connection, vintage["id"])
    for wanted in series or ():
        if wanted not in data.series:
            raise not_found(
                f"This vintage has no series {wanted!r}. {suggest(wanted, data.series)}"
            )
    if series:
        data = replace(data, series={wanted: data.series[wanted] for wanted in series})
    return VintageData(**{**vintage, **dict(inspection_of(data))})


@router.get(
    "/{name}/vintages/{number}/file",
    response_class=Response,
    responses={200: {"content": {"application/octet-stream": {}}}, **problems(404)},
)
def get_vintage_file(name: Name, number: Number, database: Store) -> Response:
    """The bytes as they were uploaded."""
    with database.read() as connection:
        vintage = service.find_vintage(connection, name, number)
        content = service.load_file(connection, vintage["id"])
    return attachment(content, "application/octet-stream", vintage["filename"] or name)
