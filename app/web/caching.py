"""ETags, with which a client that already has a reply is not sent it again."""

import hashlib
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "`If-None-Match` holds the ETag of this reply."}
}


def unless_held(request: Request, tag: str, make: Callable[[], Response]) -> Response:
    held = {
        x.strip().removeprefix("W/") for x in request.headers.get("if-none-match", "").split(",")
    }
    reply = Response(status_code=304) if held & {tag.removeprefix("W/"), "*"} else make()
    reply.headers["ETag"] = tag
    return reply


def tagged_json(request: Request, text: str) -> Response:
    body = text.encode()
    tag = f'"{hashlib.sha256(body).hexdigest()[:32]}"'
    return unless_held(request, tag, lambda: Response(body, media_type="application/json"))
