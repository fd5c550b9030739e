"""/v1/schedules"""

from fastapi import Response

from app.access.schemas import Role
from app.schedules import service
from app.schedules.schemas import Schedule, StoredSchedule
from app.store.paging import Page
from app.web.routing import IdempotencyKey, Name, Pages, Store, make_router, problems, saved

router = make_router("/v1/schedules", "schedules", read=Role.ADMIN, write=Role.ADMIN)


@router.post(
    "", status_code=201, responses={200: {"model": StoredSchedule, "description": "Replaced."}}
)
def put_schedule(
    body: Schedule, database: Store, response: Response, key: IdempotencyKey = None
) -> StoredSchedule:
    """Adds a schedule, or replaces the one of its name. Its steps are tried on the latest data."""
    stored, created = service.put_schedule(database, body, key)
    saved(response, created, f"/v1/schedules/{body.name}")
    return stored


@router.get("")
def list_schedules(database: Store, paging: Pages) -> Page[StoredSchedule]:
    with database.read() as connection:
        return service.list_schedules(connection, paging)


@router.get("/{name}", responses=problems(404))
def get_schedule(name: Name, database: Store) -> StoredSchedule:
    with database.read() as connection:
        return service.get_schedule(connection, name)


@router.delete("/{name}", status_code=204, responses=problems(404))
def delete_schedule(name: Name, database: Store) -> None:
    """The rounds that it started are kept."""
    service.delete_schedule(database, name)
