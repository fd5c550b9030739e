"""The `natural-rate` engine: r* by the models of Chen and of Holston, Laubach and Williams."""

from models.engine import Engine, Reviser
from models.natural_rate.estimation import estimate
from models.natural_rate.problem import prepare
from models.natural_rate.report import accept, report
from models.natural_rate.spec import NaturalRateSpec

ENGINE = Engine(
    title="The natural rate of interest",
    spec=NaturalRateSpec,
    prepare=lambda spec, data, _: prepare(spec, data),
    estimate=estimate,
    accept=accept,
    report=report,
    report_fields=frozenset(["sample", "seed", "draws", "bands", "taylor"]),
    is_long=lambda _: True,
    reviser=Reviser(
        r"(rstar|trend_growth|output_gap)(\.filtered)?",
        reads_ahead=lambda spec: spec["timing"] == "thesis",
    ),
)
