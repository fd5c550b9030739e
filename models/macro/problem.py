"""Checks a macro model's spec against the data, before anything is queued."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Mask
from models.data.periods import Period, period_of
from models.data.series import Dataset, Series
from models.errors import InputError, listing, suggest
from models.macro import databank
from models.macro.model import Model, build_model
from models.macro.notation import Text, read_model
from models.macro.regression import instruments_of
from models.macro.scenario import Edit, compile_edits
from models.macro.spec import MAX_PERIODS, MacroSpec
from models.messages import Message
from models.results import Check
from models.specs import Sample

# A series that ends at most this many years before the solution is carried to it by the model.
RAGGED_YEARS = 2
MAX_DRAWN_VALUES = 10_000_000
MIN_RESIDUALS = 8


@dataclass(frozen=True)
class MacroProblem:
    spec: MacroSpec
    model: Model
    origin: Period
    """The period of the tables' first row."""
    data: Floats
    """To the end of the data or of the solution, whichever is later, with nothing extended."""
    inputs: Floats
    """To the end of the solution, with exogenous series extended."""
    pinned: Mask
    """By row and equation: released values at the ragged edge."""
    start: int
    """The first row that is solved."""
    first: int
    """The first row that is reported as the solution."""
    sample: slice
    """The rows for estimation and residuals."""
    edits: list[Edit]
    checks: tuple[Check, ...]

    @property
    def static_data(self) -> Floats | None:
        return self.inputs if self.spec.solve.mode == "static" else None

    def row(self, label: str) -> int:
        return Period.parse(label) - self.origin


def is_long(problem: MacroProblem) -> bool:
    size = len(problem.model.relations) * (len(problem.inputs) - problem.start)
    return size * (problem.spec.draws or 0) > 3_000_000


def prepare(spec: MacroSpec, data: Dataset, source: str) -> MacroProblem:
    text = read_model(source)
    spec = _with_model_defaults(spec, text)
    gathered = databank.gather(text, spec, data)
    frequency, series, checks = gathered.frequency, gathered.series, gathered.checks
    with_ar = tuple(spec.equations or ()) if spec.estimate == "cochrane-orcutt" else ()
    model = build_model(source, frequency.per_year, with_ar)
    checks += _spelling(model)
    rules = databank.rules_of(model, spec)
    first, last = _solution_span(spec, model, series, set(rules))
    solve = spec.solve.model_copy(update={"first": str(first), "last": str(last)})
    spec = spec.model_copy(update={"solve": solve, "series": gathered.expressions})
    asked, static = spec.sample.bounds(frequency), solve.mode == "static"

    ends = [item.last for item in series.values()]
    origin = min(first, *(item.first for item in series.values())) + -(model.longest_lag + 1)
    values, generated = databank.table_of(model, series, origin, max(last, *ends))
    inputs = values[: last - origin + 1].copy()
    said = [
        databank.extend(inputs[:, model.columns[n]], n, rule, origin) for n, rule in rules.items()
    ]
    if any(said):
        checks.append(Check.ok("exogenous", "; ".join(filter(None, said)) + "."))
    if generated:
        checks.append(
            Check.ok(
                "dummies",
                Message("Made from the calendar: {generated}.", generated=listing(generated, 20)),
            )
        )
    start, pinned = _ragged_edge(
        model, values, series, origin, first, len(inputs), static or spec.track
    )
    active = ~pinned & (np.arange(len(inputs)) >= start)[:, None]
    wanted = databank.needed(model, active, start, static or spec.track)
    if spec.track:
        wanted[start:, : len(model.relations)] = True
    why = Message(" for the baseline to track") if spec.track else ""
    databank.refuse_missing(model, wanted, inputs, origin, data, why)
    if start < first - origin:
        late = [
            name
            for name, known in zip(model.endogenous, pinned[first - origin - 1], strict=True)
            if not known
        ]
        message = Message(
            "The model fills in {late} up to {period}, given what is released.",
            late=listing(late, 20),
            period=first + -1,
        )
        checks.append(Check.ok("ragged_edge", message))

    # Exogenous series may run on into the future, and that is no part of the sample.
    end = max((series[name].last for name in model.endogenous if name in series), default=max(ends))
    if asked[0] and asked[0] > end:
        raise InputError(
            "bad-period",
            Message("{asked} is after the data end, in {end}.", asked=asked[0], end=end),
            "sample.first",
        )
    sample = slice(max(asked[0] - origin, 0) if asked[0] else 0, end - origin + 1)
    edits = compile_edits(spec.changes, model, origin, first - origin, len(inputs), static)
    problem = MacroProblem(
        spec,
        model,
        origin,
        values,
        inputs,
        pinned,
        start,
        first - origin,
        sample,
        edits,
        tuple(checks),
    )
    _refuse_bad_requests(problem, data)
    return problem


