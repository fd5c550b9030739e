"""The `backtest` and `combination` engines, which run the forecasting engines at many origins."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from models.arrays import Bundle
from models.backtest.candidates import Engines
from models.backtest.notes import Records
from models.backtest.origins import forecast_block
from models.backtest.problem import Pool, prepare_backtest, prepare_combination
from models.backtest.records import pack, unpack
from models.backtest.report import backtest_findings, live_findings
from models.backtest.spec import BacktestSpec, CombinationSpec
from models.data.series import Dataset
from models.engine import Engine, Stage, Store, Work, refuse_other_data, stored_findings
from models.results import Findings
from models.specs import Spec


def _stages(pool: Pool) -> list[Stage]:
    blocks = pool.blocks

    def run(part: int, _: Sequence[Bundle], work: Work) -> Bundle:
        is_live = isinstance(pool.spec, CombinationSpec) and part == len(blocks) - 1
        return pack(forecast_block(pool, blocks[part], work, keep_paths=is_live))

    return [Stage(len(blocks), run, weight=len(blocks))]


def _engine(
    title: str,
    spec: type[Spec],
    prepare: Callable[[Any, Dataset, Store], Pool],
    conclude: Callable[[Pool, Records, Work], Findings],
) -> Engine[Any, Pool]:
    def estimate(pool: Pool, parts: Sequence[Bundle], work: Work) -> Bundle:
        records = {record.origin: record for part in parts for record in unpack(part)}
        return Bundle(facts={"findings": conclude(pool, records, work).model_dump()})

    return Engine(
        title=title,
        spec=spec,
        prepare=lambda spec, data, _: prepare(spec, data, Store()),
        with_store=prepare,
        stages=_stages,
        estimate=estimate,
        accept=lambda pool, fit: refuse_other_data(pool.data, fit),
        report=stored_findings,
        report_fields=frozenset(),
        is_long=lambda _: True,
    )


def engines(forecasters: Engines) -> dict[str, Engine[Any, Any]]:
    return {
        "backtest": _engine(
            "Past forecasts of any engines, scored against simple rules",
            BacktestSpec,
            partial(prepare_backtest, forecasters),
            backtest_findings,
        ),
        "combination": _engine(
            "Models and simple rules, combined by their recent record",
            CombinationSpec,
            partial(prepare_combination, forecasters),
            live_findings,
        ),
    }
