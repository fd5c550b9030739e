"""The `dsge-var` engine: a VAR whose prior is a DSGE model (Del Negro and Schorfheide 2004)."""

from models.dsge import LIBRARY
from models.dsge.estimation import accept
from models.dsge.presentation import variables
from models.dsge.spec import REPORT_FIELDS
from models.dsge_var.estimation import estimate, stages
from models.dsge_var.problem import DsgeVarSpec, prepare
from models.dsge_var.report import baseline, report
from models.engine import FORECAST_REVISER, Engine, Forecaster

ENGINE = Engine(
    title="A VAR with a DSGE model as its prior",
    spec=DsgeVarSpec,
    prepare=prepare,
    stages=stages,
    estimate=estimate,
    accept=accept,
    report=report,
    report_fields=REPORT_FIELDS,
    is_long=lambda problem: bool(problem.calibration.priors),
    library=LIBRARY,
    older_check_name="unusual_forecast",
    forecaster=Forecaster(variables, baseline, {"starts": 6, "lambda_grid": [], "irf_horizon": 0}),
    reviser=FORECAST_REVISER,
)
