"""Runs as clients see them."""

from datetime import datetime
from enum import StrEnum
from typing import Any, Self

from pydantic import BaseModel, Field

from app.datasets.schemas import MAX_VINTAGE, DatasetName
from app.problems import Problem
from models.specs import Strict
from models.translation import Language


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def is_final(self) -> bool:
        return self not in (Status.QUEUED, Status.RUNNING)


class Queue(StrEnum):
    QUICK = "quick"
    LONG = "long"


class RunRequest(Strict):
    engine: str = Field(examples=["var"])
    dataset: DatasetName
    vintage: int | None = Field(None, ge=1, le=MAX_VINTAGE, description="Default: the latest.")
    spec: dict[str, Any] | None = Field(None, description="`GET /v1/engines` has its schema.")
    base: str | None = Field(
        None,
        description="A run whose estimates to use here. `spec` then holds only what differs.",
    )
    name: str | None = Field(None, min_length=1, max_length=200, examples=["With core prices"])


class Run(BaseModel):
    id: str = Field(examples=["9f1c0de2b7a54c0f8f6d3a1e5b2c4d70"])
    engine: str = Field(examples=["var"])
    status: Status
    progress: float = Field(description="From 0 to 1.", examples=[0.6])
    message: str = Field(description="What is being done.", examples=["Drawing forecasts"])
    error: Problem | None = Field(description="Why a failed run failed.", examples=[None])
    dataset: DatasetName
    vintage: int = Field(examples=[1])
    simulated: bool = Field(description="Whether the data are simulated.")
    base: str | None = Field(description="The run whose estimates it uses.", examples=[None])
    scenario_of: str | None = Field(description="The base of a scenario.", examples=[None])
    name: str | None = Field(
        description="As it was sent, or that of a round's step.", examples=[None]
    )
    submitted_by: str | None = Field(description="A key's name, or what acted without one.")
    queue: Queue
    spec: dict[str, Any] = Field(description="With every default filled in.")
    given_spec: dict[str, Any] = Field(
        {},
        description="The spec as it was sent, from which a copy should start. With a `base`, it "
        "holds what differs from that run.",
    )
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    def in_language(self, language: Language) -> Self:
        if self.error is None:
            return self
        return self.model_copy(update={"error": self.error.in_language(language)})


class Event(BaseModel):
    number: int
    at: datetime
    status: Status
    progress: float
    message: str
