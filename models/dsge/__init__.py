"""The `dsge` engine: a Dynare .mod file, solved to first order and estimated."""

from importlib.resources import files
from typing import Any

from models.dsge.estimation import accept, estimate, stages
from models.dsge.model import build_model
from models.dsge.presentation import variables
from models.dsge.problem import prepare
from models.dsge.report import baseline, report
from models.dsge.spec import REPORT_FIELDS, DsgeSpec
from models.engine import FORECAST_REVISER, Engine, Forecaster, Library


def describe(source: str) -> list[dict[str, Any]]:
    file = build_model(source).file
    roles = {
        **dict.fromkeys(file.variables, "endogenous"),
        **dict.fromkeys(file.observed, "observable"),
        **dict.fromkeys(file.shocks, "shock"),
        **{x: "estimated" if x in file.estimated else "parameter" for x in file.parameters},
    }
    return [{"name": x, "role": role, "label": file.labels.get(x, "")} for x, role in roles.items()]


LIBRARY = Library("dsge", files(__name__) / "library", describe)

ENGINE = Engine(
    title="A Bayesian DSGE model, read from a Dynare .mod file",
    spec=DsgeSpec,
    prepare=prepare,
    stages=stages,
    estimate=estimate,
    accept=accept,
    report=report,
    report_fields=REPORT_FIELDS,
    is_long=lambda problem: bool(problem.calibration.priors),
    library=LIBRARY,
    older_check_name="unusual_forecast",
    forecaster=Forecaster(variables, baseline, {"starts": 6}),
    reviser=FORECAST_REVISER,
)