def _with_model_defaults(spec: MacroSpec, text: Text) -> MacroSpec:
    method = spec.estimate or text.estimate
    behavioural = [name for name, equation in text.equations.items() if not equation.is_identity]
    for field in ("equations", "add_factors"):
        for name in getattr(spec, field) or ():
            if name not in behavioural:
                message = Message(
                    "'{name}' has no behavioural equation. {hint}",
                    name=name,
                    hint=suggest(name, behavioural),
                )
                raise InputError("bad-spec", message, field)
    if spec.equations and method == "none":
        raise InputError(
            "bad-spec", Message("This has no effect with `estimate: none`."), "equations"
        )
    if spec.instruments and method != "2sls":
        raise InputError("bad-spec", Message("Only `estimate: 2sls` uses these."), "instruments")
    update = {
        "estimate": method,
        "equations": None if method == "none" else spec.equations or behavioural,
        "draws": 1000 * (method != "none") if spec.draws is None else spec.draws,
        "sample": Sample(first=spec.sample.first or text.estimate_from, last=spec.sample.last),
    }
    return spec.model_copy(update=update)


def _spelling(model: Model) -> list[Check]:
    """EViews would take y for Y. Here it is another series, which the model does not move."""
    solved = {name.casefold(): name for name in model.endogenous}
    pairs = [
        f"{x} is not {solved[x.casefold()]}" for x in model.exogenous if x.casefold() in solved
    ]
    message = Message(
        "Case matters in a model, so the exogenous {pairs}.", pairs=listing(pairs, 20)
    )
    advice = Message("If they are one series, spell it one way.")
    return [Check.warning("spelling", message, advice)] if pairs else []


def _solution_span(
    spec: MacroSpec, model: Model, series: dict[str, Series], extended: set[str]
) -> tuple[Period, Period]:
    """A forecast from the end of the data, or their own span if the exogenous series end there."""
    frequency, solve = next(iter(series.values())).frequency, spec.solve
    first = period_of(solve.first, frequency, "solve.first") if solve.first else None
    last = period_of(solve.last, frequency, "solve.last") if solve.last else None
    begun = max(item.first for item in series.values()) + model.longest_lag
    known = max((series[n].last for n in model.endogenous if n in series), default=begun + -1)
    limits = [
        series[name].last
        for name in model.exogenous
        if name in series
        and name not in extended
        and databank.calendar_series(name, begun, 1) is None
    ]
    over_data = spec.track or solve.mode == "static"
    reach = min([*limits, known] if over_data else limits, default=None)
    if first is None:
        ahead = (last or reach or known + 1) > known
        first = known + 1 if ahead and not over_data else begun
    if last is None:
        last = first + (spec.horizon - 1)
        whole_span = reach is not None and reach >= first and "horizon" not in spec.model_fields_set
        last = reach if reach and whole_span else last
    if not 0 <= last - first < MAX_PERIODS:
        message = Message(
            "{first} to {last} must be 1 to {max_periods} periods.",
            first=first,
            last=last,
            max_periods=MAX_PERIODS,
        )
        raise InputError("bad-period", message, "solve")
    if first - known > MAX_PERIODS or begun - first > MAX_PERIODS:
        raise InputError(
            "bad-period",
            Message(
                "{first} is far from the data, which end in {known}.", first=first, known=known
            ),
            "solve",
        )
    return first, last


