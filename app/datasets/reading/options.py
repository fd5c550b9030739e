"""What a user may say about a file, in place of the reader's guesses."""

from typing import Literal

from pydantic import Field

from models.data.periods import Frequency
from models.specs import Strict


class Options(Strict):
    encoding: str | None = Field(None, max_length=40, examples=["cp950"])
    sheet: str | None = Field(None, description="One sheet of a workbook, or one file of a ZIP.")
    layout: Literal["wide", "long", "transposed"] | None = None
    calendar: Literal["roc", "western"] | None = Field(None, description="Of a short year.")
    day_first: bool | None = Field(None, description="Whether 01/04/2026 is in April.")
    frequency: Frequency | None = Field(None, strict=False, description="Of dates, and of 2026:1.")
    decimal: Literal[".", ","] | None = None
    zeros: Literal["missing", "values"] | None = Field(None, description="In a DGBAS reply.")
    names: dict[str, str] = Field({}, description="New names for series, by the name read.")
    country: str | None = Field(
        None,
        min_length=1,
        max_length=64,
        description="The profile that gives the engines' defaults. Later vintages keep it.",
        examples=["us"],
    )
