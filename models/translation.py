"""Gives a message in another language, from the gettext catalogues in `models/locale/`."""

import re
from functools import cache
from importlib.resources import files
from typing import Literal

from models.messages import Message, filled, pieces

Language = Literal["en", "zh-Hant"]

# For the messages that `joined` makes, which have no words of their own.
_SEPARATORS = {"zh-Hant": {", ": "、", "; ": "；", ": ": "：", ".": "。"}}


@cache
def catalogue(language: Language) -> dict[str, str]:
    """From each English template to its translation. A language has a `.po` file for each area."""
    if language == "en":
        return {}
    from babel.messages.pofile import read_po

    entries: dict[str, str] = {}
    folder = files("models") / "locale" / language
    for path in sorted(folder.iterdir(), key=lambda path: path.name):
        with path.open("rb") as file:
            entries |= {str(x.id): str(x.string) for x in read_po(file) if x.id and x.string}
    return entries


def translate(text: str, language: Language) -> str:
    """A message with no translation stays English as a whole, and so does any plain string."""
    if language == "en" or not isinstance(text, Message):
        return text
    template = catalogue(language).get(text.key)
    if template is None:
        if any(re.search(r"[^\W\d]", literal) for literal, *_ in pieces(text.key)):
            return text
        separators = _SEPARATORS[language]
        template = re.sub(r"(?<=\})[^{]+", lambda x: separators.get(x[0], x[0]), text.key)
    values = {name: translate(value, language) for name, value in text.values.items()}
    return re.sub(r"(?<=[。？！]) +", "", filled(template, values))
