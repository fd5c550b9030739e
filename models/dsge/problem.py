"""Checks a DSGE's spec against its model and the data, before anything is queued."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.autoregression.edge import MAX_EDGE, before_gaps, unmasked
from models.autoregression.panel import Panel
from models.country import profile_of
from models.data.series import Dataset
from models.dsge.calibration import Calibration, calibrate
from models.dsge.economy import Economy
from models.dsge.headlines import Headline
from models.dsge.model import build_model
from models.dsge.observables import Observed, observe
from models.dsge.scenario import Changes, compile_changes
from models.dsge.spec import DsgeSpec
from models.errors import InputError, listing, suggest
from models.forecasting.outliers import outlier_notes
from models.inputs import Variable
from models.messages import Message, joined
from models.results import Check, Span

MIN_OBSERVATIONS = 12
# The values of `estimate` under which each setting of the samplers has an effect.
_USED_BY = {
    "chains": ("mcmc", "smc"),
    "burn": ("mcmc", "smc"),
    "sweeps": ("mcmc",),
    "particles": ("smc",),
}


@dataclass(frozen=True)
class Evidence:
    """The data, and what is asked of their forecast."""

    variables: tuple[Variable, ...]
    headlines: tuple[Headline, ...]
    panel: Panel
    jump_off: int
    """The row after which the paths start: one that every current observable has reached."""

    def has_ended(self, variable: Variable) -> bool:
        """Whether its data stop so long before the others' that the paths do not reach them."""
        return variable.history.last - self.panel.first < self.jump_off

    def with_headlines(self, check: Check) -> Check:
        """The check, bearing also on the headlines that are made from its observables."""
        made = [x for x in self.headlines if self.panel.names[x.column] in check.series]
        series = [*(headline.variable.name for headline in made), *check.series]
        return check.model_copy(update={"series": series})


@dataclass(frozen=True)
class DsgeProblem:
    spec: DsgeSpec
    calibration: Calibration
    evidence: Evidence | None
    """A model with no `varobs` has none."""
    changes: Changes
    sample: Span
    checks: tuple[Check, ...]

    @property
    def economy(self) -> Economy:
        return self.calibration.economy


def prepare(spec: DsgeSpec, data: Dataset, text: str, as_var: bool = False) -> DsgeProblem:
    _refuse_foreign_default(spec, data)
    model = build_model(text)
    file = model.file
    if spec.estimate is None:
        spec = spec.model_copy(
            update={"estimate": "mode" if file.estimated and file.observed else "none"}
        )
    if not file.observed:
        return _without_data(spec, calibrate(model, spec), data, as_var)
    calibration = calibrate(model, spec)
    observed = observe(spec, file.observed, [*file.variables, *file.parameters, *file.shocks], data)
    spec, economy = observed.spec, calibration.economy
    panel = Panel.of(observed.variables, spec.outliers, spec.horizon, ragged_start=not as_var)
    _refuse_too_short(panel)
    _refuse_singular(economy, panel)
    evidence = _evidence(observed, panel)
    if spec.demean is None:
        solved = economy.calibrated
        at_zero = bool(np.abs(solved.steady[solved.observed]).max() < 1e-10)
        spec = spec.model_copy(update={"demean": at_zero and not calibration.moves_means})
    for field, noun, known in (
        ("foreign", Message("observables"), file.observed),
        ("variables", Message("variables"), file.variables),
    ):
        for name in getattr(spec, field):
            if name not in known:
                raise InputError(
                    "bad-spec",
                    Message(
                        "'{name}' is not one of the model's {noun}. {hint}",
                        name=name,
                        noun=noun,
                        hint=suggest(name, known),
                    ),
                    field,
                )
    changes = compile_changes(spec, calibration, observed.headlines, panel.last + 1, as_var)
    checks = [*file.notes, *calibration.checks, *map(evidence.with_headlines, observed.checks)]
    means = Message("Sample means are left in, for the model's steady state to account for.")
    if spec.demean:
        means = Message("Sample means are taken out, and put back in the forecasts.")
    checks += [Check.ok("means", means), *_idle_settings(spec)]
    checks += outlier_notes(spec.outliers, panel.first, len(panel.values), spec.horizon)
    sample = Span(first=str(panel.first), last=str(panel.last))
    return DsgeProblem(spec, calibration, evidence, changes, sample, tuple(checks))


def _evidence(observed: Observed, panel: Panel) -> Evidence:
    """The filter reads all the data. The paths cover at most `MAX_EDGE` periods of them."""
    variables = [unmasked(variable, panel) for variable in observed.variables]
    oldest = panel.last + -MAX_EDGE

    def convertible(variable: Variable) -> Variable:
        return variable if variable.history.last >= oldest else replace(variable, growth=None)

    ends = [x.history.last for x in variables if x.history.last >= oldest]
    reached = min(ends, default=panel.last) - panel.first
    kept = tuple(convertible(variable) for variable in variables)
    headlines = tuple(replace(x, variable=convertible(x.variable)) for x in observed.headlines)
    return Evidence(kept, headlines, panel, before_gaps(panel, kept, np.arange(reached + 1)))