def _ragged_edge(
    model: Model,
    values: Floats,
    series: dict[str, Series],
    origin: Period,
    first: Period,
    count: int,
    over_data: bool,
) -> tuple[int, Mask]:
    """The row from which the model must be solved, and the released values that it then keeps."""
    row, earliest = first - origin, first + -RAGGED_YEARS * first.frequency.per_year
    ends = [series[name].last + 1 for name in model.endogenous if name in series]
    # Only the edge of the data is filled in. A solution that starts after all of it lacks history.
    is_edge = ends and max(ends) >= first and not over_data
    known = ~np.isnan(values[:, : len(model.relations)])
    stops = len(known) - known[::-1].argmax(axis=0)
    start = int(stops[stops >= earliest - origin].min(initial=row)) if is_edge else row
    pinned = np.zeros((count, len(model.relations)), dtype=bool)
    pinned[start:row] = known[start:row]
    return start, pinned


def _refuse_bad_requests(problem: MacroProblem, data: Dataset) -> None:
    spec, model, origin = problem.spec, problem.model, problem.origin
    periods = len(problem.inputs) - problem.first
    for name, value in spec.add_factors.items():
        if isinstance(value, list) and len(value) != periods:
            message = Message(
                "There are {periods} periods to solve, but {count} values.",
                periods=periods,
                count=len(value),
            )
            raise InputError("bad-spec", message, f"add_factors.{name}")
    for index, item in enumerate(spec.multipliers):
        field = f"multipliers[{index}]"
        if item.instrument not in model.exogenous:
            message = Message(
                "'{instrument}' is not exogenous. {hint}",
                instrument=item.instrument,
                hint=suggest(item.instrument, model.exogenous),
            )
            raise InputError("bad-spec", message, field)
        row = (
            period_of(item.period, origin.frequency, field) - origin
            if item.period
            else problem.first
        )
        if not problem.first <= row < len(problem.inputs) or not item.size:
            raise InputError(
                "bad-spec", Message("It needs a period that is solved, and a size."), field
            )
    if spec.rolling:
        begin, end = (
            period_of(x, origin.frequency, "rolling") - origin
            for x in (spec.rolling.first, spec.rolling.last)
        )
        if not 0 < begin <= end < problem.sample.stop:
            raise InputError(
                "bad-period", Message("The test's periods must lie within the data."), "rolling"
            )
        active = np.zeros((end + 1, len(model.relations)), dtype=bool)
        active[begin:] = True
        wanted = databank.needed(model, active, begin, True)
        databank.refuse_missing(model, wanted, problem.data, origin, data, " for the rolling test")
    if spec.estimate == "2sls":
        instruments_of(model, spec.instruments)
    if (spec.draws or 0) * periods * len(model.relations) > MAX_DRAWN_VALUES:
        message = Message(
            "Draws × periods × equations may be at most {max_drawn_values:,}.",
            max_drawn_values=MAX_DRAWN_VALUES,
        )
        raise InputError("bad-spec", message, "draws")
    refuse_unknown_shocks(problem)


def refuse_unknown_shocks(problem: MacroProblem, residuals: Floats | None = None) -> None:
    """Draws and shocks are sized by past residuals, the data's or a fit's, so some must exist."""
    model, spec = problem.model, problem.spec
    shocked = [edit.change.variable for edit in problem.edits if edit.change.kind == "shock"]
    if not (spec.draws or shocked):
        return
    if residuals is None:
        residuals = model.residuals(problem.data, model.written)[problem.sample]
    known = np.isfinite(residuals)
    columns = (
        np.flatnonzero(model.behavioural) if spec.draws else [model.columns[n] for n in shocked]
    )
    if not len(columns):
        raise InputError(
            "bad-spec", Message("The model has only identities, so nothing to draw."), "draws"
        )
    if (count := known[:, columns].all(axis=1).sum()) < MIN_RESIDUALS:
        fewest = model.endogenous[columns[int(known[:, columns].sum(axis=0).argmin())]]
        raise InputError(
            "too-few-observations",
            Message(
                "Too few observations: {which} need {min_residuals} periods with residuals, and "
                "there are {count}; {fewest} has the fewest. Add data, or {other_which}.",
                which="draws" if spec.draws else "shocks",
                min_residuals=MIN_RESIDUALS,
                count=count,
                fewest=fewest,
                other_which="set `draws` to 0" if spec.draws else "use `add_factor`",
            ),
        )
