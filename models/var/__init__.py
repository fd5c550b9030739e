"""The `var` engine: classical and Minnesota vector autoregressions."""

from models.engine import Engine
from models.var.estimation import estimate
from models.var.problem import is_long, prepare
from models.var.report import report
from models.var.spec import VarSpec

ENGINE = Engine(
    title="Vector autoregression, classical or with a Minnesota prior",
    spec=VarSpec,
    prepare=prepare,
    estimate=estimate,
    report=report,
    is_long=is_long,
)
