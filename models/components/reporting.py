"""What the results of unobserved-components engines have in common."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from models.arrays import Floats
from models.data.meaning import Concept, Meaning, Measure, Unit
from models.results import Band, band_name

# A reading's side, the suffix of its series, and what that adds to the label.
SIDES = ((1, "", ""), (0, ".filtered", ", one-sided"))
SOURCES = "parameters and filter"

OUTPUT_GAP = Meaning(Concept.OUTPUT_GAP, Measure.LEVEL, Unit.PERCENT)
# One rate less another. It has no concept, so that it is never taken for either of them.
RATE_GAP = Meaning(None, Measure.DIFFERENCE, Unit.PERCENTAGE_POINTS)


def in_percent(concept: Concept | None) -> Meaning:
    """The meaning of a rate, such as r* or the NAIRU."""
    return Meaning(concept, Measure.LEVEL, Unit.PERCENT)


def normal_bands(means: Floats, variances: Floats, coverage: Sequence[float]) -> dict[str, Band]:
    bands = {}
    for level in coverage:
        reach = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variances)
        bands[band_name(level)] = Band(
            lower=(means - reach).tolist(), upper=(means + reach).tolist()
        )
    return bands
