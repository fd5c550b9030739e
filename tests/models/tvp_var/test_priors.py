"""The training sample, the priors built on it, and patterns of zeros."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from models.errors import InputError
from models.tvp_var.identification import Pattern, identification_checks
from models.tvp_var.priors import Training, WalkPrior
from tests.support.data import abc, simulate_var

THESIS = {"b": ["a"], "c": ["a", "b"], "d": ["e"], "e": ["a", "b", "d"]}
Y = simulate_var(0, periods=70)


def covariance_of(pattern, relations, log_variances):
    impact = np.linalg.inv(pattern.matrix(relations)) * np.exp(log_variances / 2)
    return impact @ impact.T


def first_covariance(prior):
    return prior.first_root @ prior.first_root.T


def test_chens_prior_is_built_on_least_squares(job):
    from statsmodels.tsa.api import VAR

    fit = VAR(Y[:42]).fit(2)
    v = np.kron(fit.sigma_u_mle, np.linalg.inv(fit.endog_lagged.T @ fit.endog_lagged))
    root = np.linalg.cholesky(fit.sigma_u_mle)
    alpha = np.linalg.inv(root / np.diag(root))[np.tril_indices(3, -1)]
    expected = [
        (fit.params.T.ravel(), 4 * v, 1e-4 * v, 22, 1),
        (alpha, np.diag(abs(alpha)), 0.01 * np.diag(abs(alpha)), 4, 1),
        (2 * np.log(np.diag(root)), 10 * np.eye(3), np.eye(3), 2, 3),
    ]
    problem = job(abc(Y)).problem
    assert str(problem.first) == "2010Q3"
    np.testing.assert_array_equal(problem.model.y, Y[42:])
    for prior, (*arrays, groups) in zip(problem.model.priors, expected, strict=True):
        ours = prior.mean, first_covariance(prior), prior.scale, prior.degrees
        for found, wanted in zip(ours, arrays, strict=True):
            np.testing.assert_allclose(found, wanted, rtol=1e-8, atol=1e-14)
        assert len(set(prior.groups)) == groups


def test_primiceris_prior_and_changes_to_it(job):
    beta, alpha, h = job(abc(Y), prior="primiceri").problem.model.priors
    np.testing.assert_allclose(beta.scale, 1e-4 * 40 * first_covariance(beta) / 4, atol=1e-15)
    np.testing.assert_allclose(alpha.scale, 0.01 * first_covariance(alpha) / 4 * [2, 3, 3])
    np.testing.assert_allclose(h.scale, 4e-4 * np.eye(3))
    assert (beta.degrees[0], alpha.degrees.tolist(), h.degrees[0]) == (40, [2, 3, 3], 4)
    assert h.linked.all()

    scales = {"volatility": {"variance": 9.0, "drift": 0.5, "degrees": 8.0}}
    changed = job(abc(Y), prior="primiceri", scales=scales).problem.model.priors[2]
    np.testing.assert_allclose([changed.first_root, changed.scale], [3 * np.eye(3), 2 * np.eye(3)])
    assert changed.degrees.tolist() == [8, 8, 8]


def test_the_relations_covariance_is_that_of_inverse_wishart_draws():
    x = np.column_stack([np.ones(40), Y[:40]])
    training = Training.of(Y[1:41], x, Pattern.of("abc", None))
    omega = covariance_of(Pattern.of("abc", None), training.relations, training.log_variances)
    roots = np.linalg.cholesky(stats.invwishart(40, 40 * omega).rvs(40_000, 0))
    inverses = np.linalg.inv(roots / np.diagonal(roots, axis1=1, axis2=2)[:, None])
    simulated = np.cov(inverses[:, *np.tril_indices(3, -1)].T)
    np.testing.assert_allclose(training.relation_covariance, simulated, rtol=0.025, atol=6e-4)


def test_covariances_are_drawn_from_the_inverse_wishart_of_each_group():
    rng = np.random.default_rng(0)
    steps, groups = rng.standard_normal((6, 3)) @ np.tri(3), np.array([0, 1, 1])
    prior = WalkPrior(np.zeros(3), np.eye(3), np.eye(3), np.array([2.0, 3.0, 3.0]), groups)
    roots = np.array([prior.draw_root(steps, rng) for _ in range(4000)])
    assert not np.triu(roots, 1).any()
    assert not roots[:, 1:, 0].any()
    scale, drawn = np.eye(3) + steps.T @ steps, roots @ roots.mT
    assert stats.kstest(drawn[:, 0, 0], stats.invgamma(4, scale=scale[0, 0] / 2).cdf).pvalue > 0.01
    theirs = stats.invwishart(9, scale[1:, 1:]).rvs(4000, 1)
    assert stats.ks_2samp(drawn[:, 1:, 1:], theirs).pvalue.min() > 0.003


@pytest.mark.parametrize("given_pattern", [None, {"a": ["c", "e"], "d": ["a"]}, THESIS])
@pytest.mark.parametrize("seed", range(4))
def test_the_fit_recovers_the_structure_behind_a_covariance(given_pattern, seed):
    rng, pattern = np.random.default_rng(seed), Pattern.of("abcde", given_pattern)
    relations, log_variances = rng.uniform(-2, 2, len(pattern.rows)), rng.standard_normal(5)
    found = pattern.fit(covariance_of(pattern, relations, log_variances))
    np.testing.assert_allclose(np.concatenate(found), [*relations, *log_variances], atol=1e-4)


@given(st.integers(0, 999))
def test_the_information_matches_finite_differences(seed):
    pattern = Pattern.of("abcde", THESIS)
    point = np.random.default_rng(seed).uniform(-0.8, 0.8, 12)

    def omega(theta):
        return covariance_of(pattern, theta[:7], theta[7:])

    slopes = [(omega(point + d) - omega(point - d)) / 2e-6 for d in 1e-6 * np.eye(12)]
    scaled = np.linalg.solve(omega(point), slopes)
    expected = np.einsum("aij,bji->ab", scaled, scaled) / 2
    np.testing.assert_allclose(pattern.information(point[:7], point[7:]), expected, atol=1e-5)


def test_of_all_exactly_identified_patterns_of_three_variables_the_known_ones_pass():
    """Exact identification needs equations with 2, 1 and 0 zeros (Rubio-Ramírez et al. 2010)."""
    passed = 0
    for entries in product([False, True], repeat=6):
        free = np.zeros((3, 3), dtype=bool)
        free[~np.eye(3, dtype=bool)] = entries
        if free.sum() >= 3:
            if sorted(free.sum(axis=1)) == [0, 1, 2]:
                passed += identification_checks(Pattern(free), "abc") == []
            else:
                with pytest.raises(InputError, match="not identified"):
                    identification_checks(Pattern(free), "abc")
    assert passed == 12


def test_the_thesis_pattern_is_identified_and_a_bare_loop_is_not():
    pattern = Pattern.of("abcde", THESIS)
    assert pattern.simultaneous.tolist() == [3, 4]
    assert identification_checks(pattern, "abcde") == []
    with pytest.raises(InputError, match="equations of d and e can be mixed"):
        identification_checks(Pattern.of("abcde", {"d": ["a", "e"], "e": ["a", "d"]}), "abcde")
    ring = Pattern.of("abcd", {"a": ["b"], "b": ["c"], "c": ["a"]})
    assert [check.status for check in identification_checks(ring, "abcd")] == ["warning"]
