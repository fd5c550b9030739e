"""`alishan backup` and `restore`"""

import signal
import sys
from pathlib import Path

from app.cli.service import opened
from app.settings import load_settings
from app.store.backup import back_up, restore


def write_backup(path: Path) -> None:
    """The database is not migrated first: a backup is what one wants before an upgrade."""
    # An exit, unlike the signal's own effect, removes the unfinished file.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with opened(load_settings()) as database:
        print(f"Backed up {back_up(database, path):,} rows to {path}.")


def restore_backup(path: Path) -> None:
    with opened(load_settings()) as database:
        print(f"Restored {restore(database, path):,} rows from {path}.")
