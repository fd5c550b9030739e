"""/v1/sources"""

from fastapi import Response

from app.access.schemas import Role
from app.sources import service
from app.sources.schemas import Source, StoredSource
from app.store.paging import Page
from app.web.routing import IdempotencyKey, Name, Pages, Store, make_router, problems, saved

router = make_router("/v1/sources", "sources", read=Role.ADMIN, write=Role.ADMIN)


@router.post(
    "",
    status_code=201,
    responses={200: {"model": StoredSource, "description": "Replaced."}},
)
def put_source(
    source: Source, database: Store, response: Response, key: IdempotencyKey = None
) -> StoredSource:
    """Adds a source, or replaces the one of its name. `alishan pull` fetches it."""
    stored, created = service.put_source(database, source, key)
    saved(response, created, f"/v1/sources/{source.name}")
    return stored


@router.get("")
def list_sources(database: Store, paging: Pages) -> Page[StoredSource]:
    with database.read() as connection:
        return service.list_sources(connection, paging)


@router.get("/{name}", responses=problems(404))
def get_source(name: Name, database: Store) -> StoredSource:
    with database.read() as connection:
        return service.get_source(connection, name)


@router.delete("/{name}", status_code=204, responses=problems(404))
def delete_source(name: Name, database: Store) -> None:
    """The vintages that it made are kept."""
    service.delete_source(database, name)
