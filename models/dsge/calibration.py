"""The file's values with the user's, what is left to estimate, and where a search may start."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints
from models.dsge.economy import Economy
from models.dsge.model import Model
from models.dsge.modfile import Estimated, natural_bounds
from models.dsge.shocks import Shocks
from models.dsge.spec import DsgeSpec
from models.errors import InputError, NumericalError, listing
from models.messages import Message
from models.results import Check
from models.sampling.priors import Prior, Priors


@dataclass(frozen=True)
class Calibration:
    economy: Economy
    overrides: dict[str, float]
    priors: dict[str, Prior]
    """Of the parameters to estimate."""
    starts: list[Floats]
    checks: tuple[Check, ...]

    @cached_property
    def _places(self) -> Ints:
        return np.array(
            [self.economy.model.value_names.index(x) for x in self.priors], dtype=np.int64
        )

    def values(self, estimated: Floats) -> Floats:
        """All the model's values. Anything after the model's own in `estimated` is ignored."""
        values = self.economy.calibration.copy()
        values[self._places] = estimated[: len(self.priors)]
        return values

    @property
    def moves_means(self) -> bool:
        """Whether an observable's steady state depends on what is estimated, as a constant does."""
        here = self.economy.calibration[self._places]
        moved = (
            self.economy.solve(self.values(here + x * (1 + np.abs(here)))) for x in (1e-7, -1e-7)
        )
        return bool(self.priors) and any(
            x and np.abs(x.steady[x.observed]).max() > 1e-10 for x in moved
        )

    def log_prior(self, values: Floats) -> float:
        """Of what is estimated; or, if nothing is, of all that the file would estimate."""
        model = self.economy.model
        by_name = self.priors or {name: x.prior for name, x in model.file.estimated.items()}
        if not by_name:
            return 0.0
        chosen = values[[model.value_names.index(name) for name in by_name]]
        return float(Priors(by_name).log_densities(chosen).sum())


def calibrate(model: Model, spec: DsgeSpec) -> Calibration:
    """Raises `InputError` unless the model has a solution at its own values, or at its starts."""
    file = model.file
    overrides = {file.value_name(x, "parameters"): value for x, value in spec.parameters.items()}
    if len(overrides) < len(spec.parameters):
        message = Message("A shock is given twice, under its two names.")
        raise InputError("bad-spec", message, "parameters")
    for name in overrides:
        refuse_idle(model, name, "parameters")
    given = file.values(overrides)
    for name, value in given.items():
        refuse_impossible(name, value, "parameters" if name in overrides else "model")
    free = {
        x: item
        for x, item in file.estimated.items()
        if x not in overrides and spec.estimate != "none"
    }
    if spec.estimate != "none" and not free:
        message = Message("Nothing is left in estimated_params to estimate. Use `none`.")
        raise InputError("bad-spec", message, "estimate")
    priors = {name: item.prior for name, item in free.items()}
    improper = [name for name, prior in priors.items() if prior.quantile is None]
    if improper and spec.estimate != "mode":
        message = Message(
            "A sampler needs a prior, or both bounds, for {names}.", names=listing(improper)
        )
        raise InputError("bad-spec", message, "estimate")
    initial = {
        x: _initial(x, item, given)
        for x, item in file.estimated.items()
        if x in free or x not in given
    }
    if missing := [x for x in file.parameters if x in model.needed and x not in given | initial]:
        message = Message(
            "The model gives no value to {names}. MATLAB files are not read.",
            names=listing(missing),
        )
        raise InputError("bad-model", message, "model")
    for name in (x.removeprefix("stderr ") for x in given | initial if x.startswith("stderr ")):
        if name not in file.shocks + file.observed:
            message = Message("{name} has a measurement error, but is not in varobs.", name=name)
            raise InputError("bad-model", message, "model")
    shocks = Shocks.of(model, initial | given, free)
    if not shocks.structural:
        message = Message("No shock has a size. Give them one in a shocks block.")
        raise InputError("bad-model", message, "model")
    candidates = [initial | given, *([given | initial] if free else [])]
    # A size of zero is no place to judge a model whose shocks are to be estimated.
    candidates[0] |= {
        x: initial[x] for x in free if x.startswith("stderr ") and not candidates[0][x]
    }
    starts = [np.array([values[x] for x in free]) for values in reversed(candidates)]
    notes = tuple(_notes(model, shocks, list(free), [x for x in initial if x not in free]))
    if not free:
        notes += tuple(_beyond_priors(model, candidates[0]))
    return Calibration(_first_solvable(model, shocks, candidates), overrides, priors, starts, notes)


def refuse_idle(model: Model, name: str, field: str) -> None:
    reached = {name, *model.file.derived_from([name])}
    if not any(" " in x or x in model.needed for x in reached):
        message = Message("The model never uses {name}, so this has no effect.", name=name)
        raise InputError("bad-spec", message, field)


def refuse_impossible(name: str, value: float, field: str) -> None:
    lower, upper = natural_bounds(name)
    if not lower <= value <= upper:
        message = Message("{name} cannot be {value:g}.", name=name, value=value)
        raise InputError("bad-spec", message, field)


def _initial(name: str, item: Estimated, given: Mapping[str, float]) -> float:
    prior = item.prior
    middle = (prior.lower + prior.upper) / 2
    guesses = [prior.mean, given.get(name, math.nan), middle]
    for value in [item.initial] if item.initial is not None else guesses:
        if prior.lower <= value <= prior.upper and math.isfinite(value):
            return value
    message = Message("{name} needs a starting value within its bounds.", name=name)
    raise item.statement.fault(message)


def _first_solvable(model: Model, shocks: Shocks, candidates: list[dict[str, float]]) -> Economy:
    failures = []
    for values in candidates:
        try:
            return Economy.at(model, shocks, values)
        except NumericalError as error:
            failures.append(error)
    raise InputError(failures[0].code, failures[0].message, "model")


def _notes(model: Model, shocks: Shocks, free: list[str], unset: list[str]) -> Iterator[Check]:
    if idle := [name for name in model.file.shocks if name not in shocks.structural]:
        message = Message(
            "These shocks have no size, and are left out: {names}.", names=listing(idle)
        )
        yield Check.ok("shocks", message)
    if unset:
        message = Message(
            "The file gives no value to {names}, so their starting values are used.",
            names=listing(unset),
        )
        advice = Message("Set them in `parameters`, or estimate them.")
        yield Check.warning("calibration", message, advice)
    derived = model.file.derived_from(free)
    if stuck := [
        Message("{name} (from {source})", name=x, source=source)
        for x, source in derived.items()
        if x in model.needed or " " in x
    ]:
        message = Message(
            "As in Dynare, these keep the file's values while their sources are estimated: "
            "{names}.",
            names=listing(stuck),
        )
        advice = Message("To let them follow, define them with # in the model block.")
        yield Check.warning("calibration", message, advice)


def _beyond_priors(model: Model, values: Mapping[str, float]) -> Iterator[Check]:
    estimated = model.file.estimated.items()
    if beyond := [
        x for x, item in estimated if not item.prior.lower <= values[x] <= item.prior.upper
    ]:
        message = Message(
            "There is no log_prior, since these are beyond their bounds: {names}.",
            names=listing(beyond),
        )
        yield Check.ok("priors", message)
