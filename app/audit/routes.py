"""/v1/audit"""

from typing import Annotated

from fastapi import Query

from app.access.schemas import Role
from app.audit.trail import Entry, list_entries
from app.store.paging import Page
from app.web.routing import Pages, Store, make_router

router = make_router("/v1/audit", "audit", read=Role.ADMIN)

Filter = Annotated[str | None, Query(pattern=r"^[\w ./-]{1,100}$")]


@router.get("")
def list_audit(
    database: Store,
    paging: Pages,
    actor: Filter = None,
    action: Filter = None,
    subject: Filter = None,
) -> Page[Entry]:
    """Every change, newest first."""
    with database.read() as connection:
        return list_entries(connection, paging, actor=actor, action=action, subject=subject)
