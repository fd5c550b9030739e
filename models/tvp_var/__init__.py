"""The `tvp-var` engine: a structural VAR whose coefficients, relations and volatilities drift."""

from models.engine import Engine, Forecaster
from models.tvp_var.chains import stages
from models.tvp_var.estimation import estimate
from models.tvp_var.problem import prepare
from models.tvp_var.report import accept, baseline, report, variables
from models.tvp_var.spec import TvpVarSpec

ENGINE = Engine(
    title="Time-varying structural VAR with stochastic volatility",
    spec=TvpVarSpec,
    prepare=lambda spec, data, _: prepare(spec, data),
    stages=stages,
    estimate=estimate,
    accept=accept,
    report=report,
    report_fields=frozenset(["sample", "seed", "horizon", "draws"]),
    is_long=lambda _: True,
    forecaster=Forecaster(variables, baseline, {"irf_horizon": 0, "sweeps": 2000, "burn": 1000}),
)
