"""An engine at work on one spec and one dataset, in parts or all at once."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from models import __version__
from models.arrays import Bundle, Floats
from models.checks import Subject, with_likely_cause, with_shared_checks
from models.checks.forecasts import implausible_paths
from models.country import DEFAULT_COUNTRY, profile_of
from models.data.periods import Period
from models.data.series import Dataset
from models.engine import Engine, Library, ModelText, Problem, Progress, Stage, Store, Work, within
from models.errors import AlishanError, InputError, suggest
from models.inputs import Variable
from models.messages import Message
from models.readings import Reading, note_reading, watch_readings
from models.results import SIMULATED_MARK, Check, Provenance, Result
from models.specs import parse_spec

# Children of the spec's seed, as SeedSequence.spawn would number them. Reporting has its own, so a
# stored fit reports the same numbers as it did when it was estimated.
_REPORT, _ESTIMATE, _PARTS = range(3)
_ESTIMATION_SHARE = 0.5


@cache
def _libraries() -> dict[str, str]:
    return {name: version(name) for name in ("numpy", "scipy", "numba")}


def _quiet(fraction: float, message: str) -> None:
    """The progress callback of a caller who is not watching."""


@contextmanager
def _naming_slips(readings: Sequence[Reading], data: Dataset) -> Iterator[None]:
    """A run that fails has no checks, so its error must name a slip that may be the cause."""
    try:
        yield
    except AlishanError as error:
        if (explained := with_likely_cause(error, readings, data)) is error:
            raise
        raise explained from error


@dataclass(frozen=True)
class Job:
    """An engine with a spec and data that it has accepted."""

    name: str
    engine: Engine[Any, Any]
    problem: Problem
    data: Dataset
    model: ModelText | None = None
    readings: tuple[Reading, ...] = ()
    """The inputs that the engine built."""

    @property
    def spec(self) -> dict[str, Any]:
        return self.problem.spec.model_dump(mode="json", by_alias=True)

    @property
    def is_long(self) -> bool:
        return self.engine.is_long(self.problem)

    @property
    def stages(self) -> Sequence[Stage]:
        return self.engine.stages(self.problem)

    @property
    def shares(self) -> list[list[float]]:
        """Each part's share of the whole, stage by stage; `finish` is the one part of the last."""
        stages = self.stages
        total = 1 + sum(stage.weight for stage in stages)
        return [*([s.weight / s.parts / total] * s.parts for s in stages), [1 / total]]

    def run_part(
        self, stage: int, part: int, previous: Sequence[Bundle], progress: Progress = _quiet
    ) -> Bundle:
        return self.stages[stage].run(part, previous, self._work(progress, _PARTS, stage, part))

    def finish(
        self, previous: Sequence[Bundle], progress: Progress = _quiet
    ) -> tuple[Bundle, Result]:
        """Estimates, from the outputs of the last stage, and reports."""
        fit = self._estimate(previous, within(progress, 0, _ESTIMATION_SHARE))
        return fit, self.report(fit, within(progress, _ESTIMATION_SHARE, 1 - _ESTIMATION_SHARE))

    def run(self, progress: Progress = _quiet) -> tuple[Bundle, Result]:
        """Everything, in this process."""
        return self.finish(*self._run_stages(progress))

    def fit(self, progress: Progress = _quiet) -> Bundle:
        """Everything but the report."""
        return self._estimate(*self._run_stages(progress))

    def paths(self, fit: Bundle, progress: Progress = _quiet) -> tuple[Floats, Period]:
        """Those of a `Forecaster`, which are the ones behind the report."""
        assert self.engine.forecaster is not None
        self.engine.accept(self.problem, fit)
        return self.engine.forecaster.paths(self.problem, fit, self._work(progress, _REPORT))

    def checks_of_paths(self, paths: Floats, first: Period) -> list[Check]:
        """The shared checks, for `paths` that are used without a report."""
        return implausible_paths(self._subject().variables, paths[0], first)

    def _subject(self) -> Subject:
        forecaster = self.engine.forecaster
        variables: tuple[Variable, ...] = ()
        # A model may have nothing to forecast.
        with suppress(InputError):
            variables = tuple(forecaster.variables(self.problem)) if forecaster else ()
        seasonal = bool(forecaster and forecaster.models_seasons)
        return Subject(
            self.data,
            self.readings,
            variables,
            seasonal,
            self.engine.older_check_name,
            self.engine.follows_published,
        )

    def _run_stages(self, progress: Progress) -> tuple[list[Bundle], Progress]:
        """The last stage's outputs, and the callback for what is left."""
        *stages, (last,) = self.shares
        done = 0.0
        outputs: list[Bundle] = []
        for stage, shares in enumerate(stages):
            previous, outputs = outputs, []
            for part, share in enumerate(shares):
                outputs.append(self.run_part(stage, part, previous, within(progress, done, share)))
                done += share
        return outputs, within(progress, done, last)

    def _estimate(self, previous: Sequence[Bundle], progress: Progress) -> Bundle:
        with _naming_slips(self.readings, self.data):
            fit = self.engine.estimate(self.problem, previous, self._work(progress, _ESTIMATE))
        return Bundle(fit.arrays, {**fit.facts, "data_sha256": self.data.sha256})

    def report(self, fit: Bundle, progress: Progress = _quiet) -> Result:
        self.engine.accept(self.problem, fit)
        with _naming_slips(self.readings, self.data):
            findings = self.engine.report(self.problem, fit, self._work(progress, _REPORT))
        checks = (
            with_shared_checks(findings, self._subject())
            if self.engine.is_screened
            else findings.checks
        )
        findings = findings.model_copy(update={"checks": [*self._notes(fit), *checks]})
        provenance = Provenance(
            version=__version__,
            data_sha256=self.data.sha256,
            seed=self.problem.spec.seed,
            simulated=self.data.simulated,
            libraries=_libraries(),
            model_sha256=self.model.sha256 if self.model else None,
        )
        result = Result(engine=self.name, spec=self.spec, provenance=provenance, **dict(findings))
        return _labelled_simulated(result) if self.data.simulated else result

    def _notes(self, fit: Bundle) -> Iterator[Check]:
        if fit.facts["data_sha256"] != self.data.sha256:
            message = Message("The parameters were estimated on other data.")
            yield Check.ok("reused_estimate", message)
        if (profile := profile_of(self.data)).name != DEFAULT_COUNTRY:
            message = Message("Defaults follow the country profile '{name}'.", name=profile.name)
            yield Check.ok("country", message)

    def _work(self, progress: Progress, *stream: int) -> Work:
        seeds = np.random.SeedSequence(self.problem.spec.seed, spawn_key=stream)
        return Work(np.random.default_rng(seeds), progress)


