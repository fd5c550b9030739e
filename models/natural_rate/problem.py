"""Builds and checks a natural-rate model's data, before anything is queued."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.checks.trend_inputs import refuse_short, refuse_wrong_logs, screen
from models.components.parameters import Space, refuse_bad_values, refuse_outside
from models.components.unused import idle_fields, no_effect, shorter_than_asked, values_after
from models.country import profile_of
from models.data.periods import Frequency, Period
from models.data.series import Dataset, Series
from models.errors import InputError
from models.forecasting.outliers import Outlier, without_masked
from models.inputs import build_inputs, default_expressions, refuse_unknown_inputs
from models.messages import Message
from models.natural_rate import chen, hlw
from models.natural_rate.economy import Economy, Family
from models.natural_rate.spec import INPUTS, STANDARDS, NaturalRateSpec
from models.results import Check

FAMILIES = {
    "open": chen.OPEN,
    "closed": chen.CLOSED,
    "hlw2023": hlw.HLW_2023,
    "hlw2017": hlw.HLW_2017,
}
# The user's name for each of the declarations' data.
NAMES = {"y": "output", "pi": "inflation", "r": "real_rate", "q": "exchange_rate"}
_HISTORY = 6


@dataclass(frozen=True)
class NaturalRateProblem:
    spec: NaturalRateSpec
    economy: Economy
    inputs: dict[str, Series]
    """By the user's names, unmasked, with `real_rate` and `expected_inflation` worked out."""
    checks: tuple[Check, ...]

    @property
    def family(self) -> Family:
        return FAMILIES[self.spec.model]


def prepare(spec: NaturalRateSpec, data: Dataset) -> NaturalRateProblem:
    _refuse_inconsistent(spec)
    is_hlw = spec.model.startswith("hlw")
    prior = spec.prior or ("none" if is_hlw else "weak")
    spec = spec.model_copy(update={"series": _expressions(spec, data), "prior": prior})
    ahead = int(spec.timing == "thesis")
    built = build_inputs(
        spec.series, STANDARDS, data, spec.sample, Frequency.QUARTERLY, margin=(_HISTORY, ahead)
    )
    refuse_wrong_logs(built.variables, annual_inflation=True)
    given = {variable.name: variable.history for variable in built.variables}
    covid = given.pop("covid", None)
    inputs = given | _rates(spec, given)
    starts = _earliest_usable(inputs, is_hlw)
    first, last = _span(spec, inputs, max(starts.values()))
    spec = _with_pandemic_masked(spec, data, first, last)
    checks = [*built.checks, *screen(given, first, last), *_idle_settings(spec)]
    checks += _sample_checks(spec, data, given, starts, last)

    named = {short: inputs[name] for short, name in NAMES.items() if name in inputs}
    series, scale, notes = without_masked(named, spec.outliers, first, last)
    refuse_short(first, last, {NAMES[short]: values for short, values in series.items()})
    if is_hlw:
        series |= hlw.calendar(first, last) | {"covid": _covid(covid, first, last, checks)}
    economy, family = Economy(series, first, last, scale), FAMILIES[spec.model]
    refuse_outside(Space(family.unknowns(economy), spec.parameters, family.cycles))
    if spec.model == "hlw2023" and covid is None and economy.column("in_2020").any():
        message = Message(
            "No `covid` series was given, so the pandemic's restrictions do not lower potential "
            "output, as they do in the 2023 model."
        )
        advice = Message("Give a stringency index as `covid` in `series`.")
        checks.append(Check.warning("missing_values", message, advice, series=["output_gap"]))
    for name, trend in (("sigma_ystar", Message("trend growth")), ("sigma_ygap", "z")):
        if spec.parameters.get(name) == 0:
            message = Message(
                "With {name} at zero, {trend} is constant too, since its λ is a ratio to it.",
                name=name,
                trend=trend,
            )
            checks.append(
                Check.warning("pile_up", message, Message("Fix it at a small positive value."))
            )
    return NaturalRateProblem(spec, economy, inputs, (*checks, *notes))


def _with_pandemic_masked(
    spec: NaturalRateSpec, data: Dataset, first: Period, last: Period
) -> NaturalRateSpec:
    """If the profile names one and the sample runs past it. The 2023 model has its own terms."""
    pandemic = profile_of(data).pandemic
    if not pandemic or "outliers" in spec.model_fields_set or spec.model == "hlw2023":
        return spec
    begin, end = (Period.parse(label) for label in pandemic)
    if not first < begin <= end < last:
        return spec
    return spec.model_copy(update={"outliers": [Outlier(first=str(begin), last=str(end))]})


def _refuse_inconsistent(spec: NaturalRateSpec) -> None:
    refuse_unknown_inputs(spec.series, INPUTS)
    family = FAMILIES[spec.model]
    known = family.stages[-1].layout.parameters
    refuse_bad_values(spec.parameters, known, "parameters")
    searched = [name for name in known if not name.startswith("lambda_")]
    refuse_bad_values(spec.initial_values, searched, "initial_values")
    if spec.parameters.get(family.slope, -1) >= 0:
        message = Message("The IS slope must be negative: r* is identified through it alone.")
        raise InputError("bad-spec", message, f"parameters.{family.slope}")
    if family.rounds:
        for field in ("timing", "rounds"):
            if getattr(spec, field) != NaturalRateSpec.model_fields[field].default:
                raise InputError(
                    "bad-spec", Message("This has no effect on {model}.", model=spec.model), field
                )
    for name, model in (("exchange_rate", "open"), ("covid", "hlw2023")):
        if name in spec.series and spec.model != model:
            message = Message(
                "Only the model {reader} reads this, and the model is {model}.",
                reader=model,
                model=spec.model,
            )
            raise InputError("bad-spec", message, f"series.{name}")


