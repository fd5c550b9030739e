"""A few threads for the short queries that every request makes.

The general pool has forty, which under load spend more time passing the interpreter between them
than working, and which slow requests, such as a burst of submissions, can all take.
"""

import asyncio
import contextvars
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Found = TypeVar("Found")

_threads = ThreadPoolExecutor(4, "lookup")


async def look_up(query: Callable[[], Found]) -> Found:
    in_context = contextvars.copy_context().run
    return await asyncio.get_running_loop().run_in_executor(_threads, in_context, query)
