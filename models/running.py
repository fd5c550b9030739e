"""Runs an engine. The command line and the workers share this, and so get the same numbers."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from models import __version__
from models.arrays import Bundle
from models.data.series import Dataset
from models.engine import Engine, Problem, Progress, Stage, Work, within
from models.errors import InputError, listing, suggest
from models.registry import find_engine
from models.results import Check, Provenance, Result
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


@dataclass(frozen=True)
class ModelText:
    name: str
    text: str
    version: int | None = None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


@dataclass(frozen=True)
class Job:
    """An engine with a spec and data that it has accepted."""

    name: str
    engine: Engine[Any, Any]
    problem: Problem
    data: Dataset
    model: ModelText | None = None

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
        work = self._work(within(progress, 0, _ESTIMATION_SHARE), _ESTIMATE)
        fit = self.engine.estimate(self.problem, previous, work)
        fit = Bundle(fit.arrays, {**fit.facts, "data_sha256": self.data.sha256})
        return fit, self.report(fit, within(progress, _ESTIMATION_SHARE, 1 - _ESTIMATION_SHARE))

    def run(self, progress: Progress = _quiet) -> tuple[Bundle, Result]:
        """Everything, in this process."""
        *stages, (last,) = self.shares
        done = 0.0
        outputs: list[Bundle] = []
        for stage, shares in enumerate(stages):
            previous, outputs = outputs, []
            for part, share in enumerate(shares):
                outputs.append(self.run_part(stage, part, previous, within(progress, done, share)))
                done += share
        return self.finish(outputs, within(progress, done, last))

    def report(self, fit: Bundle, progress: Progress = _quiet) -> Result:
        self.engine.accept(self.problem, fit)
        findings = self.engine.report(self.problem, fit, self._work(progress, _REPORT))
        if fit.facts["data_sha256"] != self.data.sha256:
            note = Check.ok("reused_estimate", "The parameters were estimated on other data.")
            findings = findings.model_copy(update={"checks": [note, *findings.checks]})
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

    def _work(self, progress: Progress, *stream: int) -> Work:
        seeds = np.random.SeedSequence(self.problem.spec.seed, spawn_key=stream)
        return Work(np.random.default_rng(seeds), progress)


def prepare(name: str, spec: object, data: Dataset, model: ModelText | None = None) -> Job:
    """Raises `InputError` if the engine, the spec or the data will not do.

    With no `model`, an engine that needs one takes the built-in text that the spec names.
    """
    engine = find_engine(name)
    parsed = parse_spec(engine.spec, spec)
    if engine.library is None and model:
        raise InputError("bad-model", f"The engine {name} takes no model text.")
    if engine.library and model is None:
        texts = engine.library.built_in
        if parsed.model not in texts:
            message = f"No built-in model is named '{parsed.model}'. {suggest(parsed.model, texts)}"
            raise InputError("unknown-model", message, "model")
        model = ModelText(parsed.model, texts[parsed.model])
    if model:
        parsed = parsed.model_copy(update={"model": model.name, "model_version": model.version})
    return Job(name, engine, engine.prepare(parsed, data, model.text if model else ""), data, model)


def spec_for_reuse(
    name: str, given: dict[str, Any], filled: dict[str, Any], changed: dict[str, Any]
) -> dict[str, Any]:
    """The spec with which a fit is used again, from its own as given and as filled in.

    What it was estimated with may not change, even where new data would give another default.
    """
    engine = find_engine(name)
    original = given | {k: x for k, x in filled.items() if k not in engine.report_fields}
    merged = original | changed
    if isinstance(changed.get("sample"), dict):
        merged["sample"] = original.get("sample", {}) | changed["sample"]
    before, after = (
        parse_spec(engine.spec, spec).model_dump(by_alias=True) for spec in (original, merged)
    )
    for field in changed:
        if field not in engine.report_fields and repr(before[field]) != repr(after[field]):
            raise InputError(
                "fit-mismatch",
                "This would need a new estimate, so leave out `base`. With it, only "
                f"{listing(sorted(engine.report_fields), 20)} may differ.",
                field,
            )
    return merged


def _labelled_simulated(result: Result) -> Result:
    """Every label says so, because a series may be charted or exported on its own."""
    series = {
        name: item.model_copy(update={"label": f"{item.label} (simulated data)"})
        for name, item in result.series.items()
    }
    check = Check.warning(
        "simulated_data",
        "The data are simulated. These figures say nothing about any real economy.",
        "Use real data for a real forecast.",
    )
    return result.model_copy(update={"series": series, "checks": [check, *result.checks]})