def _expressions(spec: NaturalRateSpec, data: Dataset) -> dict[str, str]:
    """A real rate is used as given; only without one is it worked out from a nominal rate."""
    wanted = ["output", "inflation", *["exchange_rate"] * (spec.model == "open")]
    if "real_rate" in data.series and "nominal_rate" not in spec.series:
        wanted += ["real_rate", *["nominal_rate"] * ("nominal_rate" in data.series)]
    elif "real_rate" not in spec.series:
        wanted.append("nominal_rate")
    if spec.model == "hlw2023" and "covid" in data.series:
        wanted.append("covid")
    return default_expressions(wanted, STANDARDS, data) | spec.series


def _rates(spec: NaturalRateSpec, given: dict[str, Series]) -> dict[str, Series]:
    nominal, real = given.get("nominal_rate"), given.get("real_rate")
    if nominal is not None and real is not None:
        if spec.expectations != "average":
            message = Message(
                "This has no effect: the nominal and the real rate give expected inflation."
            )
            raise InputError("bad-spec", message, "expectations")
        return {"expected_inflation": nominal - real}
    inflation = given["inflation"].shifted(int(spec.timing == "thesis"))
    weight = spec.expectations_weight
    begun = max(series.first for series in given.values())
    within = inflation.cut(begun).cut(spec.sample.bounds(Frequency.QUARTERLY)[0])
    mean = float(np.nanmean(within.values)) if len(within) else np.nan
    expected = {
        "average": inflation.moving_average(4),
        "perfect-foresight": inflation.shifted(1),
        "forward": inflation.shifted(1) * weight + inflation * (1 - weight),
        "mean-reverting": inflation * (1 - weight) + weight * mean,
    }[spec.expectations]
    return {"expected_inflation": expected} | (
        {} if nominal is None else {"real_rate": nominal - expected}
    )


def _earliest_usable(inputs: dict[str, Series], is_hlw: bool) -> dict[str, Period]:
    """The first quarter in which each input has started, with HLW's lags."""
    lags = {"output": hlw.LAGS, "inflation": hlw.LAGS, "real_rate": 2} if is_hlw else {}
    return {
        name: inputs[name].first + lags.get(name, 0) for name in NAMES.values() if name in inputs
    }


def _span(
    spec: NaturalRateSpec, inputs: dict[str, Series], earliest: Period
) -> tuple[Period, Period]:
    """From when every input can be used, to the latest output or real rate."""
    asked_first, asked_last = spec.sample.bounds(Frequency.QUARTERLY)
    last = max(inputs["output"].last, inputs["real_rate"].last)
    return max(earliest, asked_first or earliest), min(last, asked_last or last)


def _sample_checks(
    spec: NaturalRateSpec,
    data: Dataset,
    given: dict[str, Series],
    starts: dict[str, Period],
    last: Period,
) -> Iterator[Check]:
    """Says which input decides where the sample starts, and what is left over at its end."""
    limiting = max(starts, key=starts.__getitem__)
    first = starts[limiting]
    if limiting not in given:
        limiting = max(("inflation", "nominal_rate"), key=lambda name: given[name].first)
    yield from shorter_than_asked(spec.sample, first, last, limiting)
    if not spec.sample.first and first - given["output"].first > _HISTORY:
        message = Message(
            "The sample starts in {first}, for want of earlier values of {name}. Output from "
            "{output_first} until then is left out.",
            first=first,
            name=limiting,
            output_first=given["output"].first,
        )
        usual = default_expressions(STANDARDS, STANDARDS, data).get(limiting, limiting)
        if spec.series[limiting] == usual:
            yield Check.ok("sample", message)
        else:
            advice = Message("To compare two choices of it, give both runs one `sample.first`.")
            yield Check.warning("sample", message, advice)
    # Chen's models explain next quarter's inflation, so they read it one quarter further.
    reads_ahead = () if FAMILIES[spec.model].rounds else ("inflation",)
    unread = {name: x.cut(last + 2) if name in reads_ahead else x for name, x in given.items()}
    yield from values_after(unread, last)


def _idle_settings(spec: NaturalRateSpec) -> Iterator[Check]:
    reasons = {}
    if spec.expectations in ("average", "perfect-foresight"):
        reasons["expectations_weight"] = Message(
            "only `forward` and `mean-reverting` expectations have a weight"
        )
    if spec.starts == 1:
        reasons["start_margin"] = Message("there is only one start")
    yield from idle_fields(spec, reasons)
    for name in spec.initial_values:
        if name in spec.parameters:
            yield no_effect(f"initial_values.{name}", Message("`parameters` fixes it"))
    if "real_rate" in spec.series and spec.expectations != "average":
        message = Message(
            "The real rate is used as given, so `expectations` changes only the Taylor rate."
        )
        advice = Message("To have it change r*, give `nominal_rate` in place of `real_rate`.")
        yield Check.warning("overridden", message, advice, series=["rstar"])


def _covid(covid: Series | None, first: Period, last: Period, checks: list[Check]) -> Series:
    """Zero wherever it is not given."""
    begin = first + -hlw.LAGS
    if covid is None:
        return Series(begin, np.zeros(last - begin + 1))
    values = Series(begin, covid.over(begin, last))
    missing = values.periods(np.isnan(values.values))
    if any(covid.cut(last=period).values[-1:].any() for period in missing):
        checks.append(
            Check.warning(
                "missing_values",
                Message(
                    "covid stops or has a gap while it is not zero, and is taken as zero there."
                ),
                Message("Extend it: the 2023 model lets it fall to zero over 2023 and 2024."),
            )
        )
    return Series(begin, np.nan_to_num(values.values))
