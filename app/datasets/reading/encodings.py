"""A data file's bytes as text, in whichever encoding it was saved."""

import codecs
import re
from contextlib import suppress

from app.text import decode
from models.errors import InputError
from models.messages import Message

# Python decodes these too, some very slowly, but no file is saved in them.
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")


def decoded(content: bytes, encoding: str | None, notes: list[str]) -> str:
    if encoding is None:
        with suppress(InputError):
            return decode(content)
        encoding = _guess(content)
        notes.append(f"The text was read as {encoding}. If names look wrong, set `encoding`.")
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        text = content.decode(encoding)
    except (LookupError, ValueError):
        message = Message(
            "The file is not {encoding} text. Set `encoding`, or save it as UTF-8.",
            encoding=encoding,
        )
        raise InputError("bad-encoding", message) from None
    if re.search("[\0\ud800-\udfff]", text):
        message = Message("The file is not text, a workbook or a ZIP archive.")
        raise InputError("bad-encoding", message)
    return text.lstrip("\ufeff")


def _guess(content: bytes) -> str:
    start = content[:4000]
    if start.count(0) > len(start) / 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    # An accented letter and the one after it can pass for Big5, but only for a rare character.
    with suppress(UnicodeDecodeError):
        wide = re.findall(r"[^\x00-\x7f]", content.decode("cp950"))[:2000]
        if 2 * sum(character.encode("cp950")[0] <= 0xC6 for character in wide) > len(wide):
            return "cp950"
    return "cp1252"
