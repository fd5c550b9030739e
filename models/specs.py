"""What all engines' specs have in common, and how a wrong one is explained."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from models.data.periods import Frequency, Period, period_of
from models.errors import InputError, suggest
from models.messages import Message


def _period_label(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, str | int):
        return value
    try:
        return str(Period.parse(str(value)))
    except InputError as error:
        raise ValueError(error.message) from None


def _variable_name(name: str) -> str:
    if not re.fullmatch(r"[^.\s]([^.]{0,62}[^.\s])?", name) or not name.isprintable():
        raise ValueError(
            "A variable's name has 1 to 64 printable characters and no dot, which results use "
            "for suffixes such as .history."
        )
    return name


def _enough_draws(draws: int) -> int:
    if 0 < draws < 100:
        raise ValueError("Bands need at least 100 draws; 0 gives none.")
    return draws


Draws = Annotated[
    int,
    Field(ge=0, le=20_000, description="Draws behind the bands; 0 for none."),
    AfterValidator(_enough_draws),
]
Bands = Annotated[
    list[Annotated[float, Field(ge=0.01, le=0.999)]],
    Field(max_length=9, description="Coverage of each band, as a fraction."),
]
PeriodLabel = Annotated[str, BeforeValidator(_period_label), Field(examples=["2026Q3"])]
VariableName = Annotated[str, AfterValidator(_variable_name)]


class Strict(BaseModel):
    """Refuses unknown fields, NaN, and text or `true` in place of a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for name in given:
                if name not in known:
                    raise ValueError(f"Unknown field '{name}'. {suggest(str(name), known, 30)}")
        return given


class Sample(Strict):
    first: PeriodLabel | None = Field(None, description="Default: as early as the data allow.")
    last: PeriodLabel | None = Field(
        None, description="Later data are ignored, by seasonal adjustment too."
    )

    def bounds(self, frequency: Frequency) -> tuple[Period | None, Period | None]:
        first = period_of(self.first, frequency, "sample.first") if self.first else None
        last = period_of(self.last, frequency, "sample.last") if self.last else None
        if first and last and first > last:
            raise InputError(
                "bad-period",
                Message("first ({first}) is after last ({last}).", first=first, last=last),
                "sample",
            )
        return first, last


class Spec(Strict):
    sample: Sample = Field(Sample(), description="The periods of the data to use.")
    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same numbers.")
    series: dict[VariableName, str] = Field(
        {}, description="An expression over the dataset's columns for each input."
    )


class ModelSpec(Spec):
    """The spec of an engine whose model is a text."""

    model: str
    model_version: int | None = Field(
        None, ge=1, lt=2**31, description="Of a stored model. Default: the latest."
    )


S = TypeVar("S", bound=BaseModel)


def parse_spec(kind: type[S], given: object) -> S:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        faults = [{**fault, "loc": _field_path(fault["loc"])} for fault in error.errors()]
        raise explain(faults, "bad-spec") from None


def _field_path(location: Sequence[str | int]) -> list[str | int]:
    """A location without the names that pydantic adds for the members of a union."""
    members = re.compile(r"(constrained-)?(int|float|str|bool)|[a-z-]+\[.*\]|\[key\]")
    return [part for part in location if not (isinstance(part, str) and members.fullmatch(part))]


def explain(faults: Sequence[Mapping[str, Any]], code: str) -> InputError:
    """One error from pydantic's list of faults. It never echoes a value, which may be NaN."""
    by_field: dict[str, list[str]] = {}
    for fault in faults:
        field = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in fault["loc"])
        message = fault["msg"].removeprefix("Value error, ").rstrip(".")
        by_field.setdefault(field.lstrip("."), []).append(message)
    sentences = {}
    for field, (message, *others) in by_field.items():
        text = ", or ".join([message, *(m.removeprefix("Input should be ") for m in others)])
        sentences[field] = text if text.endswith("?") else f"{text}."
    (field, message), *rest = sentences.items()
    also = "".join(f" Also {name}: {text}" for name, text in rest[:5])
    return InputError(code, message + also, field or None)
