"""Joins the console's files, for a page that must stand alone."""

import re
from functools import cache
from pathlib import Path

from app.console.routes import STATIC

_IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


@cache
def script(entry: str) -> str:
    """A module after all that it imports. They share one scope, so their names must differ."""
    texts: dict[Path, str] = {}

    def add(path: Path) -> None:
        if path not in texts:
            text = path.read_text("utf-8")
            for imported in _IMPORT.findall(text):
                add((path.parent / imported).resolve())
            texts[path] = _EXPORT.sub("", _IMPORT.sub("", text))

    add(STATIC / entry)
    return "".join(texts.values())


@cache
def styles(*names: str) -> str:
    return "".join((STATIC / name).read_text("utf-8") for name in names)
