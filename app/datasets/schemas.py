"""How datasets and their series are shown, by the API and by `alishan inspect`."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field

from app.datasets.differences import SeriesDifference
from app.datasets.naming import suggested_names
from models.country import DEFAULT_COUNTRY, profile_of
from models.data.periods import Frequency
from models.data.series import Dataset
from models.results import Check, Number
from models.translation import Language

NAME_PATTERN = r"^\w[\w.-]{0,63}$"
DatasetName = Annotated[str, Field(pattern=NAME_PATTERN, examples=["taiwan"])]
MAX_VINTAGE = 2**31 - 1
Country = Annotated[
    str, Field(description="The profile that gives the engines' defaults.", examples=["taiwan"])
]


class DataSeries(BaseModel):
    frequency: Frequency
    periods: list[str] = Field(examples=[["2026Q2", "2026Q3"]])
    values: list[Number] = Field(examples=[[101.5, 102.25]])


class Screened(BaseModel):
    """What there is to say about a file or a vintage."""

    notes: list[str] = Field(
        description="What the reader assumed or left out, and then the message of each check."
    )
    checks: list[Check] = Field(
        [], description="Likely slips in the values that are new or changed, unless confirmed."
    )

    def with_checks(self, checks: Sequence[Check]) -> Self:
        """The messages are also notes, for clients that know nothing of `checks`."""
        notes = [*self.notes, *(check.message for check in checks)]
        return self.model_copy(update={"notes": notes, "checks": list(checks)})

    def in_language(self, language: Language) -> Self:
        checks = [check.in_language(language) for check in self.checks]
        texts = {old.message: new.message for old, new in zip(self.checks, checks, strict=True)}
        notes = [texts.get(note, note) for note in self.notes]
        return self.model_copy(update={"notes": notes, "checks": checks})


class Inspection(Screened):
    series: dict[str, DataSeries]
    suggested_names: dict[str, str] = Field(description="Standard names for some of the titles.")
    simulated: bool
    country: Country = DEFAULT_COUNTRY


class Preview(Inspection):
    """The vintage that an upload would make."""

    differences: list[SeriesDifference] = Field(description="From the latest vintage.")


class Differences(BaseModel):
    old: int
    new: int
    series: list[SeriesDifference]


class Column(BaseModel):
    name: str = Field(examples=["cpi"])
    frequency: Frequency
    first: str = Field(examples=["1981Q1"])
    last: str = Field(examples=["2026Q3"])
    observations: int


class Vintage(BaseModel):
    dataset: DatasetName
    vintage: int = Field(examples=[1])
    created_at: datetime
    filename: str = Field(examples=["taiwan_quarterly.csv"])
    size: int = Field(description="Of the uploaded file, in bytes.")
    sha256: str
    simulated: bool
    country: Country = DEFAULT_COUNTRY


class VintageSummary(Screened, Vintage):
    columns: list[Column]
    suggested_names: dict[str, str] = {}


class VintageData(Inspection, Vintage):
    """A vintage with its series."""


class DatasetSummary(BaseModel):
    name: DatasetName
    created_at: datetime
    latest: int = Field(description="The number of the latest vintage.", examples=[1])
    simulated: bool = Field(description="Whether the latest vintage is simulated.")


class DatasetDetail(DatasetSummary):
    vintages: list[Vintage] = Field(description="Newest first.")
    columns: list[Column] = Field(description="Of the latest vintage.")


def country_of(data: Dataset) -> str:
    """A dataset can still be listed when the profile that it names has been removed."""
    return data.country or profile_of(data).name


def inspection_of(data: Dataset) -> Inspection:
    series = {
        name: DataSeries(
            frequency=item.frequency,
            periods=item.first.labels(len(item)),
            values=item.values.tolist(),
        )
        for name, item in data.series.items()
    }
    return Inspection(
        series=series,
        notes=list(data.notes),
        suggested_names=suggested_names(series, profile_of(data)),
        simulated=data.simulated,
        country=country_of(data),
    )


def columns_of(data: Dataset) -> list[Column]:
    return [
        Column(
            name=name,
            frequency=item.frequency,
            first=str(item.first),
            last=str(item.last),
            observations=int(np.isfinite(item.values).sum()),
        )
        for name, item in data.series.items()
    ]
