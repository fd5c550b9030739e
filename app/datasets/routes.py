"""/v1/datasets"""

from dataclasses import replace
from typing import Annotated

from fastapi import File, Form, Path, Query, Response, UploadFile

from app.access.schemas import Role
from app.datasets import confirmations, intake, service
from app.datasets.confirmations import Confirmation, ConfirmationRequest
from app.datasets.differences import Merge, differences
from app.datasets.reading.options import Options
from app.datasets.schemas import (
    MAX_VINTAGE,
    DatasetDetail,
    DatasetSummary,
    Differences,
    Preview,
    VintageData,
    VintageSummary,
    country_of,
    inspection_of,
)
from app.datasets.screening import vintage_checks
from app.problems import not_found
from app.store.paging import Page
from app.text import parse_json
from app.web.language import Lang
from app.web.routing import (
    IdempotencyKey,
    Name,
    Pages,
    Store,
    attachment,
    make_router,
    needs,
    problems,
    saved,
)
from models.errors import InputError, suggest
from models.messages import Message
from models.specs import parse_spec

router = make_router("/v1/datasets", "datasets", read=Role.VIEWER)

Number = Annotated[int, Path(ge=1, le=MAX_VINTAGE, examples=[1])]
Upload = Annotated[UploadFile, File(description="Text, a workbook, JSON, XML, or a ZIP of one.")]
OptionsField = Annotated[
    str, Form(description=f"A JSON object, with any of {', '.join(Options.model_fields)}.")
]
MergeField = Annotated[
    Merge | None,
    Form(description="Keep the latest vintage, and lay the file's values or whole series over it."),
]


def _options(text: str) -> Options:
    try:
        return parse_spec(Options, parse_json(text))
    except InputError as error:
        raise InputError("bad-request", error.detail, "options") from None


@router.post("/{name}/preview")
def preview_vintage(
    name: Name,
    file: Upload,
    database: Store,
    language: Lang,
    options: OptionsField = "{}",
    merge: MergeField = None,
) -> Preview:
    """A dry run of an upload: what was understood, what was assumed, and what would change."""
    seen = intake.preview(database, name, file.file.read(), _options(options), merge)
    return seen.in_language(language)


@router.post(
    "/{name}/vintages",
    status_code=201,
    responses={
        200: {"model": VintageSummary, "description": "It adds nothing to the latest vintage."},
    },
)
def upload_vintage(
    name: Name,
    file: Upload,
    database: Store,
    response: Response,
    language: Lang,
    options: OptionsField = "{}",
    merge: MergeField = None,
    key: IdempotencyKey = None,
) -> VintageSummary:
    """Adds a vintage, and the dataset if it is new. A refused file stores nothing."""
    vintage, created = intake.add_vintage(
        database, name, file.filename or "", file.file.read(), key, _options(options), merge
    )
    saved(response, created, f"/v1/datasets/{name}/vintages/{vintage.vintage}")
    return vintage.in_language(language)


@router.get("")
def list_datasets(database: Store, paging: Pages) -> Page[DatasetSummary]:
    with database.read() as connection:
        return service.list_datasets(connection, paging)


@router.get("/{name}", responses=problems(404))
def get_dataset(name: Name, database: Store) -> DatasetDetail:
    with database.read() as connection:
        return service.describe_dataset(connection, name)


@router.get("/{name}/differences", responses=problems(404))
def get_differences(
    name: Name,
    database: Store,
    old: Annotated[
        int | None, Query(ge=1, le=MAX_VINTAGE, description="Default: the one before.")
    ] = None,
    new: Annotated[
        int | None, Query(ge=1, le=MAX_VINTAGE, description="Default: the latest.")
    ] = None,
) -> Differences:
    """New periods, revised values, and likely changes of base or unit."""
    with database.read() as connection:
        later = service.find_vintage(connection, name, new)
        earlier = service.find_vintage(connection, name, old or max(later["vintage"] - 1, 1))
        changes = differences(*(service.load_data(connection, x["id"]) for x in (earlier, later)))
    return Differences(old=earlier["vintage"], new=later["vintage"], series=changes)


@router.get("/{name}/vintages/{number}", responses=problems(404))
def get_vintage(
    name: Name,
    number: Number,
    database: Store,
    language: Lang,
    series: Annotated[list[str] | None, Query(description="Only these series.")] = None,
) -> VintageData:
    with database.read() as connection:
        vintage = service.find_vintage(connection, name, number)
        data = service.load_data(connection, vintage["id"])
    for wanted in series or ():
        if wanted not in data.series:
            message = Message(
                "This vintage has no series {wanted!r}. {hint}",
                wanted=wanted,
                hint=suggest(wanted, data.series),
            )
            raise not_found(message)
    checks = vintage_checks(database, name, number)
    if series:
        checks = [x for x in checks if x.place is None or x.place.column in series]
        chosen = {wanted: data.series[wanted] for wanted in series}
        data = replace(data, series=chosen, country=country_of(data))
    shown = VintageData(**{**vintage, **dict(inspection_of(data))})
    return shown.with_checks(checks).in_language(language)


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


@router.post(
    "/{name}/confirmations",
    status_code=201,
    responses={
        200: {"model": Confirmation, "description": "It had been confirmed before."},
        **problems(404),
    },
)
def confirm_jump(
    name: Name,
    body: ConfirmationRequest,
    database: Store,
    response: Response,
    key: IdempotencyKey = None,
) -> Confirmation:
    """Says that a jump is real, so that later uploads and runs give no `data_break` for it."""
    confirmation, created = confirmations.confirm(database, name, body, key)
    response.status_code = 201 if created else 200
    return confirmation


@router.get("/{name}/confirmations", responses=problems(404), openapi_extra=needs(Role.ANALYST))
def list_confirmations(name: Name, database: Store, paging: Pages) -> Page[Confirmation]:
    with database.read() as connection:
        return confirmations.list_confirmations(connection, name, paging)


@router.delete("/{name}/confirmations/{id}", status_code=204, responses=problems(404))
def delete_confirmation(name: Name, id: str, database: Store) -> None:
    """Later uploads and runs report the jump again."""
    confirmations.delete_confirmation(database, name, id)
