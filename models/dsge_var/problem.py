"""What a user may ask of the `dsge-var` engine, and its checks before anything is queued."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from models.autoregression.edge import refuse_stale
from models.autoregression.panel import Panel
from models.autoregression.sample import late_start, missing_values
from models.data.periods import spans
from models.data.series import Dataset
from models.dsge import problem as dsge
from models.dsge.spec import DsgeSpec
from models.errors import InputError
from models.messages import Message
from models.results import Check

LARGEST_ESTIMATED = 10.0
_GRID = (1.0, 1.5, 2.0, 3.0, 5.0)

Weight = Annotated[float, Field(le=1e6)]


class DsgeVarSpec(DsgeSpec):
    lags: int = Field(4, ge=1, le=13)
    weight: Weight | None = Field(
        None,
        alias="lambda",
        description="The model counts as this many times the sample. With null it is estimated.",
    )
    lambda_grid: list[Weight] | None = Field(
        None,
        max_length=30,
        description="Values of lambda at which to find the marginal likelihood. Default: those of "
        "1, 1.5, 2, 3 and 5 that the sample allows.",
    )


@dataclass(frozen=True)
class DsgeVarProblem(dsge.DsgeProblem):
    spec: DsgeVarSpec
    panel: Panel
    least_weight: float


def prepare(spec: DsgeVarSpec, data: Dataset, text: str) -> DsgeVarProblem:
    start_was_given = bool(spec.sample.first)
    base = dsge.prepare(spec, data, text, as_var=True)
    assert base.evidence is not None and isinstance(base.spec, DsgeVarSpec)
    spec, panel = base.spec, base.evidence.panel
    rows, size = panel.complete_runs(spec.lags + 1), len(panel.names)
    needed = size * spec.lags + 1 + size
    if len(rows) < max(dsge.MIN_OBSERVATIONS, needed / LARGEST_ESTIMATED + 1):
        raise InputError(
            "too-few-observations",
            Message(
                "Too few observations: only {count} periods have every observable and its {lags} "
                "lag(s). Use a longer sample, or lower `lags`.",
                count=len(rows),
                lags=spec.lags,
            ),
        )
    refuse_stale(panel, base.evidence.variables, panel.last_complete(spec.lags))
    least = needed / len(rows)
    for field, weights in (("lambda", [spec.weight]), ("lambda_grid", spec.lambda_grid or [])):
        if any(weight is not None and weight < least for weight in weights):
            raise InputError(
                "bad-spec",
                Message(
                    "For the prior to be proper, lambda must be at least {least:.3f}: (k + n)/T = "
                    "({regressors} + {size})/{count} with {lags} lag(s).",
                    least=least,
                    regressors=needed - size,
                    size=size,
                    count=len(rows),
                    lags=spec.lags,
                ),
                field,
            )
    if spec.lambda_grid is None:
        spec = spec.model_copy(update={"lambda_grid": [x for x in _GRID if x >= least]})
    note = Check.ok(
        "sample",
        Message(
            "Estimated on {count} periods: {periods}.",
            count=len(rows),
            periods=spans(panel.periods(rows)),
        ),
    )
    variables, expected = base.evidence.variables, spec.sample.bounds(panel.first.frequency)[0]
    if not start_was_given and all(x.history.first != expected for x in variables):
        expected = None  # No series reaches back to the country's usual start.
    gaps = map(base.evidence.with_headlines, missing_values(variables, panel, spec.lags))
    checks = (*base.checks, note, *late_start(variables, panel, expected), *gaps)
    shared: dict[str, Any] = {**vars(base), "spec": spec, "checks": checks}
    return DsgeVarProblem(**shared, panel=panel, least_weight=least)
