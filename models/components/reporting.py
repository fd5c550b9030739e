"""What the results of unobserved-components engines have in common."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from models.arrays import Floats
from models.results import Band, band_name

# A reading's side, the suffix of its series, and what that adds to the label.
SIDES = ((1, "", ""), (0, ".filtered", ", one-sided"))
SOURCES = "parameters and filter"


def normal_bands(means: Floats, variances: Floats, coverage: Sequence[float]) -> dict[str, Band]:
    bands = {}
    for level in coverage:
        reach = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variances)
        bands[band_name(level)] = Band(
            lower=(means - reach).tolist(), upper=(means + reach).tolist()
        )
    return bands
