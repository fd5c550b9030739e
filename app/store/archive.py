"""The backup file: gzipped lines of JSON, the same whichever database they came from.

    {"alishan_backup": FORMAT, "revision": ..., "version": ..., "created_at": ...}
    {"table": NAME, "columns": [...]}
    [VALUE, ...]                          a line for each row; then the next table
    {"rows": TOTAL}

Every later release must read this, so a change to it needs a new `FORMAT` and keeps the old reader.
"""

import gzip
import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import IO, Any

from models import __version__
from models.errors import AlishanError, InputError
from models.messages import Message

FORMAT = 1
_OPENING = b'{"alishan_backup":'


@dataclass(frozen=True)
class Section:
    """One table. Its rows can be gone through once, and only before those of the next."""

    table: str
    columns: list[str]
    rows: Iterable[list[Any]]


def write_archive(path: Path, revision: str, sections: Iterable[Section]) -> int:
    """Returns the number of rows."""
    made = {"version": __version__, "created_at": datetime.now(UTC).isoformat()}
    count = 0
    # Fits are most of the bytes, and gain almost nothing from a slower level.
    with _new_file(path) as file, gzip.GzipFile("", "wb", 1, file) as packed:

        def put(line: object) -> None:
            packed.write(json.dumps(line, separators=(",", ":")).encode() + b"\n")

        put({"alishan_backup": FORMAT, "revision": revision, **made})
        for section in sections:
            put({"table": section.table, "columns": section.columns})
            for row in section.rows:
                put(row)
                count += 1
        put({"rows": count})
    return count


def check_archive(path: Path) -> str:
    """Returns the schema revision. It reads to the end, which is where gzip keeps its checksum."""
    with _reading(path) as (revision, lines):
        count, last = 0, b"{}"
        for last in lines:
            count += last.startswith(b"[")
        if json.loads(last) != {"rows": count}:
            raise damaged(path)
    return revision


def read_archive(path: Path) -> Iterator[Section]:
    with _reading(path) as (_, lines):
        heading: dict[str, Any] = {}
        for is_row, group in groupby(_parsed(path, lines), lambda x: isinstance(x, list)):
            if is_row:
                yield Section(heading["table"], heading["columns"], group)
            else:
                *_, heading = group


def damaged(path: Path) -> InputError:
    message = Message("{path} is damaged or cut short. Use another backup.", path=path)
    return InputError("bad-backup", message)


def _parsed(path: Path, lines: Iterable[bytes]) -> Iterator[Any]:
    with _refusing_damage(path):
        yield from map(json.loads, lines)


@contextmanager
def _reading(path: Path) -> Iterator[tuple[str, Iterable[bytes]]]:
    with _refusing_damage(path), path.open("rb") as file, gzip.GzipFile(fileobj=file) as lines:
        if file.peek(2)[:2] != b"\x1f\x8b" or lines.read(len(_OPENING)) != _OPENING:
            message = Message("{path} is not a backup made by `alishan backup`.", path=path)
            raise InputError("bad-backup", message)
        header = json.loads(_OPENING + lines.readline())
        if header["alishan_backup"] > FORMAT:
            message = Message(
                "{path} is in backup format {found}, and this version reads up to "
                "format {format}. Upgrade Alishan.",
                path=path,
                found=header["alishan_backup"],
                format=FORMAT,
            )
            raise InputError("backup-too-new", message)
        yield str(header["revision"]), lines


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, KeyError, TypeError):
        raise damaged(path) from None
    except OSError as error:
        message = Message("Cannot read {path}: {reason}.", path=path, reason=error.strerror)
        raise InputError("bad-backup", message) from None


def require_free(path: Path) -> None:
    if os.path.lexists(path):
        message = Message("{path} exists already. Choose another name.", path=path)
        raise InputError("file-exists", message)
    if not path.parent.is_dir():
        raise InputError("no-folder", Message("There is no folder {parent}.", parent=path.parent))


@contextmanager
def _new_file(path: Path) -> Iterator[IO[bytes]]:
    """Only its owner may read it, and it gets its name only once all of it is on the disk."""
    try:
        handle, draft = tempfile.mkstemp(".partial", ".alishan-", path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                yield file
                file.flush()
                os.fsync(handle)
            try:
                # Unlike a rename, this cannot replace a file that has appeared meanwhile.
                os.link(draft, path)
            except OSError:
                # Some file systems have no links.
                require_free(path)
                Path(draft).rename(path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        message = Message("Cannot write {path}: {reason}.", path=path, reason=error.strerror)
        raise AlishanError("cannot-write", message) from None
    # Not every file system can flush a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
