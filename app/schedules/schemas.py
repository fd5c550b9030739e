"""Schedules as an admin sets them and sees them."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field, model_validator

from app.datasets.schemas import NAME_PATTERN, DatasetName
from app.rounds.schemas import Steps
from models.specs import Strict


class Schedule(Strict):
    name: str = Field(pattern=NAME_PATTERN, examples=["quarterly"])
    dataset: DatasetName
    cron: str | None = Field(None, max_length=200, examples=["0 8 5 2,5,8,11 *"])
    timezone: str = Field("Asia/Taipei", max_length=100)
    on_new_vintage: bool = Field(
        False, description="Start a round on each new vintage. `cron` then only times the pulls."
    )
    pull: bool = Field(False, description="Pull the dataset's sources at each due time.")
    steps: Steps | None = Field(None, description="Default: those of `GET /v1/rounds/template`.")

    @model_validator(mode="after")
    def _has_a_trigger(self) -> Self:
        if self.cron is None and not self.on_new_vintage:
            raise ValueError("A schedule needs `cron` or `on_new_vintage`.")
        if self.on_new_vintage and self.pull != (self.cron is not None):
            raise ValueError("With `on_new_vintage`, give both `cron` and `pull`, or neither.")
        return self


class Firing(BaseModel):
    due_at: datetime | None = Field(description="The due time, for a firing by `cron`.")
    vintage: int | None = Field(description="The vintage, for a firing by its arrival.")
    created_at: datetime
    pending: bool
    round: str | None
    error: str | None


class StoredSchedule(Schedule):
    next: list[datetime] = Field(description="The next five due times, in its time zone.")
    firings: list[Firing] = Field(description="The last twenty, newest first.")
