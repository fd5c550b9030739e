"""`?wait=SECONDS`: holding a reply until something has ended."""

import asyncio
import time
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import Query, Request

from app.web.lookups import look_up

Thing = TypeVar("Thing")
Wait = Annotated[
    float, Query(ge=0, le=3600, description="Hold the reply this many seconds for the end.")
]


def pause(waited: float) -> float:
    """Looks often at first, when a quick run is about to end."""
    return min(0.02 + waited / 20, 0.5)


async def wait_for(
    request: Request, read: Callable[[], Thing], has_ended: Callable[[Thing], bool], wait: float
) -> Thing:
    started = time.monotonic()
    while True:
        thing = await look_up(read)
        waited = time.monotonic() - started
        if has_ended(thing) or waited >= wait or await request.is_disconnected():
            return thing
        await asyncio.sleep(min(pause(waited), wait - waited))
