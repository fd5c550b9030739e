"""The warning of a mean that the model cannot reach must not be set off by chance."""

import numpy as np
import pytest

from tests.support.data import checks, dataset
from tests.support.dsge import run

AR1 = """
var p; varexo e; parameters rho; rho = 0.5;
model(linear); p = 2*(1 - rho) + rho*p(-1) + e; end;
shocks; var e; stderr 1; end;
varobs p;
"""


def is_warned(seed, rho, shift=0.0):
    values = np.random.default_rng(seed).standard_normal(200)
    for t in range(1, len(values)):
        values[t] += rho * values[t - 1]
    data = dataset(p=2 + shift + values[100:])
    result = run(AR1, data, parameters={"rho": rho}, irf_horizon=0)
    return checks(result, "means")[-1].status == "warning"


@pytest.mark.parametrize("rho", [0.0, 0.6, 0.9])
def test_data_from_the_model_pass_and_shifted_data_do_not(rho):
    assert not any(is_warned(seed, rho) for seed in range(10))
    assert all(is_warned(seed, rho, shift=1.5 / (1 - rho)) for seed in range(3))
