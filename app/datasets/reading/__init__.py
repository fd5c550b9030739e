"""Reads a data file. Nothing is guessed: what could mean two things is refused, with its place."""

import hashlib

from app.datasets.reading.cells import Collector
from app.datasets.reading.delimited import read_delimited
from app.datasets.reading.documents import read_json
from app.text import decode
from models.data.series import Dataset
from models.errors import InputError

_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"%PDF": "a PDF",
}


def read_dataset(content: bytes) -> Dataset:
    """The format is told by the content, never by the file's name."""
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError("unknown-format", f"The file is {kind}. Save the data as CSV.")
    text = decode(content)
    opening = text.lstrip()[:1]
    if not opening:
        raise InputError("empty-file", "The file is empty.")
    if opening == "<":
        raise InputError("unknown-format", "The file is XML or HTML. Save the data as CSV.")
    collector = Collector()
    read = read_json if opening in "[{" else read_delimited
    read(text, collector)
    return collector.dataset(hashlib.sha256(content).hexdigest())
