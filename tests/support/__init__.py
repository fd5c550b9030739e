import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
ALISHAN = str(Path(sys.executable).parent / "alishan")


def eventually(condition, seconds=90):
    """The condition's first true value. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value
