"""The `potential-output` engine: the four methods of Liou (2002)."""

from models.engine import Engine, Reviser
from models.potential_output.estimation import estimate
from models.potential_output.problem import prepare
from models.potential_output.report import accept, report
from models.potential_output.spec import PotentialOutputSpec

ENGINE = Engine(
    title="Potential output, the output gap and the NAIRU",
    spec=PotentialOutputSpec,
    prepare=lambda spec, data, _: prepare(spec, data),
    estimate=estimate,
    accept=accept,
    report=report,
    report_fields=frozenset(["sample", "seed", "draws", "bands"]),
    is_long=lambda _: True,
    reviser=Reviser(r"gap\.(?!min|max)[^.]+|nairu"),
)
