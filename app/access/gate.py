"""Decides who is calling, and whether they may."""

import ipaddress
from dataclasses import dataclass

from starlette.requests import HTTPConnection

from app.access.keys import any_key, holder_of
from app.access.schemas import Caller, Role
from app.problems import Refusal
from app.store.database import Database
from models.messages import Message

LOCAL = Caller(name="local user", role=Role.ADMIN, has_key=False)
FIRST_KEY = Message("Create one with `alishan keys create NAME --role admin`.")


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def why_not_local(request: HTTPConnection) -> str | None:
    """A web page can make a browser call loopback, but not with this `Host` and `Origin`."""
    host = request.headers.get("host", "")
    name, colon, port = host.rpartition(":")
    name = name if colon and port.isdigit() else host
    if not (request.client and is_loopback(request.client.host)):
        return Message("The caller is on another machine.")
    if not is_loopback(name.removeprefix("[").removesuffix("]")):
        return Message("The request's Host is not a loopback address.")
    if request.headers.get("origin", f"http://{host}") != f"http://{host}":
        return Message("The request's Origin is another site.")
    return None


@dataclass
class Gate:
    database: Database
    has_keys: bool = False
    """Known to be so. No key's row is ever deleted, so it cannot become untrue."""

    def look_for_keys(self) -> bool:
        if not self.has_keys:
            with self.database.read() as connection:
                self.has_keys = any_key(connection)
        return self.has_keys

    def admit(self, authorization: str, role: Role) -> Caller:
        """Asks the database each time, so that a revoked key is refused at once."""
        if not self.look_for_keys():
            return LOCAL
        scheme, _, key = authorization.strip().partition(" ")
        if scheme.lower() != "bearer":
            message = Message("Send a key, as 'Authorization: Bearer KEY'.")
            raise Refusal(401, "key-required", message)
        with self.database.read() as connection:
            caller = holder_of(connection, key.strip())
        if caller is None:
            raise Refusal(401, "bad-key", Message("The key is not known, or has been revoked."))
        if not caller.role.covers(role):
            message = Message(
                "This needs the role {role}, and the key '{name}' has {caller_role}.",
                role=role,
                name=caller.name,
                caller_role=caller.role,
            )
            raise Refusal(403, "forbidden", message)
        return caller
