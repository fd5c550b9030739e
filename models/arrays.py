"""Array types, and the one form in which numbers are stored: named arrays beside JSON."""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.errors import AlishanError
from models.messages import Message

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

FORMAT = 1


def r_factor(columns: Floats) -> Floats:
    """R of the QR decomposition. |R[j, j]| is what the columns before j leave of column j."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


@dataclass(frozen=True)
class Bundle:
    """A fit, a finished part of one, or a parsed dataset.

    Stored as a ZIP of `.npy` files and `header.json`, so that loading one never runs code.
    """

    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)

    def to_bytes(self) -> bytes:
        header = {"format": FORMAT, "arrays": list(self.arrays), "facts": dict(self.facts)}
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header, allow_nan=False))
            for index, array in enumerate(self.arrays.values()):
                with archive.open(zipfile.ZipInfo(f"{index}.npy"), "w") as member:
                    np.save(member, array, allow_pickle=False)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Bundle":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            header = json.loads(archive.read("header.json"))
            if header["format"] > FORMAT:
                raise AlishanError(
                    "format-too-new",
                    Message(
                        "These estimates or data were stored in format {format}, and this version "
                        "reads up to format {newest}. Upgrade Alishan.",
                        format=header["format"],
                        newest=FORMAT,
                    ),
                )
            arrays = {
                name: np.load(io.BytesIO(archive.read(f"{index}.npy")), allow_pickle=False)
                for index, name in enumerate(header["arrays"])
            }
        return cls(arrays, header["facts"])
