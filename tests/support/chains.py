"""Runs of the test engine, held at a known point."""

from tests.support import eventually
from tests.support.service import WITH_TEST_ENGINE

LEASE_SECONDS = 3
SETTINGS = WITH_TEST_ENGINE | {
    "ALISHAN_LEASE_SECONDS": str(LEASE_SECONDS),
    "ALISHAN_LONG_WORKERS": "2",
}


def started(folder, chain):
    """The processes that have begun this chain."""
    log = folder / f"chain-{chain}"
    return [int(pid) for pid in log.read_text().split()] if log.exists() else []


def starts(folder):
    return [len(started(folder, chain)) for chain in range(3)]


def hold_last_chain(service, folder):
    """Submits a run, and returns once only its last chain is left, with the process that has it."""
    (folder / "hold-2").touch()
    run_id = service.submit("chains", folder=str(folder))
    # The first stage counts for 0.1 and each chain for 0.267, and the one held is half done.
    eventually(lambda: service.run(run_id)["progress"] > 0.75)
    return run_id, started(folder, 2)[0]


def hold_two_chains(service, folder):
    """Returns once both long workers are held, so that the third chain waits in the queue."""
    (folder / "hold").touch()
    run_id = service.submit("chains", folder=str(folder))
    eventually(lambda: sum(starts(folder)) == 2)
    return run_id
