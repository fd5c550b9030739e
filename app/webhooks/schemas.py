"""Webhooks as an admin sets them and sees them."""

from datetime import datetime
from typing import Annotated

import httpx
from pydantic import AfterValidator, BaseModel, Field

from app.addresses import URL_PATTERN
from app.datasets.schemas import NAME_PATTERN
from models.specs import Strict


def _is_address(url: str) -> str:
    try:
        parsed = httpx.URL(url)
        if parsed.host and (parsed.port is None or 0 < parsed.port < 2**16):
            return url
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise ValueError("This is not a valid URL.")


class Webhook(Strict):
    name: str = Field(pattern=NAME_PATTERN, examples=["dashboard"])
    url: Annotated[str, Field(pattern=URL_PATTERN), AfterValidator(_is_address)]
    secret: str = Field(min_length=16, max_length=200, description="Signs each message.")


class Delivery(BaseModel):
    id: str
    event: str
    round: str
    attempts: int
    next_attempt_at: datetime | None
    delivered_at: datetime | None
    error: str | None = Field(description="Why the last attempt failed.")


class StoredWebhook(BaseModel):
    """Its secret is never shown, nor a password or the values in its address's query."""

    name: str
    url: str
    deliveries: list[Delivery] = Field(description="The last twenty, newest first.")
