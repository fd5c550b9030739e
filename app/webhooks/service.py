"""Stores webhooks, and the messages that they are owed."""

import json
import uuid

import sqlalchemy as sa

from app.addresses import without_secrets
from app.audit.trail import note
from app.rounds.schemas import Round
from app.store.database import Database, insert_if_new, now
from app.store.idempotency import Idempotency, Outcome
from app.store.named import find_named
from app.store.paging import Page, Paging
from app.store.tables import deliveries, webhooks
from app.webhooks.schemas import Delivery, StoredWebhook, Webhook

_TOLD = {"id", "name", "dataset", "vintage", "simulated", "status", "draft", "schedule"}


def announce(connection: sa.Connection, event: str, round_: Round) -> None:
    """In the transaction that makes it true. It holds no figures, as the round may be a draft."""
    moment, told = now(connection), round_.model_dump(mode="json", include=_TOLD)
    for webhook in connection.scalars(sa.select(webhooks.c.id).with_for_update(read=True)).all():
        body = {"id": uuid.uuid4().hex, "event": event, "at": moment.isoformat(), "round": told}
        row = {"webhook_id": webhook, "body": json.dumps(body), "attempts": 0, "due_at": moment}
        connection.execute(deliveries.insert().values(row))


def put_webhook(
    database: Database, webhook: Webhook, key: str | None
) -> tuple[StoredWebhook, bool]:
    """One of the same name is replaced. Returns whether there was none."""

    def put() -> Outcome:
        note(connection, "webhook.save", webhook.name)
        if not (created := insert_if_new(connection, webhooks, **dict(webhook))):
            named = webhooks.c.name == webhook.name
            connection.execute(webhooks.update().where(named).values(dict(webhook)))
        return {"created": created}

    with database.write() as connection:
        idempotency = Idempotency("webhooks", key, webhook.model_dump_json().encode())
        created = idempotency.once(connection, put)["created"]
        return get_webhook(connection, webhook.name), created


def _shown(connection: sa.Connection, row: sa.RowMapping) -> StoredWebhook:
    query = sa.select(deliveries).where(deliveries.c.webhook_id == row["id"])
    shown = []
    for item in connection.execute(query.order_by(deliveries.c.id.desc()).limit(20)).mappings():
        body = json.loads(item["body"])
        about = {"id": body["id"], "event": body["event"], "round": body["round"]["id"]}
        shown.append(Delivery.model_validate({**item, **about, "next_attempt_at": item["due_at"]}))
    return StoredWebhook(name=row["name"], url=without_secrets(row["url"]), deliveries=shown)


def get_webhook(connection: sa.Connection, name: str) -> StoredWebhook:
    return _shown(connection, find_named(connection, webhooks, name))


def list_webhooks(connection: sa.Connection, paging: Paging) -> Page[StoredWebhook]:
    query = sa.select(webhooks)
    return paging.fetch(connection, query, webhooks.c.id, lambda row: _shown(connection, row))


def delete_webhook(database: Database, name: str) -> None:
    with database.write() as connection:
        webhook = find_named(connection, webhooks, name, lock=True)["id"]
        connection.execute(deliveries.delete().where(deliveries.c.webhook_id == webhook))
        connection.execute(webhooks.delete().where(webhooks.c.id == webhook))
        note(connection, "webhook.delete", name)
