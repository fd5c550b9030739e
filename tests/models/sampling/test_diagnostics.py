import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from models.errors import NumericalError
from models.sampling import chain_statistics as statistics
from models.sampling.diagnostics import convergence, effective_size, gelman_rubin

HERE = Path(__file__).parent
NAMES = ["fast", "slow", "transient"]
CODA = json.loads((HERE / "coda.json").read_text())
CHAINS = np.loadtxt(HERE / "simulated_chains.csv", delimiter=",", skiprows=1)[:, 2:].reshape(
    2, -1, 3
)


def assert_close(ours, theirs):
    np.testing.assert_allclose(ours, np.array(theirs, dtype=float), rtol=1e-8, atol=0)


def by_chain(pick):
    return [[pick(CODA[chain][name]) for name in NAMES] for chain in ("chain_1", "chain_2")]


def autoregressive(seed, shape, rho=0.0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(shape), axis=1)


def judge(chains):
    names = [f"p{i}" for i in range(chains.shape[2])]
    return convergence(chains, names, ["all"] * len(names), "Run longer.")


@pytest.mark.parametrize(
    ("function", "key"),
    [
        (statistics.inefficiency, "inefficiency_ar"),
        (statistics.bartlett_inefficiency, "inefficiency_bartlett_100"),
        (statistics.autocorrelation, "autocorr_lag20"),
        (statistics.geweke, "geweke_z"),
    ],
)
def test_each_chains_statistics_match_coda(function, key):
    assert_close(function(CHAINS), by_chain(lambda case: case[key]))


def test_pooled_statistics_match_coda():
    assert_close(effective_size(CHAINS), [*CODA["effective_size_both_chains"].values()])
    assert_close(gelman_rubin(CHAINS), [*CODA["gelman_all_draws"]["psrf"].values()])
    halved = CODA["gelman_second_half_coda_default"]["psrf"]
    assert_close(gelman_rubin(CHAINS[:, 500:]), [*halved.values()])


def test_heidelberger_welch_matches_coda():
    found = statistics.heidelberger_welch(CHAINS)
    pairs = {
        "p_value": found.p_value,
        "start": found.dropped + 1,
        "mean": found.mean,
        "halfwidth": found.half_width,
    }
    for key, ours in pairs.items():
        assert_close(ours, by_chain(lambda case, key=key: case["heidel"][key]))
    assert found.passed.tolist() == by_chain(lambda case: case["heidel"]["stationary"])
    precise = by_chain(lambda case: bool(case["heidel"]["halfwidth_passed"]))
    assert found.is_precise.tolist() == precise


def test_heidelberger_welch_fails_a_chain_that_is_far_from_stationary():
    chains = autoregressive(0, (1, 1000, 6))
    chains[:, :480] += np.array([3, 10, 30, 100, 1e3, 1e4])
    assert (statistics.heidelberger_welch(chains).p_value == 0).all()


def test_the_tables_and_the_verdict_on_codas_chains():
    found = convergence(CHAINS, NAMES, ["a", "b", "b"], "Run longer.")
    slow = found.by_parameter[1]
    assert (slow["parameter"], slow["block"]) == ("slow", "b")
    assert_close(
        [slow[key] for key in ("r_hat", "inefficiency", "geweke_z", "heidelberger_welch_p")],
        [1.00289185996, 2000 / 67.3200006201, -2.19423696089, 0.112356359264],
    )
    keys = ("block", "parameters", "gelman_rubin", "geweke", "heidelberger_welch")
    rates = [tuple(row[key] for key in keys) for row in found.by_block]
    assert rates == [("a", 1, 1, 1, 1), ("b", 2, 0.5, 0.25, 0.75)]
    check = found.check
    assert (check.name, check.status, check.advice) == ("convergence", "failed", "Run longer.")
    assert "transient (1.89)" in check.message
    assert "slow (67)" in check.message
    assert "fast" not in check.message


def test_inefficiency_and_test_sizes_are_those_of_theory():
    found = judge(autoregressive(1, (2, 4000, 200), 0.6))
    (block,) = found.by_block
    assert block["median_inefficiency"] == pytest.approx((1 + 0.6) / (1 - 0.6), rel=0.03)
    assert block["geweke"] == pytest.approx(0.95, abs=0.035)
    assert found.check.status == "ok"


def test_few_effective_draws_are_a_warning():
    check = judge(autoregressive(2, (2, 40, 1))).check
    assert check.status == "warning"
    assert "fewer than 100 effective draws" in check.message


@pytest.mark.parametrize("count", [1, 3])
def test_a_drift_that_all_chains_share_fails(count):
    chains = autoregressive(3, (count, 2000, 2))
    chains[..., 1] += np.linspace(0, 6, 2000)
    check = judge(chains).check
    assert check.status == "failed"
    assert "p1" in check.message
    assert "p0" not in check.message


def test_one_chain_has_no_gelman_rubin():
    chains = autoregressive(4, (1, 1000, 2))
    found = judge(chains)
    assert np.isnan(gelman_rubin(chains)).all()
    assert found.by_block[0]["gelman_rubin"] is None
    assert found.check.status == "ok"
    assert "only chain" in found.check.message


def test_constant_chains_fail_by_name():
    chains = autoregressive(5, (2, 300, 4))
    chains[..., 1] = 0.1
    chains[..., 2] = [[0.1], [0.7]]
    chains[0, :, 3] = 0.3
    assert effective_size(chains)[1:3].tolist() == [0, 0]
    np.testing.assert_equal(gelman_rubin(chains)[1:3], [np.nan, np.inf])
    check = judge(chains).check
    assert check.status == "failed"
    assert "never moved in p1, p2 and p3" in check.message


@given(st.integers(1, 3), st.integers(1, 45), st.integers(0, 99), st.booleans())
def test_short_and_sticky_chains_give_valid_tables_and_never_a_false_pass(
    count, draws, seed, is_sticky
):
    chains = autoregressive(seed, (count, draws, 2))
    found = judge(np.cumsum(chains > 1.5, axis=1).astype(float) if is_sticky else chains)
    json.dumps([found.by_parameter, found.by_block], allow_nan=False)
    if draws < 20 or is_sticky:
        assert found.check.status != "ok"


@pytest.mark.parametrize(("power", "shift"), [(-100, 0), (100, 0), (-6, 1e3), (3, -1e3)])
def test_units_do_not_matter(power, shift):
    moved = judge((CHAINS + shift) * 10.0**power).by_parameter
    for ours, theirs in zip(moved, judge(CHAINS).by_parameter, strict=True):
        np.testing.assert_allclose([*ours.values()][2:], [*theirs.values()][2:], 1e-6, 1e-9)


def test_draws_that_are_not_finite_are_refused():
    chains = autoregressive(6, (2, 50, 2))
    chains[1, 7, 1] = np.nan
    with pytest.raises(NumericalError, match="p1"):
        judge(chains)
