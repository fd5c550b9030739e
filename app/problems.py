"""Errors as RFC 9457 problems, for replies and for failed runs."""

from typing import Self

from pydantic import BaseModel, Field

from models.errors import AlishanError
from models.messages import Message
from models.results import Phrase
from models.translation import Language, translate


class Problem(BaseModel):
    type: str = Field(description="Stable, so programs may test it.")
    title: str
    status: int
    detail: str = Field(description="The cause, and what to do about it.")
    field: str | None = Field(None, description="The part of the request that is at fault.")
    phrase: Phrase | None = Field(None, description="`detail`, as a key with values.")

    model_config = {
        "json_schema_extra": {
            "examples": [
                {
                    "type": "urn:alishan:problem:unknown-column",
                    "title": "Unknown column",
                    "status": 422,
                    "detail": "series.prices: The data have no column 'cpii'. Did you mean 'cpi'?",
                    "field": "series.prices",
                }
            ]
        }
    }

    @property
    def text(self) -> str:
        """`detail`, still translatable, to be quoted in another message."""
        return self.phrase.message if self.phrase else self.detail

    def in_language(self, language: Language) -> Self:
        return self.model_copy(update={"detail": str(translate(self.text, language))})


class Refusal(AlishanError):
    """An error of the service that has a status of its own; all others are a 422."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(code, message)
        self.status = status


def not_found(message: str) -> Refusal:
    return Refusal(404, "not-found", message)


def unexpected(error: Exception, whose: str) -> Refusal:
    """Only the error's type is told. The rest is in the log of the server or of the worker."""
    kind = type(error).__name__
    message = (
        Message("A fault in Alishan ({kind}). The worker's log has the details.", kind=kind)
        if whose == "worker"
        else Message("A fault in Alishan ({kind}). The server's log has the details.", kind=kind)
    )
    return Refusal(500, "internal-error", message)


def problem_of(error: AlishanError) -> Problem:
    detail = error.detail
    return Problem(
        type=f"urn:alishan:problem:{error.code}",
        title=error.code.replace("-", " ").capitalize().replace("json", "JSON"),
        status=error.status if isinstance(error, Refusal) else 422,
        detail=str(error),
        field=error.field,
        phrase=Phrase(**detail.to_json()) if isinstance(detail, Message) else None,
    )
