"""The checks that every engine's inputs and results go through. `Job` calls them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from models.checks.forecasts import implausible_forecasts, under_older_name
from models.checks.inputs import data_breaks
from models.checks.seasons import unadjusted_variables
from models.checks.trends import implausible_trends
from models.data.periods import Period
from models.data.series import Dataset
from models.errors import AlishanError, NumericalError
from models.inputs import Variable
from models.messages import Message, joined
from models.readings import Reading
from models.results import Check, Findings


@dataclass(frozen=True)
class Subject:
    """What the checks need to know of a run, besides its findings."""

    data: Dataset
    readings: Sequence[Reading]
    """The inputs that the engine built."""
    variables: Sequence[Variable]
    """Those that it forecasts."""
    models_seasons: bool = False
    older_check_name: str | None = None
    follows_published: bool = False


def with_shared_checks(findings: Findings, run: Subject) -> list[Check]:
    """The shared checks, and then the engine's own."""
    breaks = data_breaks(run.readings, run.data, findings)
    shared = [
        *breaks,
        *implausible_forecasts(
            findings, run.variables, run.readings, bool(breaks), run.follows_published
        ),
        *implausible_trends(findings, run.readings),
    ]
    if run.older_check_name:
        shared += under_older_name(shared, run.older_check_name)
    if run.variables and not run.models_seasons:
        shared += unadjusted_variables(run.variables, Period.parse(findings.sample.first))
    checks = [*(x for x in shared if not x.is_among(findings.checks)), *findings.checks]
    return list(_about_results(checks, findings))


def with_likely_cause(
    error: AlishanError, readings: Sequence[Reading], data: Dataset
) -> AlishanError:
    """A failure that a slip may have caused, with the first `data_break` added to its message."""
    may_be_a_slip = isinstance(error, NumericalError) or error.code == "wrong-units"
    if not (breaks := data_breaks(readings, data) if may_be_a_slip else []):
        return error
    cause = Message("The cause may be in the data: {finding}", finding=breaks[0].text)
    return type(error)(error.code, joined(" ", [error.message, cause]), error.field)


def _about_results(checks: Iterable[Check], findings: Findings) -> Iterable[Check]:
    """A check may name an input that is no series of the result. It then bears on the whole run."""
    known = {*findings.series, *(name.partition(".")[0] for name in findings.series)}
    for check in checks:
        kept = [name for name in check.series if name in known]
        yield check if kept == check.series else check.model_copy(update={"series": kept})
