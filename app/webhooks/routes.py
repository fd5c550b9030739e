"""/v1/webhooks"""

from fastapi import Response

from app.access.schemas import Role
from app.store.paging import Page
from app.web.routing import IdempotencyKey, Name, Pages, Store, make_router, problems, saved
from app.webhooks import service
from app.webhooks.schemas import StoredWebhook, Webhook

router = make_router("/v1/webhooks", "webhooks", read=Role.ADMIN, write=Role.ADMIN)


@router.post(
    "", status_code=201, responses={200: {"model": StoredWebhook, "description": "Replaced."}}
)
def put_webhook(
    body: Webhook, database: Store, response: Response, key: IdempotencyKey = None
) -> StoredWebhook:
    """Adds a webhook, or replaces the one of its name."""
    stored, created = service.put_webhook(database, body, key)
    saved(response, created, f"/v1/webhooks/{body.name}")
    return stored


@router.get("")
def list_webhooks(database: Store, paging: Pages) -> Page[StoredWebhook]:
    with database.read() as connection:
        return service.list_webhooks(connection, paging)


@router.get("/{name}", responses=problems(404))
def get_webhook(name: Name, database: Store) -> StoredWebhook:
    with database.read() as connection:
        return service.get_webhook(connection, name)


@router.delete("/{name}", status_code=204, responses=problems(404))
def delete_webhook(name: Name, database: Store) -> None:
    """Messages that it is still owed are dropped."""
    service.delete_webhook(database, name)
