"""/v1/engines"""

from typing import Any

from pydantic import BaseModel, Field

from app.access.schemas import Role
from app.store.paging import Page
from app.web.routing import make_router
from models.registry import ENGINES

router = make_router("/v1/engines", "engines", read=Role.VIEWER)


class EngineInfo(BaseModel):
    name: str = Field(examples=["var"])
    title: str
    spec_schema: dict[str, Any] = Field(alias="schema", description="The spec's JSON Schema.")
    defaults: dict[str, Any] = Field(examples=[{"prior": "minnesota", "lags": 4, "horizon": 8}])


@router.get("")
def list_engines() -> Page[EngineInfo]:
    items = [
        EngineInfo(
            name=name,
            title=engine.title,
            schema=engine.spec.model_json_schema(),
            defaults=engine.spec().model_dump(mode="json", by_alias=True),
        )
        for name, engine in ENGINES.items()
    ]
    return Page(items=items, next=None)
