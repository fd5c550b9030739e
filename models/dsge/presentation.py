"""Forecast paths of the observables as series, with the headline figures that they give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.autoregression.edge import MAX_EDGE, edge_notes
from models.data.periods import Period
from models.dsge.problem import DsgeProblem, Evidence
from models.errors import InputError
from models.forecasting.conditioning import Paths
from models.forecasting.reporting import Presentation, forecast_series, scenario_shocks
from models.inputs import Variable
from models.messages import Message
from models.results import Check, Findings, Table


def variables(problem: DsgeProblem) -> list[Variable]:
    """What a backtest can score: the headlines and observables whose paths continue their data."""
    every, evidence = _reported(problem), problem.evidence
    assert evidence is not None
    return [variable for variable in every if not evidence.has_ended(variable)]


def paths_of_variables(problem: DsgeProblem, paths: Floats) -> tuple[Floats, Period]:
    """The paths of `variables`, from the model's, and the period of their first step."""
    every, first = with_headlines(problem, paths)
    names = [variable.name for variable in _reported(problem)]
    return every[..., [names.index(variable.name) for variable in variables(problem)]], first


def _reported(problem: DsgeProblem) -> list[Variable]:
    """The headlines, then the observables."""
    if (evidence := problem.evidence) is None:
        raise InputError(
            "bad-spec", Message("The model has no varobs, so it forecasts nothing."), "model"
        )
    return [*(headline.variable for headline in evidence.headlines), *evidence.variables]


def with_headlines(
    problem: DsgeProblem, paths: Floats, is_level: bool = True
) -> tuple[Floats, Period]:
    """The paths with the headlines' put before them, and the period of their first step."""
    evidence, steps = problem.evidence, paths.shape[1]
    assert evidence is not None
    first = evidence.panel.last + (problem.spec.horizon + 1 - steps)
    own = [
        x.factor * (paths[..., x.column] + is_level * x.addition(first, steps))
        for x in evidence.headlines
    ]
    return np.dstack([*own, paths]), first


def present(
    problem: DsgeProblem, paths: Paths, parameters_drawn: bool, unobserved: Sequence[Variable] = ()
) -> Findings:
    evidence, spec = problem.evidence, problem.spec
    assert evidence is not None
    panel, (baseline, first) = evidence.panel, with_headlines(problem, paths.baseline)
    shown = replace(
        paths,
        baseline=baseline,
        scenario=None if paths.scenario is None else with_headlines(problem, paths.scenario)[0],
        effects=None if paths.effects is None else with_headlines(problem, paths.effects, False)[0],
    )

    series = forecast_series(
        [*_reported(problem), *unobserved],
        shown,
        Presentation(first, panel.last, spec.bands, parameters_drawn),
    )
    current = [variable for variable in evidence.variables if not evidence.has_ended(variable)]
    notes = [*edge_notes(panel, current, first - panel.first - 1), *_ended(evidence)]
    tables, checks = {}, [evidence.with_headlines(check) for check in notes]
    if paths.shocks is not None:
        tables["scenario_shocks"], size = scenario_shocks(
            paths, problem.economy.shocks.names, first
        )
        checks.append(size)
    return Findings(sample=problem.sample, series=series, tables=tables, checks=checks)


def _ended(evidence: Evidence) -> Iterator[Check]:
    for variable in filter(evidence.has_ended, evidence.variables):
        message = Message(
            "{name} ends in {end}, over {most} periods before the data do. Its values are all "
            "used and it is forecast, but with no level or growth rates, and no full nowcast.",
            name=variable.name,
            end=variable.history.last,
            most=MAX_EDGE,
        )
        advice = Message(
            "{name}.smoothed estimates the periods since. Update the series if it has not ended.",
            name=variable.name,
        )
        yield Check.warning("ragged_edge", message, advice, series=[variable.name])


def joined(problem: DsgeProblem, *parts: Findings) -> Findings:
    """Not validated, since the result that is made of it will be."""
    labels = problem.economy.model.file.labels
    named: Table = [{"name": name, "label": label} for name, label in labels.items()]
    tables = {name: x for part in parts for name, x in part.tables.items()}
    return Findings.model_construct(
        sample=problem.sample,
        series={name: x for part in parts for name, x in part.series.items()},
        parameters={name: x for part in parts for name, x in part.parameters.items()},
        statistics={name: x for part in parts for name, x in part.statistics.items()},
        tables=tables | ({"labels": named} if named else {}),
        checks=[*problem.checks, *(check for part in parts for check in part.checks)],
    )