def make_job(
    name: str,
    engine: Engine[Any, Any],
    spec: object,
    data: Dataset,
    model: ModelText | None,
    store: Store,
) -> Job:
    with watch_readings() as read, _naming_slips(read, data):
        problem, model = _prepare(name, engine, parse_spec(engine.spec, spec), data, model, store)
    first = Period.parse(problem.spec.sample.first) if problem.spec.sample.first else None
    readings = tuple(replace(x, sample_first=x.sample_first or first) for x in read)
    # An engine that runs this one has read them too.
    for reading in readings:
        note_reading(reading)
    return Job(name, engine, problem, data, model, readings)


def _prepare(
    name: str,
    engine: Engine[Any, Any],
    spec: Any,
    data: Dataset,
    model: ModelText | None,
    store: Store,
) -> tuple[Problem, ModelText | None]:
    if engine.with_store:
        # A text given to an engine that runs others is there for any of them to name.
        def named(engine: str, spec: Mapping[str, Any]) -> ModelText | None:
            return model if model and spec.get("model") == model.name else store.model(engine, spec)

        return engine.with_store(spec, data, replace(store, model=named)), model
    if engine.library is None and model:
        raise InputError("bad-model", Message("The engine {name} takes no model text.", name=name))
    if engine.library and model is None:
        model = store.model(name, spec.model_dump(by_alias=True)) or _built_in(
            engine.library, spec.model
        )
    if model:
        spec = spec.model_copy(update={"model": model.name, "model_version": model.version})
    return engine.prepare(spec, data, model.text if model else ""), model


def _built_in(library: Library, name: str) -> ModelText:
    if name not in library.built_in:
        message = Message(
            "No built-in model is named '{name}'. {hint}",
            name=name,
            hint=suggest(name, library.built_in),
        )
        raise InputError("unknown-model", message, "model")
    return ModelText(name, library.built_in[name])


def _labelled_simulated(result: Result) -> Result:
    """Every label says so, because a series may be charted or exported on its own."""
    series = {
        name: item.model_copy(update={"label": item.label + SIMULATED_MARK})
        for name, item in result.series.items()
    }
    check = Check.warning(
        "simulated_data",
        Message("The data are simulated. These figures say nothing about any real economy."),
        Message("Use real data for a real forecast."),
        audience="board",
    )
    return result.model_copy(update={"series": series, "checks": [check, *result.checks]})
