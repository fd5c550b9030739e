"""The language of a reply's checks and errors: `?language=`, or else `Accept-Language`."""

import hashlib
import re
from functools import cache
from typing import Annotated, get_args

from fastapi import Depends, Query, Request
from starlette.requests import HTTPConnection
from starlette.types import Scope

from models.translation import Language, catalogue

_TAGS: dict[Language, re.Pattern[str]] = {
    "en": re.compile(r"\*|en(-.+)?"),
    "zh-Hant": re.compile(r"zh(-(hant|tw|hk|mo)(-.+)?)?"),
}
_PREFERENCE = re.compile(r"(?P<tag>[a-z0-9*-]+)(\s*;\s*q=(?P<weight>[01](\.[0-9]*)?))?")
_NEGOTIATED = "language_negotiated"


def preferred_language(header: str) -> Language:
    """The language that an `Accept-Language` header ranks highest. English if it names none."""
    best: Language = "en"
    highest = 0.0
    for item in header.lower().split(","):
        if preference := _PREFERENCE.fullmatch(item.strip()):
            weight = float(preference["weight"] or 1)
            for language, tags in _TAGS.items():
                if weight > highest and tags.fullmatch(preference["tag"]):
                    best, highest = language, weight
    return best


def language_of(request: HTTPConnection) -> Language:
    """Never raises, since the reply to a bad `?language=` needs a language too."""
    asked = request.query_params.get("language")
    languages: tuple[Language, ...] = get_args(Language)
    for language in languages:
        if language == asked:
            return language
    request.scope[_NEGOTIATED] = True
    return preferred_language(",".join(request.headers.getlist("accept-language")))


def varies_by_language(scope: Scope) -> bool:
    """Whether the reply was chosen by `Accept-Language`, and so must name it in `Vary`."""
    return _NEGOTIATED in scope


@cache
def language_mark(language: Language) -> str:
    """A suffix for an ETag that is not a hash of the body. It changes with the translations."""
    if language == "en":
        return ""
    digest = hashlib.sha256(repr(sorted(catalogue(language).items())).encode()).hexdigest()
    return f".{language}.{digest[:8]}"


async def _language(
    request: Request,
    language: Annotated[
        Language | None,
        Query(description="Of checks and errors. Default: by `Accept-Language`, or else `en`."),
    ] = None,
) -> Language:
    return language or language_of(request)


Lang = Annotated[Language, Depends(_language)]
