"""A source of data, as it is configured and shown."""

import re
from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from app.addresses import URL_PATTERN
from app.datasets.differences import Merge
from app.datasets.reading.options import Options
from app.datasets.schemas import NAME_PATTERN, DatasetName
from models.errors import InputError
from models.expressions.parser import parse
from models.results import Check
from models.specs import Strict

_CODE = re.compile(r"[\w.+/&=-]{1,500}", re.ASCII)
_URL = re.compile(URL_PATTERN)


class Source(Strict):
    name: str = Field(pattern=NAME_PATTERN, examples=["us-rate"])
    dataset: DatasetName
    kind: Literal["dgbas", "cbc", "bis", "fred", "url", "derived"] = Field(examples=["fred"])
    code: str = Field(
        "", description="The agency's table or series, or the URL.", examples=["FEDFUNDS"]
    )
    series: dict[str, str] = Field(
        {},
        max_length=500,
        description="For each name, the title that it takes, where * stands for any text; or, for "
        "`derived`, an expression. Default: every series, under its own title.",
        examples=[{"us_fed_funds_rate": "*"}],
    )
    options: Options = Options()
    merge: Merge = "values"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kind == "derived":
            if self.code or not self.series:
                raise ValueError("A derived source has `series` and no `code`.")
            try:
                list(map(parse, self.series.values()))
            except InputError as error:
                raise ValueError(error.message) from None
        elif not (_URL if self.kind == "url" else _CODE).fullmatch(self.code):
            raise ValueError(
                "`code` must be the agency's code, or for `url` an http or https address."
            )
        if self.kind == "fred" and not self.series:
            raise ValueError('FRED sends no title, so name its series: {"NAME": "*"}.')
        return self


class StoredSource(Source):
    """An address is shown without its password and the values in its query."""

    pulled_at: datetime | None = None
    error: str | None = Field(None, description="Why the last pull failed.")


class Pull(BaseModel):
    dataset: str
    vintage: int | None
    created: bool
    errors: dict[str, str]
    notes: list[str]
    checks: list[Check] = []
