"""Requests that could give a plausible wrong number: each gets the right one, or says why not."""

import numpy as np
import pytest

from tests.support.data import dataset, numbers

FLAT = np.ones(12)
KEYNES = "C = 20 + 0.6*Y\n@IDENTITY Y = C + G"
ECONOMY = dataset(C=80 * FLAT[:4], Y=100 * FLAT[:4], G=20 * FLAT)


def change(variable, kind, value, **more):
    return {"variable": variable, "kind": kind, "value": value, **more}


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-14])
def test_a_target_is_met_whatever_the_tolerance(solve, tolerance):
    target = change("Y", "target", 100.5, instrument="G")
    result = solve(KEYNES, ECONOMY, solve={"tolerance": tolerance}, changes=[target])
    assert numbers(result, "Y") == pytest.approx(100.5)
    assert numbers(result, "G") == pytest.approx(20.2)
