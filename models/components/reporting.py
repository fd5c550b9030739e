"""What the results of unobserved-components engines have in common."""

from collections.abc import Iterable, Sequence
from statistics import NormalDist

import numpy as np

from models.arrays import Floats
from models.data.meaning import Concept, Meaning, Measure, Unit
from models.results import Band, Check, band_name

# A reading's side, the suffix of its series, and what that adds to the label.
SIDES = ((1, "", ""), (0, ".filtered", ", one-sided"))
SOURCES = "parameters and filter"

OUTPUT_GAP = Meaning(Concept.OUTPUT_GAP, Measure.LEVEL, Unit.PERCENT)
# One rate less another. It has no concept, so that it is never taken for either of them.
RATE_GAP = Meaning(None, Measure.DIFFERENCE, Unit.PERCENTAGE_POINTS)


def in_percent(concept: Concept | None) -> Meaning:
    """The meaning of a rate, such as r* or the NAIRU."""
    return Meaning(concept, Measure.LEVEL, Unit.PERCENT)


def bearing_on(series: Sequence[str], checks: Iterable[Check]) -> list[Check]:
    """The checks, marked as being about these series."""
    return [check.model_copy(update={"series": list(series)}) for check in checks]


def rms_revision(means: Floats) -> float:
    """From the one-sided reading to the two-sided one. `means` is by side, then period."""
    return float(np.sqrt(np.nanmean(np.diff(means, axis=0) ** 2)))


def as_wide_as_revisions(means: Floats, variances: Floats) -> Floats:
    """The variances, raised where the model expects smaller revisions than it has had.

    Both arrays are by side (one-sided, two-sided), then period. A model expects a mean squared
    revision of P(t|t) - P(t|T), and any shortfall is added to the one-sided variances. Two-sided
    ones get the share of it that is still to come: none in mid-sample, and all at either end.
    """
    filtered, final = np.nanmedian(np.where(np.isnan(means), np.nan, variances), axis=1)
    expected = max(filtered - final, 1e-12)
    to_come = np.clip((variances - final) / expected, 0, 1)
    to_come[0] = to_come[1, -1] = 1
    return np.asarray(variances + to_come * max(rms_revision(means) ** 2 - expected, 0))


def normal_bands(means: Floats, variances: Floats, coverage: Sequence[float]) -> dict[str, Band]:
    bands = {}
    for level in coverage:
        reach = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variances)
        bands[band_name(level)] = Band(
            lower=(means - reach).tolist(), upper=(means + reach).tolist()
        )
    return bands
