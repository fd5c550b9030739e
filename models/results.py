"""The one shape in which every engine reports."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from models.arrays import Floats
from models.data.meaning import UNKNOWN, Meaning
from models.data.periods import Period
from models.data.series import Series
from models.messages import Message
from models.translation import Language, translate

_ADDED = "x-added"
SIMULATED_MARK = " (simulated data)"
"""Ends the label of every series that is made from simulated data."""


def _missing_as_null(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _missing_cells_as_null(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For a whole table, since a validator's call for each cell would cost several times more."""
    for row in rows:
        for column, value in row.items():
            if isinstance(value, float) and not math.isfinite(value):
                row[column] = None
    return rows


Number = Annotated[float | None, AfterValidator(_missing_as_null)]
Statistic = Annotated[int | float | None, AfterValidator(_missing_as_null)]
Cell = bool | int | float | str | None
Table = Annotated[list[dict[str, Cell]], AfterValidator(_missing_cells_as_null)]


def added_field(default: Any, description: str) -> Any:
    """A field that results stored by an earlier release lack. They are served as they are."""
    return Field(default, description=description, json_schema_extra={_ADDED: True})


def _with_added_fields_optional(schema: dict[str, Any]) -> None:
    added = {name for name, field in schema["properties"].items() if field.pop(_ADDED, False)}
    if "required" in schema:
        schema["required"] = [name for name in schema["required"] if name not in added]


class Shape(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        json_schema_serialization_defaults_required=True,
        json_schema_extra=_with_added_fields_optional,
    )


class Band(Shape):
    lower: list[Number]
    upper: list[Number]


class ResultSeries(Shape):
    label: str
    unit: str
    periods: list[str]
    values: list[Number]
    bands: dict[str, Band] = Field({}, description="Equal-tailed, by coverage in per cent.")
    uncertainty: str | None = Field(None, description="Which uncertainty the bands include.")
    meaning: Meaning = added_field(UNKNOWN, "For programs. `label` and `unit` are for people.")

    @property
    def series(self) -> Series:
        """The values alone. It must have a period."""
        return Series(Period.parse(self.periods[0]), np.array(self.values, dtype=float))

    @property
    def points(self) -> dict[str, float]:
        """By period, without those that are missing."""
        return {p: x for p, x in zip(self.periods, self.values, strict=True) if x is not None}


class Parameter(Shape):
    estimate: Number
    se: Number = None
    lower: Number = Field(None, description="Of a 90% interval.")
    upper: Number = None


class Phrase(Shape):
    """A message as a key with values, from which it can be given in another language."""

    key: str = Field(description="The English template.")
    values: dict[str, "str | Phrase"]

    @property
    def message(self) -> Message:
        return Message.from_json(self.model_dump())


class Place(Shape):
    """A value in the data."""

    column: str
    period: str


Audience = Literal["board", "analyst", "technical"]


