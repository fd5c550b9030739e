"""What an engine is: a typed spec and a few plain functions."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.resources.abc import Traversable
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from models.arrays import Bundle, Floats
from models.data.periods import Period
from models.data.series import Dataset
from models.errors import InputError
from models.inputs import Variable
from models.messages import Message
from models.results import Findings, Result
from models.specs import Spec

Progress = Callable[[float, str], None]
"""Takes the fraction done and what is being done. It raises to stop the work, so call it often."""


def within(progress: Progress, start: float, width: float) -> Progress:
    return lambda fraction, message: progress(start + width * fraction, message)


class Problem(Protocol):
    """A spec checked against the data, with whatever the engine's other functions need."""

    @property
    def spec(self) -> Spec:
        """With the defaults that depend on the data filled in."""


S = TypeVar("S", bound=Spec)
P = TypeVar("P", bound=Problem)


@dataclass(frozen=True)
class Work:
    """What each piece of work is handed: its own random stream, and the progress callback."""

    rng: np.random.Generator
    progress: Progress

    def part(self, start: float, width: float) -> "Work":
        """For a piece of the work, which reports its own progress from 0 to 1."""
        return Work(self.rng, within(self.progress, start, width))


@dataclass(frozen=True)
class Stage:
    """Independent parts (starts, chains, origins) that any worker may take, in any order."""

    parts: int
    run: Callable[[int, Sequence[Bundle], Work], Bundle]
    """Takes the part's number and the outputs of all parts of the stage before."""
    weight: float = 1.0
    """The whole stage's share of the progress bar, where estimating and reporting count 1."""


@dataclass(frozen=True)
class Library:
    """For an engine whose model is a text."""

    engine: str
    """Whose models these are. Another engine may use them too."""
    folder: Traversable
    """The built-in models, a file for each."""
    describe: Callable[[str], list[dict[str, Any]]]
    """Checks a text and lists its variables, each with a `name` and a `role`."""

    @cached_property
    def built_in(self) -> dict[str, str]:
        paths = sorted(self.folder.iterdir(), key=lambda path: path.name)
        return {path.name.partition(".")[0]: path.read_text("utf-8") for path in paths}


@dataclass(frozen=True)
class ModelText:
    name: str
    text: str
    version: int | None = None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


@dataclass(frozen=True)
class StoredRun:
    """A run that succeeded."""

    engine: str
    asked: dict[str, Any]
    """Its spec as it was given, with the version of its model."""
    spec: dict[str, Any]
    data: Dataset
    model: ModelText | None
    fit: Bundle
    result: Callable[[], Result]


def _no_run(public_id: str) -> StoredRun:
    raise InputError("bad-base", Message("Only the service stores runs."))


@dataclass(frozen=True)
class Store:
    """What else an engine that runs others may ask for. The default has nothing."""

    model: Callable[[str, Mapping[str, Any]], ModelText | None] = lambda engine, spec: None
    """The text that a spec of that engine names."""
    vintages: Callable[[], Sequence[Dataset]] = tuple
    """The dataset's earlier ones, oldest first."""
    run: Callable[[str], StoredRun] = _no_run


@dataclass(frozen=True)
class Forecaster(Generic[P]):
    """What a backtest or a combination needs of an engine."""

    variables: Callable[[P], Sequence[Variable]]
    paths: Callable[[P, Bundle, Work], tuple[Floats, Period]]
    """By draw, step and variable, with the point forecast as draw 0; and the first period."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Fields of the spec that spare work when it is run many times."""
    models_seasons: bool = False
    """Whether its models can have seasonal terms, so that unadjusted data are in order."""


@dataclass(frozen=True)
class Reviser(Generic[P]):
    """What an explanation of the change between two runs needs of their engine."""

    series: str
    """A regular expression for the names of the series to explain."""
    neutral: Callable[[P, P], dict[str, Any]] = lambda old, own: {}
    """The fields of a run's own spec that hold judgement, with values that hold none."""
    following: Callable[[P, P], dict[str, Any]] = lambda old, new: {}
    """Fields with which the old spec forecasts from wherever the data end, and no less far."""
    assumed: Callable[[P, P], Mapping[str, tuple[Period, Period]]] = lambda old, new: {}
    """Inputs whose future is in the data, each with its last outturn in the old run and the new."""
    reads_ahead: Callable[[Mapping[str, Any]], bool] = lambda spec: False
    """Whether a spec makes it read periods after `sample.last`."""


FORECAST_REVISER: Reviser[Any] = Reviser(r"[^.]+(\.yoy|\.annual)?", lambda *_: {"changes": []})


@dataclass(frozen=True)
class Engine(Generic[S, P]):
    title: str
    spec: type[S]
    prepare: Callable[[S, Dataset, str], P]
    """Takes the model's text too, if any. Raises `InputError` for all that can be known wrong.
    Quick: it runs before queueing."""
    estimate: Callable[[P, Sequence[Bundle], Work], Bundle]
    """Makes the fit, joining the outputs of the last stage if there are stages."""
    accept: Callable[[P, Bundle], None]
    """Raises `InputError` if a stored fit cannot serve this problem."""
    report: Callable[[P, Bundle, Work], Findings]
    """Uses a fit, which may have been estimated on other data."""
    report_fields: frozenset[str]
    """The fields of the spec that may differ from those with which the fit was made."""
    is_long: Callable[[P], bool]
    """Whether the work belongs on the long queue, where it cannot hold up a scenario."""
    stages: Callable[[P], Sequence[Stage]] = lambda _: ()
    library: Library | None = None
    forecaster: Forecaster[P] | None = None
    reviser: Reviser[P] | None = None
    with_store: Callable[[S, Dataset, Store], P] | None = None
    """In place of `prepare`, for an engine that runs others."""
    older_check_name: str | None = None
    """A name under which this engine reports `implausible_forecast` too, for older programs."""
    follows_published: bool = False
    """Whether its forecast restates data that are already out, as a nowcast does."""
    is_screened: bool = True
    """False for an engine that only compares stored runs, which have had their own checks."""


def stored_findings(problem: object, fit: Bundle, work: Work) -> Findings:
    """The `report` of an engine that has nothing to do after its estimate."""
    work.progress(0, "Summarising")
    return Findings.model_validate(fit.facts["findings"])


def refuse_other_data(data: Dataset, fit: Bundle) -> None:
    """Such an engine's `accept`."""
    if fit.facts["data_sha256"] != data.sha256:
        raise InputError(
            "fit-mismatch", Message("This engine has no estimate to reuse on other data."), "base"
        )
