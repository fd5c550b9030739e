"""How long a sweeper has had the database in sight, which says what a worker's silence means."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

# Longer than a sweeper pauses between looks, however short the lease.
_SHORTEST_GAP_SECONDS = 3


class Vigil:
    """Workers cannot renew their leases while the database is away or the machine is asleep."""

    def __init__(self, lease_seconds: float) -> None:
        self._lease = lease_seconds
        self._since = time.monotonic()
        self._last: float | None = None
        self._was_broken = False

    @property
    def seconds(self) -> float:
        """Without a break."""
        return time.monotonic() - self._since

    @contextmanager
    def looking(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.SQLAlchemyError:
            self._last = -float("inf")
            raise
        self._note_sight()

    def trusts_leases(self) -> bool:
        """Ask when the database has just answered. After a break, workers get a whole lease."""
        self._note_sight()
        return not self._was_broken or self.seconds >= self._lease

    def _note_sight(self) -> None:
        moment, longest = time.monotonic(), max(self._lease / 2, _SHORTEST_GAP_SECONDS)
        if self._last is not None and moment - self._last > longest:
            self._since, self._was_broken = moment, True
        self._last = moment
