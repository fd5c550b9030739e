"""Runs an engine. The command line and the workers share this, and so get the same numbers."""

from typing import Any

from models.data.series import Dataset
from models.engine import ModelText, Store
from models.errors import InputError, listing
from models.jobs import Job, make_job
from models.messages import Message
from models.registry import engine_of_run
from models.specs import parse_spec


def prepare(
    name: str,
    spec: object,
    data: Dataset,
    model: ModelText | None = None,
    store: Store | None = None,
) -> Job:
    """Raises `InputError` if the engine, the spec or the data will not do.

    With no `model`, an engine that needs one takes the store's, or else the built-in text.
    """
    return make_job(name, engine_of_run(name), spec, data, model, store or Store())


def spec_for_reuse(
    name: str, given: dict[str, Any], filled: dict[str, Any], changed: dict[str, Any]
) -> dict[str, Any]:
    """The spec with which a fit is used again, from its own as given and as filled in.

    What it was estimated with may not change, even where new data would give another default.
    """
    engine = engine_of_run(name)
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
                Message(
                    "This would need a new estimate, so leave out `base`. With it, only {names} "
                    "may differ.",
                    names=listing(sorted(engine.report_fields), 20),
                ),
                field,
            )
    return merged
