"""Addresses outside the service, which an admin has configured for sources and webhooks."""

import re
import ssl

import httpx

from app.settings import Settings
from models.errors import AlishanError
from models.messages import Message

URL_PATTERN = r"^https?://[!-~]{1,2000}$"


def without_secrets(url: str) -> str:
    """Without its password and the values in its query."""
    address, mark, query = re.sub(r"(?<=//)[^/]*@", "", url).partition("?")
    hidden = (re.sub(r"(^[^=]*=|^).*", r"\1...", x, count=1) for x in query.split("&") if x)
    return address + mark + "&".join(hidden)


def trusted(settings: Settings) -> ssl.SSLContext:
    context = httpx.create_ssl_context()
    try:
        if settings.ca_bundle:
            context.load_verify_locations(settings.ca_bundle)
    except OSError:
        message = Message("ALISHAN_CA_BUNDLE is not a file of certificates.")
        raise AlishanError("bad-setting", message) from None
    return context