def _idle_settings(spec: DsgeSpec) -> Iterator[Check]:
    """Someone who sets `sweeps` expects a sampler, and may not notice that none ran."""
    idle = [
        f"`{field}`"
        for field, methods in _USED_BY.items()
        if spec.estimate not in methods
        and getattr(spec, field) != DsgeSpec.model_fields[field].default
    ]
    if idle:
        message = Message(
            "With `estimate: {method}`, these settings have no effect: {fields}.",
            method=spec.estimate,
            fields=listing(idle),
        )
        advice = Message("Leave them out, or set `estimate` to the sampler that uses them.")
        yield Check.warning("unused_settings", message, advice)


def _refuse_foreign_default(spec: DsgeSpec, data: Dataset) -> None:
    """One country's model must not stand in for another's unless it is asked for."""
    profile = profile_of(data)
    own = profile.models.get("dsge")
    if not spec.has_default_model or own == spec.model:
        return
    if own is None:
        message = Message(
            "The country profile '{country}' has no default DSGE model. Name one in `model`.",
            country=profile.name,
        )
    else:
        message = Message(
            "The DSGE model of the country profile '{country}' is {model}. Name it in `model`.",
            country=profile.name,
            model=own,
        )
    raise InputError("unknown-model", message, "model")


def _without_data(
    spec: DsgeSpec, calibration: Calibration, data: Dataset, as_var: bool
) -> DsgeProblem:
    message = Message("The model has no varobs, so it cannot be estimated or forecast.")
    needing = ("series", "changes", "outliers", "variables", "foreign", "population")
    for field in ("model" * as_var, "estimate" * (spec.estimate != "none"), *needing):
        if field and getattr(spec, field):
            raise InputError("bad-spec", message, field)
    column = next(iter(data.series.values()))
    checks = (
        *calibration.economy.model.file.notes,
        *calibration.checks,
        Check.ok("observables", message),
    )
    sample = Span(first=str(column.first), last=str(column.last))
    return DsgeProblem(spec, calibration, None, Changes(), sample, checks)


def _refuse_too_short(panel: Panel) -> None:
    counts = np.isfinite(panel.values).sum(axis=0)
    if counts.min() < MIN_OBSERVATIONS:
        name = panel.names[int(counts.argmin())]
        message = Message(
            "Too few observations: {name} has {count}, and needs {fewest}.",
            name=name,
            count=counts.min(),
            fewest=MIN_OBSERVATIONS,
        )
        raise InputError("too-few-observations", message, f"series.{name}")
    for name, column in zip(panel.names, panel.values.T, strict=True):
        if np.nanmax(column) == np.nanmin(column):
            raise InputError(
                "collinear-series", Message("This series is constant."), f"series.{name}"
            )


def _refuse_singular(economy: Economy, panel: Panel) -> None:
    """Series seen together need a spectrum of full rank, which is tested at one frequency."""
    (ahead, impact), n = economy.calibrated.system, len(panel.names)
    states = np.linalg.solve(np.exp(1j) * np.eye(len(ahead) - n) - ahead[n:], impact[n:])
    spectrum = impact[:n] + ahead[:n] @ states
    lengths = np.linalg.norm(spectrum, axis=1, keepdims=True)
    spectrum = spectrum / np.where(lengths > 1e-12 * lengths.max(initial=0), lengths, np.inf)
    patterns, rows = np.unique(np.isfinite(panel.values), axis=0, return_index=True)
    advice = Message("Add shocks or measurement errors, or observe fewer series.")
    for seen, row in sorted(zip(patterns, rows, strict=True), key=lambda pair: pair[1]):
        names, count = np.array(panel.names)[seen], spectrum.shape[1]
        if len(names) > count:
            message = Message(
                "{series} series are observed in {period}, but the model has only {shocks} "
                "shock(s) and measurement error(s) with a size.",
                series=len(names),
                period=panel.first + row,
                shocks=count,
            )
            raise InputError("stochastic-singularity", joined(" ", [message, advice]), "model")
        if len(names):
            left, sizes, _ = np.linalg.svd(spectrum[seen], full_matrices=False)
            if sizes[-1] < 1e-9:
                tied = listing(names[np.abs(left[:, -1]) > 1e-6])
                message = Message(
                    "No shock moves {tied} independently, so the data have no likelihood.",
                    tied=tied,
                )
                raise InputError("stochastic-singularity", joined(" ", [message, advice]), "model")
