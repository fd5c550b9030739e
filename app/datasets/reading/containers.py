"""Workbooks and ZIP archives, opened within limits."""

import io
import json
import pickle
import re
import subprocess
import sys
import zipfile
import zlib

from app.datasets.reading import sheets_process
from app.datasets.reading.grid import MAX_CELLS, Grid, refuse_too_many
from models.errors import InputError, listing, suggest
from models.messages import Message

MAX_UNPACKED = 150_000_000
MAX_MEMBERS = 1000
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, IndexError)


def unpacked(content: bytes, wanted: str | None) -> tuple[str, bytes] | None:
    """The name and bytes of the one file in a ZIP, or None if it is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if len(members) > MAX_MEMBERS or sum(x.file_size for x in members) > MAX_UNPACKED:
                message = Message(
                    "A ZIP holds at most {max_unpacked} MB, in {max_members} files.",
                    max_unpacked=MAX_UNPACKED // 10**6,
                    max_members=MAX_MEMBERS,
                )
                raise InputError("bad-file", message)
            names = {
                _name(x): x
                for x in members
                if not x.is_dir() and not re.search(r"(^|/)(\.|__MACOSX)", x.filename)
            }
            if {"[Content_Types].xml", "mimetype"} & set(names):
                for name, member in names.items():
                    if name.endswith(".xml"):
                        _refuse_vast(archive.read(member))
                return None
            if wanted is None and len(names) != 1:
                message = Message(
                    "The ZIP holds {names}. Name one file in `sheet`.",
                    names=listing(names, 10) or Message("nothing"),
                )
                raise InputError("bad-file", message)
            name = wanted if wanted and len(names) > 1 else next(iter(names), "")
            if name not in names:
                message = Message(
                    "The ZIP has no '{name}'. {hint}", name=name, hint=suggest(name, names)
                )
                raise InputError("bad-file", message, "sheet")
            return name, archive.read(names[name])
    except _DAMAGE:
        message = Message("This ZIP or workbook is damaged, or has a password.")
        raise InputError("bad-file", message) from None


def _name(member: zipfile.ZipInfo) -> str:
    """Archives made on a Taiwanese Windows have Big5 names, with no flag to say so."""
    is_utf8 = member.flag_bits & 0x800
    return (
        member.filename if is_utf8 else member.filename.encode("cp437").decode("cp950", "replace")
    )


def _refuse_vast(sheet: bytes) -> None:
    """The reader fills in every cell up to the furthest, so one stray cell could take gigabytes."""
    columns, rows = 0, 0
    for letters, row in set(re.findall(rb'r="([A-Z]{1,3})([0-9]{1,8})"[^>/]*>', sheet)[-1:]) | {
        (x, b"1") for x in set(re.findall(rb'r="([A-Z]{1,3})[0-9]+"[^>/]*>', sheet))
    }:
        columns = max(columns, sum((x - 64) * 26**at for at, x in enumerate(reversed(letters))))
        rows = max(rows, int(row))
    refuse_too_many(columns * rows)
    # In an OpenDocument sheet, a run of repeats costs nothing only if no value follows it.
    filled = sheet[: sheet.rfind(b"office:value-type") + 1]
    runs = (
        re.findall(rb'number-%b-repeated="([0-9]{1,12})"' % x, filled)
        for x in (b"rows", b"columns")
    )
    down, across = (max(map(int, run), default=0) for run in runs)
    refuse_too_many(down * min(across or 1, 100) if down < 1_000_000 else 0)


def workbook_grids(content: bytes, wanted: str | None) -> list[Grid]:
    done = subprocess.run(
        [sys.executable, "-P", sheets_process.__file__],
        input=json.dumps([wanted, MAX_CELLS]).encode() + b"\n" + content,
        capture_output=True,
    )
    if done.returncode:
        message = Message(
            "This workbook is damaged, or has a password, or is too large. A file holds at "
            "most {max_cells:,} cells, counting the empty ones before the furthest.",
            max_cells=MAX_CELLS,
        )
        raise InputError("bad-file", message)
    # It is our own process that pickled this, and the file gave it only the cells' values.
    names, cells, sheets = pickle.loads(done.stdout)
    if wanted and wanted not in names:
        message = Message(
            "No sheet is named '{wanted}'. {hint}", wanted=wanted, hint=suggest(wanted, names)
        )
        raise InputError("bad-file", message, "sheet")
    refuse_too_many(cells)
    return [Grid(rows, name) for name, rows in sheets]
