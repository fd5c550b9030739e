"""Fetches a source's reply. Messages name only the host, since an address may hold a key."""

import logging
import time

import httpx

from app.addresses import trusted
from app.settings import Settings
from app.sources.schemas import Source
from models import __version__
from models.errors import AlishanError
from models.messages import Message

ATTEMPTS = 3
FIRST_WAIT = 1.0
_ADDRESSES = {
    "dgbas": "https://nstatdb.dgbas.gov.tw/dgbasAll/webMain.aspx?sdmx/{code}",
    "cbc": "https://cpx.cbc.gov.tw/API/DataAPI/Get?FileName={code}",
    "bis": "https://stats.bis.org/api/v1/data/{code}?format=csv",
    "fred": "https://api.stlouisfed.org/fred/series/observations?series_id={code}&api_key={key}&file_type=json",
    "url": "{code}",
}
# The CBC is reported to refuse a client that does not look like a browser.
_HEADERS = {"User-Agent": f"Mozilla/5.0 (compatible; Alishan/{__version__})"}


class _Passing(AlishanError):
    """A failure that another attempt may not meet."""


def _address(source: Source, settings: Settings) -> str:
    key = settings.fred_api_key.get_secret_value() if settings.fred_api_key else ""
    if source.kind == "fred" and not key:
        raise AlishanError("source-failed", Message("FRED needs a key. Set ALISHAN_FRED_API_KEY."))
    address = _ADDRESSES[source.kind].format(code=source.code, key=key)
    if settings.source_mirror:
        return f"{settings.source_mirror.rstrip('/')}/{address.partition('://')[2]}"
    return address


def longest_fetch(settings: Settings) -> float:
    """In seconds. An attempt may wait that long again for one read, just before its deadline."""
    return float(ATTEMPTS * 2 * settings.source_seconds + FIRST_WAIT * 2**ATTEMPTS)


def fetch(source: Source, settings: Settings) -> bytes:
    # It would log each whole address.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    address = _address(source, settings)
    with httpx.Client(
        verify=trusted(settings), timeout=settings.source_seconds, headers=_HEADERS, max_redirects=3
    ) as client:
        for attempt in range(ATTEMPTS - 1):
            try:
                return _attempt(client, address, settings)
            except _Passing:
                time.sleep(FIRST_WAIT * 2**attempt)
        return _attempt(client, address, settings)


def _attempt(client: httpx.Client, address: str, settings: Settings) -> bytes:
    content, deadline = bytearray(), time.monotonic() + settings.source_seconds
    try:
        host = httpx.URL(address).host
        with client.stream("GET", address, follow_redirects=True) as reply:
            if address.startswith("https") and reply.url.scheme != "https":
                message = Message("{host} redirected to an address without TLS.", host=host)
                raise AlishanError("source-failed", message)
            if not reply.is_success:
                kind = (
                    _Passing if reply.is_server_error or reply.status_code == 429 else AlishanError
                )
                message = Message("{host} answered {status}.", host=host, status=reply.status_code)
                raise kind("source-failed", message)
            for chunk in reply.iter_bytes():
                content += chunk
                if len(content) > settings.max_upload_bytes:
                    message = Message(
                        "{host} sent over {max_upload_bytes:,} bytes.",
                        host=host,
                        max_upload_bytes=settings.max_upload_bytes,
                    )
                    raise AlishanError("source-failed", message)
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("")
    except httpx.InvalidURL:
        raise AlishanError("source-failed", Message("The address is not a valid URL.")) from None
    except httpx.TimeoutException:
        message = Message(
            "{host} took over {limit:g} seconds.", host=host, limit=settings.source_seconds
        )
        raise _Passing("source-failed", message) from None
    except httpx.HTTPError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            message = Message(
                "{host}'s certificate cannot be verified. Put its issuers in ALISHAN_CA_BUNDLE.",
                host=host,
            )
            raise AlishanError("source-failed", message) from None
        message = Message(
            "{host} could not be read ({kind}).", host=host, kind=type(error).__name__
        )
        raise _Passing("source-failed", message) from None
    return bytes(content)
