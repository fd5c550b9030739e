"""Reads the blocks estimated_params, estimated_params_init and estimated_params_bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from models.dsge.formulas import Formula
from models.dsge.modfile import Estimated, ModFile, natural_bounds
from models.dsge.statements import Statement
from models.errors import suggest
from models.messages import Message, joined
from models.sampling import priors
from models.sampling.priors import Prior

_FAMILIES = {
    "beta_pdf": priors.beta,
    "gamma_pdf": priors.gamma,
    "normal_pdf": priors.normal,
    "uniform_pdf": priors.uniform,
    "inv_gamma_pdf": priors.inverse_gamma_1,
    "inv_gamma1_pdf": priors.inverse_gamma_1,
    "inv_gamma2_pdf": priors.inverse_gamma_2,
    "weibull_pdf": priors.weibull,
}
_FORMS = Message("Write NAME[, START[, LOWER, UPPER]][, PRIOR, MEAN, SD[, FROM, TO[, SCALE]]].")


def read_block(file: ModFile, block: str, body: Sequence[Statement], use_calibration: bool) -> None:
    known = file.values({})
    if use_calibration:
        for name, item in file.estimated.items():
            if (
                item.initial is None
                and item.prior.lower <= known.get(name, math.nan) <= item.prior.upper
            ):
                file.estimated[name] = replace(item, initial=known[name])
    for statement in body:
        name, fields = _subject(file, statement)
        if block == "estimated_params" and name in file.estimated:
            raise statement.fault(Message("{name} is estimated twice.", name=name))
        if block != "estimated_params" and name not in file.estimated:
            raise statement.fault(Message("{name} is not in estimated_params.", name=name))
        try:
            if block == "estimated_params":
                item = _estimated(name, fields, known, statement)
            else:
                item = _amended(file.estimated[name], block, _numbers(fields, known), statement)
        except ValueError as error:
            raise statement.fault(joined(": ", [name, *error.args[:1]])) from None
        except ArithmeticError:
            message = Message("{name}: The prior is too narrow or too wide.", name=name)
            raise statement.fault(message) from None
        file.estimated[name] = item


def _subject(file: ModFile, statement: Statement) -> tuple[str, list[Statement]]:
    first, *fields = statement.split(",")
    word = first.word.lower()
    if word == "stderr" and first.after_word().text:
        return file.stderr(first.after_word()), fields
    if word == "corr" and first.after_word().text and fields:
        return file.pair("corr", first.after_word(), fields[0]), fields[1:]
    if word == "dsge_prior_weight":
        advice = Message("The dsge-var engine takes `lambda` from the spec.")
        raise first.unsupported(first.word, advice)
    if first.text not in file.parameters:
        hint = Message("For a shock, write 'stderr NAME'.") if first.text in file.shocks else ""
        hint = hint or suggest(first.text, file.parameters)
        message = Message("No parameter is named '{name}'. {hint}", name=first.text, hint=hint)
        raise first.fault(message)
    return first.text, fields


def _numbers(fields: Sequence[Statement], known: Mapping[str, float]) -> list[float]:
    """NaN where a field is empty."""
    words = {"": math.nan, "nan": math.nan, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
    return [
        words[text] if (text := x.text.lower()) in words else Formula.of(x).number(known)
        for x in fields
    ]


def _estimated(
    name: str, fields: Sequence[Statement], known: Mapping[str, float], statement: Statement
) -> Estimated:
    at = next((i for i, x in enumerate(fields) if x.text.lower().endswith("_pdf")), len(fields))
    before, after = _numbers(fields[:at], known), _numbers(fields[at + 1 :], known)
    if len(before) not in (0, 1, 3) or (at < len(fields) and not 2 <= len(after) <= 5):
        raise statement.fault(_FORMS)
    initial, lower, upper = [*before, math.nan, math.nan, math.nan][:3]
    if at < len(fields):
        family = fields[at].text.lower()
        if family not in _FAMILIES:
            what = Message("The prior {family}", family=fields[at].text)
            raise fields[at].unsupported(what, suggest(family, _FAMILIES))
        prior: Prior = _FAMILIES[family](*[*after, math.nan, math.nan][:4])
    else:
        prior = priors.flat()
    uncut, start = prior.within(*natural_bounds(name)), None if math.isnan(initial) else initial
    return _checked(Estimated(uncut.within(lower, upper), uncut, start, statement))


def _amended(item: Estimated, block: str, numbers: list[float], statement: Statement) -> Estimated:
    if block == "estimated_params_init" and len(numbers) == 1:
        return _checked(replace(item, initial=numbers[0]))
    if block == "estimated_params_bounds" and len(numbers) == 2:
        return _checked(replace(item, prior=item.uncut.within(*numbers)))
    if block == "estimated_params_init":
        raise statement.fault(Message("Write NAME, START."))
    raise statement.fault(Message("Write NAME, LOWER, UPPER."))


def _checked(item: Estimated) -> Estimated:
    prior = item.prior
    if not all(map(math.isfinite, (prior.constant, prior.a, prior.b, prior.rate))):
        raise OverflowError
    if item.initial is not None and not prior.lower <= item.initial <= prior.upper:
        message = Message(
            "The start, {start:g}, is outside {lower:g} to {upper:g}.",
            start=item.initial,
            lower=prior.lower,
            upper=prior.upper,
        )
        raise ValueError(message)
    return item
