"""How hot loops are compiled."""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compiled once and cached. It releases the GIL, so that a worker can renew its lease."""
    # Numba's cache notices changes to the kernel's own file only, so the name under which it is
    # cached is made to depend on the files that it imports from.
    imported = {getattr(value, "__module__", "") for value in function.__globals__.values()}
    ours = sorted(name for name in imported if name and name.startswith("models."))
    function.__qualname__ += f"_{sum(map(_checksum, ours)):x}"
    options = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    return cast(Function, numba.njit(**options)(function))


@cache
def _checksum(module: str) -> int:
    return zlib.crc32(Path(sys.modules[module].__file__ or "").read_bytes())
