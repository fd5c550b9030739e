"""The `nowcast` engine: the current quarter from its published months, as conditions."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated

import numpy as np
from pydantic import Field

from models.arrays import Bundle
from models.country import profile_of
from models.data.periods import Frequency
from models.data.series import Dataset
from models.engine import Engine, Work, refuse_other_data, stored_findings
from models.errors import InputError, listing
from models.expressions.parser import parse
from models.expressions.tree import names
from models.inputs import HEADLINES, Variable, build_inputs, for_country
from models.messages import Message
from models.nowcast.bridge import NEEDS, Nowcast, indicator_series, nowcast, with_standard
from models.results import Band, Check, Findings, Span, Table, band_name, result_series
from models.specs import Bands, Spec

IndicatorField = Annotated[
    dict[str, Annotated[list[str], Field(max_length=20)]] | None,
    Field(
        description="For each variable, expressions over monthly columns. Default: the standard "
        "ones that the data have."
    ),
]


class NowcastSpec(Spec):
    indicators: IndicatorField = None
    bands: Bands = Field([0.68, 0.9])


@dataclass(frozen=True)
class NowcastProblem:
    spec: NowcastSpec
    data: Dataset
    variables: tuple[Variable, ...]
    found: list[tuple[Variable, Nowcast]]
    checks: tuple[Check, ...]


def prepare(spec: NowcastSpec, data: Dataset, _: str) -> NowcastProblem:
    series = spec.series or {
        name: standard.expression
        for name, standard in for_country(HEADLINES, profile_of(data)).items()
        if all(part.name in data.series for part in names(parse(standard.expression)))
    }
    indicators = with_standard(spec.indicators, list(series), data)
    if not series:
        raise InputError(
            "bad-spec", Message("The data have none of the standard variables."), "series"
        )
    inputs = build_inputs(series, HEADLINES, data, spec.sample, Frequency.QUARTERLY)
    # With a sample, the quarter after it has what was published of it.
    last = spec.sample.bounds(Frequency.QUARTERLY)[1]
    month = last and (last + 1).end(Frequency.MONTHLY) + -1
    made = [
        (
            x,
            nowcast(
                x.history,
                {text: indicator_series(text, data, month) for text in indicators.get(x.name, [])},
            ),
        )
        for x in inputs.variables
    ]
    checks, found = list(inputs.checks), [(variable, x) for variable, x in made if x]
    if not any(indicators.values()):
        message = Message(
            "There are no monthly indicators, so there is no nowcast and nothing to change."
        )
        checks.append(
            Check.warning("indicators", message, Message("Merge monthly data into the dataset."))
        )
    elif left := [variable.name for variable, x in made if not x]:
        message = Message("There is no nowcast of {left}. {needs}", left=listing(left), needs=NEEDS)
        if not found:
            raise InputError("too-few-observations", message, "indicators")
        checks.append(Check.warning("indicators", message, Message("Name others in `indicators`.")))
    for variable, x in found:
        used = {bridge.indicator for bridge in x.bridges}
        if unused := [text for text in indicators[variable.name] if text not in used]:
            message = Message(
                "The nowcast of {name} in {period} is without {unused}.",
                name=variable.name,
                period=x.period,
                unused=listing(unused),
            )
            checks.append(Check.warning("indicators", message, NEEDS))
    spec = spec.model_copy(update={"series": series, "indicators": indicators})
    return NowcastProblem(spec, data, inputs.variables, found, tuple(checks))


def estimate(problem: NowcastProblem, parts: Sequence[Bundle], work: Work) -> Bundle:
    series, current = {}, max(variable.history.last for variable in problem.variables) + 1
    for done, variable in enumerate(problem.variables):
        work.progress(done / len(problem.variables), "Summarising")
        history, label = variable.history, f"{variable.label}, history"
        series[f"{variable.name}.history"] = result_series(
            label, variable.unit, history.first, history.values, meaning=variable.meaning
        )
    bridges: Table = []
    for variable, found in problem.found:
        reaches = {
            band_name(x): found.sd * NormalDist().inv_cdf((1 + x) / 2) for x in problem.spec.bands
        }
        bands = {
            name: Band(lower=[found.value - x], upper=[found.value + x])
            for name, x in reaches.items()
        }
        label, unit = variable.label, variable.unit
        series[variable.name] = result_series(
            f"{label}, nowcast",
            unit,
            found.period,
            np.array([found.value]),
            bands,
            "past errors",
            variable.meaning,
        )
        bridges += [
            {
                "variable": variable.name,
                "period": str(found.period),
                "indicator": bridge.indicator,
                "months": bridge.months,
                "value": bridge.value,
                "rmse": float(np.sqrt(np.nanmean(bridge.errors**2))),
                "weight": float(weight),
            }
            for bridge, weight in zip(found.bridges, found.weights, strict=True)
        ]
    changes: Table = [
        {
            "variable": variable.name,
            "kind": "set",
            "first": str(current),
            "last": str(current),
            "value": found.value,
        }
        for variable, found in problem.found
        if found.period == current
    ]
    first = min(variable.history.first for variable in problem.variables)
    findings = Findings(
        sample=Span(first=str(first), last=str(current + -1)),
        series=series,
        tables={"changes": changes, "bridges": bridges},
        checks=list(problem.checks),
    )
    return Bundle(facts={"findings": findings.model_dump()})


ENGINE = Engine(
    title="The current quarter, from its published months",
    spec=NowcastSpec,
    prepare=prepare,
    estimate=estimate,
    accept=lambda problem, fit: refuse_other_data(problem.data, fit),
    report=stored_findings,
    report_fields=frozenset(),
    is_long=lambda _: False,
    follows_published=True,
)
