"""Decodes users' text and JSON, and refuses what Python would let through."""

import codecs
import json
import math
from collections.abc import Iterator
from typing import Any

from models.errors import InputError
from models.messages import Message

MAX_DEPTH = 32

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes) -> str:
    """UTF-8, or whatever a byte-order mark declares."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    advice = Message("Save it as UTF-8 (in Excel, 'CSV UTF-8').")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        message = Message(
            "The file is not {encoding} text: see line {line}. {advice}",
            encoding=encoding.upper(),
            line=line,
            advice=advice,
        )
        raise InputError("bad-encoding", message) from None
    if "\0" in text:
        message = Message("The file has NUL bytes, so it is not text. {advice}", advice=advice)
        raise InputError("bad-encoding", message)
    return text.lstrip("\ufeff")


def parse_json(text: str, nan_is_missing: bool = False) -> Any:
    """Refuses a repeated key, which would silently lose a value, and what no database can store."""
    try:
        value = json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        message = Message(
            "Not valid JSON: {reason} at line {line}, column {column}.",
            reason=error.msg,
            line=error.lineno,
            column=error.colno,
        )
        raise InputError("bad-json", message) from None
    except (RecursionError, ValueError):
        message = Message("The JSON nests too deep, or a number is too long.")
        raise InputError("bad-json", message) from None
    for path, leaf in _leaves(value, ""):
        if isinstance(leaf, float) and not math.isfinite(leaf):
            if not (nan_is_missing and math.isnan(leaf)):
                message = Message("{value} is not a finite number.", value=json.dumps(leaf))
                raise InputError("not-a-number", message, path or None)
        elif isinstance(leaf, str) and not _storable(leaf):
            message = Message("Text must be valid Unicode, with no NUL.")
            raise InputError("bad-json", message, path or None)
    return value


def _storable(text: str) -> bool:
    return text.isprintable() or not any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            message = Message("The key {key!r} appears twice in one object.", key=key)
            raise InputError("bad-json", message)
        members[key] = value
    return members


def _leaves(value: Any, path: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    if depth > MAX_DEPTH:
        message = Message("The JSON nests more than {max_depth} deep.", max_depth=MAX_DEPTH)
        raise InputError("bad-json", message)
    if isinstance(value, dict):
        for key, member in value.items():
            yield path, key
            yield from _leaves(member, f"{path}.{key}" if path else key, depth + 1)
    elif isinstance(value, list):
        for index, member in enumerate(value):
            yield from _leaves(member, f"{path}[{index}]", depth + 1)
    else:
        yield path, value