class Check(Shape):
    name: str
    status: Literal["ok", "warning", "failed"]
    message: str
    advice: str | None = None
    series: list[str] = added_field(
        [],
        "The results that it bears on. `gdp` stands for `gdp.annual` and the like "
        "too. With none, it bears on the run as a whole.",
    )
    audience: Audience = added_field(
        "analyst",
        "`board` checks change how the figures should be read, and are in plain words. "
        "An `analyst` can act on theirs. `technical` ones are about the method.",
    )
    place: Place | None = added_field(None, "The value that a `data_break` is about.")
    phrase: Phrase | None = added_field(None, "`message`, as a key with values.")
    advice_phrase: Phrase | None = added_field(None, "The same for `advice`.")

    @model_validator(mode="before")
    @classmethod
    def _with_phrases(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        own: dict[str, Any] = {"audience": "technical"} if given.get("status") == "ok" else {}
        for text, phrase in (("message", "phrase"), ("advice", "advice_phrase")):
            if isinstance(given.get(text), Message):
                given = given | {phrase: given[text].to_json()}
        return own | given

    def __hash__(self) -> int:
        return hash((self.name, self.status, self.message))

    @classmethod
    def ok(cls, name: str, message: str, *, series: Iterable[str] = ()) -> "Check":
        return cls(name=name, status="ok", message=message, series=list(series))

    @classmethod
    def warning(
        cls,
        name: str,
        message: str,
        advice: str,
        *,
        series: Iterable[str] = (),
        audience: Audience = "analyst",
    ) -> "Check":
        about: dict[str, Any] = {"series": list(series), "audience": audience}
        return cls(name=name, status="warning", message=message, advice=advice, **about)

    @classmethod
    def failed(
        cls,
        name: str,
        message: str,
        advice: str,
        *,
        series: Iterable[str] = (),
        audience: Audience = "analyst",
    ) -> "Check":
        """For figures that no reader should use."""
        check = cls.warning(name, message, advice, series=series, audience=audience)
        return check.model_copy(update={"status": "failed"})

    @property
    def gist(self) -> tuple[str, Place | str]:
        """Equal for checks that say the same: of the same value, or else in the same words."""
        return self.name, self.place or self.message

    def is_among(self, others: Iterable["Check"]) -> bool:
        return any(other.gist == self.gist for other in others)

    @property
    def text(self) -> str:
        """`message`, still translatable, to be quoted in another."""
        return self.phrase.message if self.phrase else self.message

    def in_language(self, language: Language) -> Self:
        phrases = {"message": self.phrase, "advice": self.advice_phrase}
        texts = {name: translate(x.message, language) for name, x in phrases.items() if x}
        return self.model_copy(update=texts)


class Span(Shape):
    first: str
    last: str


class Provenance(Shape):
    version: str = Field(description="Of Alishan.")
    data_sha256: str
    seed: int
    simulated: bool = Field(description="Whether the data are simulated.")
    libraries: dict[str, str]
    model_sha256: str | None = Field(None, description="Of the model's text, if it has one.")
    dataset: str | None = None
    vintage: int | None = None
    run: str | None = None
    base: str | None = Field(None, description="The run whose estimates were used.")


class Findings(Shape):
    """The part of a result that an engine fills in."""

    sample: Span
    series: dict[str, ResultSeries] = {}
    parameters: dict[str, Parameter] = {}
    statistics: dict[str, Statistic] = {}
    tables: dict[str, Table] = {}
    checks: list[Check] = []


class _Request(Shape):
    engine: str
    spec: dict[str, Any] = Field(description="With every default filled in.")


class Result(Findings, _Request):
    """What a run found. A missing number is null."""

    provenance: Provenance


def band_name(coverage: float) -> str:
    return f"{100 * coverage:g}"


def quantiles(draws: Floats, levels: Sequence[float]) -> Floats:
    """NumPy's `quantile` over the first axis, several times sooner: sorting whole rows is quick."""
    rows = np.array(np.moveaxis(draws, 0, -1), order="C")
    rows.sort()
    places = np.array(levels) * (len(draws) - 1)
    below, above = (rows[..., x(places).astype(int)] for x in (np.floor, np.ceil))
    found = np.where(np.isnan(rows[..., -1:]), np.nan, below + places % 1 * (above - below))
    return np.moveaxis(found, -1, 0)


def bands_of(draws: Floats, coverage: Sequence[float]) -> dict[str, Band]:
    """Equal-tailed bands from `draws`, which has a row for each draw."""
    if not len(draws):
        return {}
    tails = [(1 + side * level) / 2 for level in coverage for side in (-1, 1)]
    edges = quantiles(draws, tails).tolist()
    return {
        band_name(level): Band(lower=edges[2 * index], upper=edges[2 * index + 1])
        for index, level in enumerate(coverage)
    }


def result_series(
    label: str,
    unit: str,
    first: Period,
    values: Floats,
    bands: dict[str, Band] | None = None,
    uncertainty: str | None = None,
    meaning: Meaning = UNKNOWN,
) -> ResultSeries:
    return ResultSeries(
        label=label,
        unit=unit,
        periods=first.labels(len(values)),
        values=values.tolist(),
        bands=bands or {},
        uncertainty=uncertainty if bands else None,
        meaning=meaning,
    )
