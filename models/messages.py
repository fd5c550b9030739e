"""Messages for users: a key with values, so that `models.translation` can give another language.

The key is the English template, as in gettext. A `Message` is also its own English text, and can
go wherever a string can. Build one from parts with `+`, `joined` or another `Message`: an
f-string or `str.join` keeps only the English.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from string import Formatter
from typing import Any, Self

Piece = tuple[str, str | None, str | None, str | None]
"""Literal text; then the name, format and conversion of the field after it, if there is one."""


@lru_cache(maxsize=4096)
def pieces(template: str) -> tuple[Piece, ...]:
    return tuple(Formatter().parse(template))


def filled(template: str, values: Mapping[str, str]) -> str:
    """The template with each field replaced by its value, which is already formatted."""
    return "".join(f"{text}{values[name] if name else ''}" for text, name, _, _ in pieces(template))


class Message(str):
    """`Message("{name} ends in {period}.", name=name, period=last)`.

    A value that is itself a `Message` is translated with it. Any other is formatted once, here,
    and stays as it is in every language: that is right for names, numbers and periods.
    """

    key: str
    values: dict[str, str]

    def __new__(cls, key: str, /, **values: object) -> Self:
        shown: dict[str, str] = {}
        for _, name, layout, conversion in pieces(key):
            if name:
                value = repr(values[name]) if conversion else values[name]
                shown[name] = value if isinstance(value, Message) else format(value, layout or "")
        return cls._of(key, shown)

    @classmethod
    def _of(cls, key: str, values: dict[str, str]) -> Self:
        message = super().__new__(cls, filled(key, values))
        message.key, message.values = key, values
        return message

    def to_json(self) -> dict[str, Any]:
        values = {k: x.to_json() if isinstance(x, Message) else x for k, x in self.values.items()}
        return {"key": self.key, "values": values}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        values = {
            name: x if isinstance(x, str) else cls.from_json(x)
            for name, x in stored["values"].items()
        }
        return cls._of(stored["key"], values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Message.from_json, (self.to_json(),)

    def __add__(self, other: str) -> "Message":
        return joined("", [self, other])

    def __radd__(self, other: str) -> "Message":
        return joined("", [other, self])


def joined(separator: str, parts: Iterable[object]) -> Message:
    """Like `str.join`, but each part stays translatable. The separator is punctuation or space."""
    values = {str(place): part for place, part in enumerate(parts)}
    if len(values) == 1 and isinstance(values["0"], Message):
        return values["0"]
    return Message(separator.join(f"{{{name}}}" for name in values), **values)
