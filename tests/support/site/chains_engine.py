"""An engine for testing the job system: two stages of parts, which can wait, fail or die."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from app.settings import load_settings
from app.store.database import Database
from models.arrays import Bundle
from models.engine import Engine, Stage
from models.errors import NumericalError
from models.results import Findings, Span
from models.specs import Spec


class ChainsSpec(Spec):
    chains: int = 3
    folder: str | None = None
    """Each chain logs its process there, and waits while `hold`, `hold-N` or `hold-process-PID`
    is there. It reports no progress while `silent` is, and the first to find `freeze` does so."""
    fault: Literal["none", "refuse", "crash", "die"] = "none"


@dataclass(frozen=True)
class Problem:
    spec: ChainsSpec


def obey(folder, part, work):
    with (folder / f"chain-{part}").open("a") as log:
        print(os.getpid(), file=log)
    holds = [folder / x for x in ("hold", f"hold-{part}", f"hold-process-{os.getpid()}")]
    while any(hold.exists() for hold in holds):
        if (folder / "silent").exists():
            (folder / "gone-silent").touch()
        else:
            work.progress(0.5, "Sampling")
        time.sleep(0.02)
    if (folder / "freeze").exists():
        (folder / "freeze").unlink()
        with Database(load_settings()).write():
            os.kill(os.getpid(), signal.SIGSTOP)


def stages(problem):
    spec = problem.spec

    def start(part, previous, work):
        return Bundle({"start": work.rng.standard_normal(1)})

    def chain(part, previous, work):
        if spec.folder:
            obey(Path(spec.folder), part, work)
        if spec.fault == "refuse":
            raise NumericalError("no-convergence", "The chain did not converge.")
        if spec.fault == "crash":
            raise ZeroDivisionError
        if spec.fault == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        starts = [bundle.arrays["start"] for bundle in previous]
        return Bundle({"draws": starts[0] - 2 * starts[1] + work.rng.standard_normal(5)})

    return [Stage(2, start), Stage(spec.chains, chain, weight=8)]


def estimate(problem, parts, work):
    return Bundle({"draws": np.concatenate([part.arrays["draws"] for part in parts])})


def report(problem, fit, work):
    draws = fit.arrays["draws"] + work.rng.standard_normal()
    statistics = {f"draw_{index}": float(draw) for index, draw in enumerate(draws)}
    return Findings(sample=Span(first="2000", last="2001"), statistics=statistics)


ENGINE = Engine(
    title="Chains, for tests",
    spec=ChainsSpec,
    prepare=lambda spec, data, text: Problem(spec),
    stages=stages,
    estimate=estimate,
    accept=lambda problem, fit: None,
    report=report,
    report_fields=frozenset(),
    is_long=lambda problem: True,
)
