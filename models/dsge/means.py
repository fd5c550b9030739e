"""Whether the data's means are ones that the model can have."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.data.meaning import quantity
from models.dsge.economy import Solved
from models.dsge.likelihood import Observations
from models.dsge.problem import Evidence
from models.messages import Message
from models.results import Check

# A mean is out of the model's reach when it is this many standard errors from the steady state,
# and also this many of the series' standard deviations.
STANDARD_ERRORS, STANDARD_DEVIATIONS = 4, 0.5


def mismatched_means(evidence: Evidence, solved: Solved, data: Observations) -> Iterator[Check]:
    """Warns of each observable that is left with a mean far from its steady state."""
    if data.means is not None:
        return
    for variable, values, steady in zip(
        evidence.variables, data.values.T, data.centre(solved), strict=True
    ):
        known = values[~np.isnan(values)]
        allowed = max(STANDARD_ERRORS * _error_of_mean(known), STANDARD_DEVIATIONS * known.std())
        if abs(known.mean() - steady) > allowed:
            message = Message(
                "{name} averages {mean}, but its steady state in the model is {steady}. The "
                "estimates bend to explain the difference, and the forecast is drawn to the "
                "steady state.",
                name=variable.name,
                mean=quantity(float(known.mean()), variable.meaning.unit),
                steady=quantity(round(float(steady), 10) + 0.0, variable.meaning.unit),
            )
            advice = Message("Set `demean`, or give this observable a constant in the model.")
            warning = Check.warning("means", message, advice, series=[variable.name])
            yield evidence.with_headlines(warning)


def _error_of_mean(values: Floats) -> float:
    """The standard error s·√((1 + r)/(1 − r)/n) of the mean of an AR(1).

    r is the data's own, with Kendall's (1954) correction for its bias. The model's would not do,
    since an estimate explains a wrong mean by making the series very persistent.
    """
    centred, count = values - values.mean(), len(values)
    r = centred[1:] @ centred[:-1] / (centred @ centred)
    r = float(np.clip(r + (1 + 3 * r) / count, 0, 0.999))
    return float(centred.std() * np.sqrt((1 + r) / (1 - r) / count))
