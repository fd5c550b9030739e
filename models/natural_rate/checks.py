"""Judges a natural-rate result, and tells the board in one plain check how far to trust it."""

from collections.abc import Iterator, Sequence

import numpy as np

from models.arrays import Floats
from models.components.searched import unfinished_checks
from models.data.meaning import Unit, quantity
from models.messages import Message
from models.results import Check

RSTAR_SERIES = ("rstar", "z", "rate_gap", "taylor_rate", "policy_stance")
"""r*, and the results that are worked out from it."""
_DECADE = 40
# In per cent. A gap that averages more than this for a decade is no business cycle.
_LASTING_GAP = 3.0


def lasting_gap_checks(gap: Floats) -> Iterator[Check]:
    """Nothing holds the gap near zero if the Phillips curve is flat and the cycle never fades."""
    mean = float(np.nanmean(gap[-_DECADE:]))
    if abs(mean) > _LASTING_GAP:
        message = Message(
            "The output gap averages {mean} over the last ten years, so the model has taken a "
            "change in trend for a cycle. Trend growth and r* are off with it.",
            mean=quantity(mean, Unit.PERCENT),
        )
        advice = Message(
            "Mask extreme quarters, such as a pandemic's, with `outliers`. Or fix a larger "
            "lambda_g in `parameters`, or try another `model`."
        )
        series = ("output_gap", "potential_output", "trend_growth", *RSTAR_SERIES)
        yield Check.warning("lasting_gap", message, advice, series=series)


def board_checks(checks: Sequence[Check]) -> Iterator[Check]:
    """The gravest of the analysts' doubts about r*, in plain words."""
    doubts = {(check.name, check.status) for check in checks}
    if ("is_slope", "failed") in doubts:
        message = Message(
            "These data show no effect of interest rates on output, so the natural rate of "
            "interest cannot be estimated from them."
        )
        advice = Message("Do not use this estimate.")
        yield Check.failed(
            "uncertain_rstar", message, advice, series=RSTAR_SERIES, audience="board"
        )
        return
    if unfinished := list(unfinished_checks(checks)):
        yield from unfinished
        return
    reasons = {
        "lasting_gap": Message(
            "The natural rate of interest is doubtful: its model has output far from potential "
            "for ten years on end, which is hard to believe."
        ),
        "not_settled": Message(
            "The natural rate of interest is poorly pinned down: the estimate changes a good deal "
            "with the way it is worked out."
        ),
        "is_slope": Message(
            "The natural rate of interest is poorly pinned down: the data show only a weak link "
            "between interest rates and output."
        ),
    }
    if found := [message for name, message in reasons.items() if (name, "warning") in doubts]:
        advice = Message("Take it as a rough guide, and do not judge policy by it alone.")
        yield Check.warning(
            "uncertain_rstar", found[0], advice, series=RSTAR_SERIES, audience="board"
        )
