"""Keys and callers as clients see them."""

from datetime import datetime
from enum import StrEnum

from pydantic import BaseModel, Field

from app.datasets.schemas import NAME_PATTERN
from models.specs import Strict


class Role(StrEnum):
    """Each may do all that those before it may."""

    VIEWER = "viewer"
    ANALYST = "analyst"
    ADMIN = "admin"

    def covers(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


class Caller(BaseModel):
    name: str
    role: Role
    has_key: bool = Field(description="False while no key exists, when a local caller is admin.")


class KeyRequest(Strict):
    name: str = Field(pattern=NAME_PATTERN, examples=["dashboard"])
    role: Role = Field(strict=False)


class Key(BaseModel):
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


class NewKey(Key):
    key: str | None = Field(description="Shown once and not stored, so null in a repeated reply.")
