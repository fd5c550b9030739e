"""The checks that every engine's inputs and results go through. `Job` calls them."""

from collections.abc import Sequence

from models.checks.forecasts import implausible_forecasts
from models.checks.inputs import data_breaks
from models.checks.trends import implausible_trends
from models.data.series import Dataset
from models.inputs import Variable
from models.readings import Reading
from models.results import Check, Findings


def shared_checks(
    findings: Findings, data: Dataset, readings: Sequence[Reading], variables: Sequence[Variable]
) -> list[Check]:
    """`readings` are the inputs that the engine built, and `variables` those that it forecasts."""
    return [
        *data_breaks(readings, data, findings),
        *implausible_forecasts(findings, variables, readings),
        *implausible_trends(findings, readings),
    ]
