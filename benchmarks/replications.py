"""Our figures beside the papers'."""

import numpy as np

from benchmarks import papers
from models.components.estimate import Z_90
from models.results import Result


def _mean_se(result: Result, name: str) -> float:
    series = result.series[name]
    reach = np.array(series.bands["90"].upper, float) - np.array(series.values, float)
    return float(np.nanmean(reach) / Z_90)


def _rounded(figures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.3g}" for name, value in figures.items())


def main() -> None:
    reference = papers.uc_reference()
    for case, known in reference["hlw"].items():
        result = papers.hlw(case, draws=5000).run()[1]
        print(f"  HLW {case}: largest misses: {_rounded(papers.hlw_misses(case, result))}")
        if "published" in known:
            ours = {n: _mean_se(result, n) for n in ("rstar", "trend_growth", "potential_output")}
            theirs = known["published"]["se_sample_average"]
            print(f"    mean s.e. {_rounded(ours)}; theirs {_rounded(theirs)}")

    for model in ("open", "closed"):
        result = papers.chen(model).run()[1]
        print(f"  Chen {model}: log-likelihood {result.statistics['log_likelihood']:.2f}")
        for name, printed in reference["fixed"][f"chen_{model}"]["params"].items():
            found = result.parameters[name]
            reach = Z_90 * (found.se or 0)
            print(f"    {name}: {found.estimate:.3f} ± {reach:.2f}; printed {printed}")
        errors = {name: _mean_se(result, name) for name in ("output_gap", "trend_growth", "rstar")}
        free = papers.chen(model, parameters={}, draws=0).run()[1].statistics
        print(f"    mean s.e. {_rounded(errors)}")
        print(f"    estimated afresh: λ_g {free['lambda_g']:.3f}, λ_z {free['lambda_z']:.3f}")

    for title, fixed in (("printed", papers.liou_parameters()), ("estimated", {"system.mu": 0.0})):
        result = papers.liou(parameters=fixed).run()[1]
        print(f"  Liou, {title} parameters: largest misses: {_rounded(papers.liou_misses(result))}")
