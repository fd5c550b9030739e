"""Adds a forecast to what the estimation found."""

from models.arrays import Bundle, Floats
from models.autoregression.edge import edge_notes, unmasked
from models.data.periods import Period
from models.engine import Work
from models.errors import InputError, listing
from models.forecasting.reporting import Presentation, forecast_series
from models.inputs import Variable
from models.messages import Message
from models.results import Check, Findings, ResultSeries, Span, band_name
from models.tvp_var.forecast import estimate_age, forecast_draws
from models.tvp_var.problem import TvpVarProblem

# Both edges of a band with no coverage are the median.
_MEDIAN = 0.0


def accept(problem: TvpVarProblem, fit: Bundle) -> None:
    last = Period.parse(fit.facts["last"])
    names = tuple(fit.facts["variables"])
    if (names, last.frequency) != (problem.panel.names, problem.spec.frequency):
        message = Message(
            "The estimate is of {names}, {frequency}.",
            names=listing(names, 20),
            frequency=last.frequency,
        )
        raise InputError("fit-mismatch", message, "series")
    if estimate_age(problem, fit) < 0:
        raise InputError(
            "fit-mismatch",
            Message(
                "The estimate holds the parameters of {last}, and these data are not complete to "
                "then. A forecast from an earlier date needs a new estimate.",
                last=last,
            ),
            "sample",
        )


def variables(problem: TvpVarProblem) -> list[Variable]:
    return [unmasked(variable, problem.panel) for variable in problem.variables]


def baseline(problem: TvpVarProblem, fit: Bundle, work: Work) -> tuple[Floats, Period]:
    paths, first = forecast_draws(problem, fit, work)
    return paths.baseline, first


def report(problem: TvpVarProblem, fit: Bundle, work: Work) -> Findings:
    spec, panel = problem.spec, problem.panel
    estimated = Findings.model_validate(fit.facts["findings"])
    paths, first = forecast_draws(problem, fit, work)
    shown = Presentation(first, panel.last, [_MEDIAN, *spec.bands], parameters_drawn=True)
    forecasts = forecast_series(variables(problem), paths, shown)
    row, age = first - panel.first - 1, estimate_age(problem, fit)
    checks = [*estimated.checks, *problem.checks, *edge_notes(panel, problem.variables, row)]
    if age and str(problem.last) != fit.facts["last"]:
        message = Message(
            "The parameters are known to {last}. They drift for the {age} period(s) since without "
            "learning from them, so a change in volatility is missed.",
            last=fit.facts["last"],
            age=age,
        )
        checks.append(
            Check.warning("old_estimate", message, Message("Estimate again, without `base`."))
        )
    series = {name: _with_medians(item) for name, item in forecasts.items()} | estimated.series
    sample = Span(first=str(panel.first), last=str(panel.last))
    return estimated.model_copy(update={"sample": sample, "series": series, "checks": checks})


def _with_medians(series: ResultSeries) -> ResultSeries:
    """The growth of the median path is not the median of the paths' growth."""
    bands = dict(series.bands)
    if (median := bands.pop(band_name(_MEDIAN), None)) is None:
        return series
    sources = "parameters, their future drift and shocks" if bands else None
    return series.model_copy(
        update={"values": median.lower, "bands": bands, "uncertainty": sources}
    )
