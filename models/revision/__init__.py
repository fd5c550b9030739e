"""Why a forecast changed: the difference between two runs, split into its causes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from models.arrays import Bundle
from models.engine import Engine, Store, refuse_other_data, stored_findings
from models.revision.problem import Pair, RevisionSpec, prepare
from models.revision.report import explain


def engine(find: Callable[[str], Engine[Any, Any]]) -> Engine[RevisionSpec, Pair]:
    return Engine(
        title="The change between two runs, split into its causes",
        spec=RevisionSpec,
        prepare=lambda spec, data, _: prepare(find, spec, data, Store()),
        with_store=partial(prepare, find),
        estimate=lambda pair, _, work: Bundle(facts={"findings": explain(pair, work).model_dump()}),
        accept=lambda pair, fit: refuse_other_data(pair.new.run.data, fit),
        report=stored_findings,
        report_fields=frozenset(),
        is_long=lambda pair: pair.is_long,
        is_screened=False,
    )
