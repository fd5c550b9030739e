"""What a round's steps mean: what each needs, the run that it orders, and whether it could."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sqlalchemy as sa

from app.library.service import model_for, store_built_in
from app.rounds.defaults import default_round
from app.rounds.schemas import Step, Template
from app.runs.submission import Order, accept
from app.scenarios.schemas import ScenarioRequest
from app.scenarios.service import scenario_order
from app.store.database import Database
from models.backtest.judgement import without_judgement
from models.country import find_profile
from models.errors import InputError, listing, suggest
from models.messages import Message
from models.registry import REVISION, find_engine
from models.specs import parse_spec

Steps = Mapping[str, Step]


def default_template() -> Template:
    """The default round of the default country."""
    return Template(steps=default_round(find_profile()).steps)


def _members(step: Step) -> dict[str, dict[str, Any]]:
    """The candidates of a combination that are other steps."""
    return {name: x for name, x in (step.spec.get("candidates") or {}).items() if x.get("base")}


def needs_of(step: Step) -> list[str]:
    if step.engine == REVISION:
        return [step.spec["new"]]
    bases = [step.base] if step.base else [x["base"] for x in _members(step).values()]
    return list(dict.fromkeys(bases))


def engine_of(steps: Steps, name: str) -> str:
    return steps[name].engine or engine_of(steps, steps[name].base or "")


def dependents(steps: Steps, name: str) -> list[str]:
    """Those that need it, at any remove."""
    direct = [other for other, step in steps.items() if name in needs_of(step)]
    return list(dict.fromkeys(x for other in direct for x in (other, *dependents(steps, other))))


def revision_steps(steps: Steps, earlier: Mapping[str, tuple[str, str]]) -> dict[str, Step]:
    """`earlier` has the engine and the run of each step that succeeded in the round before."""
    return {
        f"{name}.{REVISION}": Step(engine=REVISION, spec={"old": earlier[name][1], "new": name})
        for name, step in steps.items()
        if step.engine and find_engine(step.engine).reviser
        if name in earlier and earlier[name][0] == step.engine
    }


def order_of(
    connection: sa.Connection,
    name: str,
    step: Step,
    runs: Mapping[str, str],
    where: tuple[str, int],
) -> Order:
    """`runs` has the run of each step that it needs, and `where` the dataset and the vintage."""
    title = step.title or name
    if step.base:
        request = ScenarioRequest(base=runs[step.base], changes=step.changes, name=title)
        return scenario_order(connection, request)
    spec = step.spec
    if step.engine == REVISION:
        spec = spec | {"new": runs[spec["new"]]}
    elif members := _members(step):
        placed = {label: x | {"base": runs[x["base"]]} for label, x in members.items()}
        spec = spec | {"candidates": spec["candidates"] | placed}
    return Order(step.engine or "", *where, spec, name=title)


@contextmanager
def _blaming(name: str, part: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.at(".".join(filter(None, ["steps", name, part, error.field]))) from None


def check_shape(database: Database, steps: Steps) -> None:
    """All that can be known wrong without data."""
    store_built_in(database)
    for name, step in steps.items():
        with _blaming(name):
            is_run = step.engine is not None and step.base is None and not step.changes
            if not is_run and (step.engine or step.spec or not (step.base and step.changes)):
                message = Message("A step has either `engine` and `spec`, or `base` and `changes`.")
                raise InputError("bad-template", message)
            engine = find_engine(step.engine) if step.engine is not None else None
        with _blaming(name, "spec"), database.read() as connection:
            if engine and step.engine:
                parse_spec(engine.spec, step.spec)
                model_for(connection, step.engine, step.spec)
        with _blaming(name):
            for needed in (x for x in needs_of(step) if x not in steps):
                hint = suggest(needed, steps)
                message = Message("No step is named '{name}'. {hint}", name=needed, hint=hint)
                raise InputError("bad-template", message)
    try:
        TopologicalSorter({name: needs_of(step) for name, step in steps.items()}).prepare()
    except CycleError as error:
        message = Message("These wait for themselves: {names}.", names=listing(error.args[1][1:]))
        raise InputError("bad-template", message, "steps") from None
    for name, step in steps.items():
        with _blaming(name):
            _check_bases(steps, step)


def _check_bases(steps: Steps, step: Step) -> None:
    engine = step.base and engine_of(steps, step.base)
    if engine and "changes" not in find_engine(engine).spec.model_fields:
        message = Message("A {engine} run takes no changes.", engine=engine)
        raise InputError("bad-base", message, "base")
    for label, member in _members(step).items():
        sampled = member.get("window") or step.spec.get("window") or step.spec.get("sample")
        if step.engine != "combination" or member.get("spec") or sampled:
            message = Message(
                "It is for a combination, and not beside `spec`, `window` or `sample`."
            )
        elif (engine := engine_of(steps, member["base"])) != member["engine"]:
            message = Message("It is a {engine} step.", engine=engine)
        elif _stops_short(steps, member["base"], step):
            message = Message(
                "Its judgement stops before the combination does. Give both one `horizon`."
            )
        else:
            continue
        raise InputError("bad-base", message, f"spec.candidates.{label}.base")


def _stops_short(steps: Steps, member: str, combination: Step) -> bool:
    spec = _alone(steps, member)
    own, wanted = (
        getattr(parse_spec(find_engine(engine).spec, given), "horizon", 0)
        for engine, given in ((engine_of(steps, member), spec), ("combination", combination.spec))
    )
    return spec != without_judgement(spec) and own < wanted


def check_on_data(
    database: Database, steps: Steps, dataset: str, vintage: int, only: list[str] | None = None
) -> None:
    """Each step is tried as if it stood alone, with the specs of those that it needs."""
    for name in only or steps:
        with _blaming(name, "" if steps[name].base else "spec"):
            accept(database, Order(engine_of(steps, name), dataset, vintage, _alone(steps, name)))


def _alone(steps: Steps, name: str) -> dict[str, Any]:
    step = steps[name]
    if step.base:
        base = _alone(steps, step.base)
        own = [change.model_dump(exclude_none=True) for change in step.changes]
        return base | {"changes": [*own, *base.get("changes", [])]}
    inlined = {
        label: x | {"base": None, "spec": without_judgement(_alone(steps, x["base"]))}
        for label, x in _members(step).items()
    }
    return step.spec | ({"candidates": step.spec["candidates"] | inlined} if inlined else {})
