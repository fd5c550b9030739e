"""Scenario requests and comparisons."""

from typing import Any

from pydantic import BaseModel, Field

from models.forecasting.changes import Change
from models.results import Check, Number
from models.specs import Strict


class ScenarioRequest(Strict):
    base: str = Field(description="A forecasting run that succeeded.")
    changes: list[Change] = Field(
        min_length=1, examples=[[{"variable": "rate", "kind": "add", "value": 0.25}]]
    )
    spec: dict[str, Any] = Field(
        {},
        description="Other fields that need no new estimate. With no draws it is quickest.",
        examples=[{"draws": 0}],
    )
    name: str | None = Field(
        None, min_length=1, max_length=200, examples=["A rise of 25 basis points"]
    )


class ComparedPath(BaseModel):
    run: str
    name: str | None
    values: list[Number]
    difference: list[Number]
    percent: list[Number]


class ComparedSeries(BaseModel):
    label: str
    unit: str
    periods: list[str]
    baseline: list[Number]
    scenarios: list[ComparedPath]


class Comparison(BaseModel):
    series: dict[str, ComparedSeries]
    checks: dict[str, list[Check]] = Field(
        {}, description="Each run's warnings and failures, by id."
    )
