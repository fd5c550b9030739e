"""ETags, with which a client that already has a reply is not sent it again."""

import hashlib
from typing import Any

from fastapi import Request, Response

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "`If-None-Match` holds the ETag of this reply."}
}


def is_held(request: Request, tag: str) -> bool:
    held = request.headers.get("if-none-match", "").split(",")
    return any(x.strip().removeprefix("W/") in (tag.removeprefix("W/"), "*") for x in held)


def tagged(reply: Response, tag: str) -> Response:
    reply.headers["ETag"] = tag
    return reply


def tagged_json(request: Request, text: str) -> Response:
    body = text.encode()
    tag = f'"{hashlib.sha256(body).hexdigest()[:32]}"'
    if is_held(request, tag):
        return tagged(Response(status_code=304), tag)
    return tagged(Response(body, media_type="application/json"), tag)
