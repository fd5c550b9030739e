"""/v1/keys and /v1/me"""

from app.access import keys
from app.access.schemas import Caller, Key, KeyRequest, NewKey, Role
from app.store.paging import Page
from app.web.routing import IdempotencyKey, Name, Pages, Store, Who, make_router, needs, problems

router = make_router("/v1", "access", read=Role.ADMIN, write=Role.ADMIN)


@router.get("/me", openapi_extra=needs(Role.VIEWER))
async def get_caller(caller: Who) -> Caller:
    """The name and role of the key that was sent."""
    return caller


@router.post("/keys", status_code=201, responses=problems(409))
def create_key(body: KeyRequest, database: Store, key: IdempotencyKey = None) -> NewKey:
    """Once one key exists, every caller needs one."""
    return keys.create_key(database, body, key)


@router.get("/keys")
def list_keys(database: Store, paging: Pages) -> Page[Key]:
    with database.read() as connection:
        return keys.list_keys(connection, paging)


@router.delete("/keys/{name}", status_code=204, responses=problems(404))
def revoke_key(name: Name, database: Store) -> None:
    """It is refused from now on. Its name stays taken, so that the audit trail is unambiguous."""
    keys.revoke_key(database, name)
