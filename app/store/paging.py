"""Lists in pages, newest first. A cursor is a key, so a page costs the same however deep it is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel, Field

Item = TypeVar("Item")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


@dataclass(frozen=True)
class Paging:
    limit: int = 50
    cursor: str | None = None

    def fetch(
        self,
        connection: sa.Connection,
        query: sa.Select[*tuple[Any, ...]],
        key: sa.Column[Any],
        item: Callable[[sa.RowMapping], Item],
    ) -> Page[Item]:
        if self.cursor is not None:
            query = query.where(key < int(self.cursor))
        query = query.add_columns(key.label("page_key")).order_by(key.desc())
        rows = connection.execute(query.limit(self.limit + 1)).mappings().all()
        following = str(rows[-2]["page_key"]) if len(rows) > self.limit else None
        return Page(items=[item(row) for row in rows[: self.limit]], next=following)
