"""The priors against SciPy's, and the samplers on posteriors that are known exactly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from models.arrays import Bundle
from models.engine import Work
from models.sampling import priors
from models.sampling.priors import Priors
from models.sampling.stages import Plan, outputs, stages
from models.sampling.summary import summarise
from models.sampling.target import Target

SAMPLERS = pytest.mark.parametrize("method", ["mcmc", "smc"])


def explore(target, method, starts=2, chains=2, sweeps=6000, burn=1000, particles=2000):
    plan, parts = Plan(method, starts, chains, sweeps, burn, particles), []
    work = Work(np.random.default_rng(0), lambda *_: None)
    for stage in stages(target, plan):
        made = [stage.run(part, parts, work) for part in range(stage.parts)]
        parts = [Bundle.from_bytes(part.to_bytes()) for part in made]
    return summarise(target, plan, *outputs(plan, parts)[:2], work)


def target_of(log_likelihood, start, **by_name):
    return Target(Priors(by_name), log_likelihood, [np.array(start, dtype=float)])


def check(summary, name):
    return next(check for check in summary.checks if check.name == name)


@pytest.mark.parametrize(
    "prior",
    [
        priors.beta(0.7, 0.1),
        priors.beta(0.2, 0.3, -1, 1),
        priors.gamma(2, 0.5, 1),
        priors.normal(-1, 2),
        priors.uniform(1, 0.5),
        priors.inverse_gamma_1(5, 2),
        priors.inverse_gamma_2(2, 0.5, 0.5),
        priors.weibull(3, 1),
    ],
    ids=lambda prior: prior.family,
)
def test_a_prior_has_its_mean_spread_and_quantiles(prior):
    one = Priors({"x": prior})

    def moment(power, upper=prior.upper):
        def weighted(x):
            return x**power * np.exp(one.log_densities(np.array([x]))[0])

        return integrate.quad(weighted, prior.lower, upper)[0]

    assert_allclose(
        [moment(0), moment(1), moment(2)], [1, prior.mean, prior.mean**2 + prior.sd**2], rtol=1e-6
    )
    assert moment(0, prior.quantile(0.3)) == pytest.approx(0.3)


def test_a_very_wide_inverse_gamma_is_dynares():
    prior = priors.inverse_gamma_1(0.001, 0.2)
    assert (-prior.a - 1, 2 * prior.rate) == pytest.approx(
        (2.000015915448, 6.366338185879e-7), rel=1e-9
    )


def test_points_map_to_values_and_back_with_the_right_slope():
    each = [
        priors.beta(0.7, 0.1),
        priors.gamma(2, 1),
        priors.normal(0, 3),
        priors.flat().within(-np.inf, 4),
    ]
    target = target_of(lambda _: 0.0, [0.5, 1, 1, 1], **dict(zip("abcd", each, strict=True)))
    points = np.random.default_rng(0).standard_normal((20, 4))
    assert_allclose(target.point(target.values(points)), points, atol=1e-9)
    slopes = (target.values(points + 1e-6) - target.values(points - 1e-6)) / 2e-6
    assert_allclose(target.log_slopes(points), np.log(np.abs(slopes)), atol=1e-6)


@SAMPLERS
def test_a_conjugate_posterior_and_its_marginal_likelihood_are_recovered(method):
    """Three successes in twenty; two events; and two correlated normal means."""
    noise, seen = np.array([[1, 0.9], [0.9, 1]]) / 4, np.array([1.0, -0.5])
    precision, scale = np.linalg.inv(noise), -np.log(2 * np.pi) - np.linalg.slogdet(noise)[1] / 2

    def log_likelihood(x):
        miss = seen - x[2:]
        counts = 3 * np.log(x[0]) + 17 * np.log1p(-x[0]) + 2 * np.log(x[1]) - x[1] - np.log(2)
        return counts + scale - miss @ precision @ miss / 2

    normal = priors.normal(0, 1)
    target = target_of(
        log_likelihood,
        [0.5, 1, 0, 0],
        p=priors.uniform(np.nan, np.nan, 0, 1),
        rate=priors.gamma(1, 1),
        a=normal,
        b=normal,
    )
    summary, covariance = explore(target, method), np.linalg.inv(precision + np.eye(2))
    means = covariance @ precision @ seen
    truths = [
        stats.beta(4, 18),
        stats.gamma(3, scale=0.5),
        *map(stats.norm, means, np.sqrt(np.diag(covariance))),
    ]
    for found, truth in zip(summary.parameters.values(), truths, strict=True):
        expected = [truth.mean(), truth.std(), *truth.ppf([0.05, 0.95])]
        assert_allclose(
            [found.estimate, found.se, found.lower, found.upper], expected, atol=0.15 * truth.std()
        )
    evidence = -np.log(21 * 1140 * 8) + stats.multivariate_normal(cov=noise + np.eye(2)).logpdf(
        seen
    )
    assert summary.statistics["log_marginal_likelihood"] == pytest.approx(evidence, abs=0.05)
    assert check(summary, "convergence").status == "ok"


@SAMPLERS
def test_two_modes_get_their_true_weights(method):
    """The taller mode is the lighter, and a cliff cuts off some of it, which Laplace cannot see."""
    centres, sds, weights = (
        np.array([[2.0] * 3, [-2.0] * 3]),
        np.array([0.1, 0.4]),
        np.array([0.5, 0.5]),
    )

    def log_likelihood(x):
        terms = np.log(weights) - (((x - centres) / sds[:, None]) ** 2).sum(axis=1) / 2
        total = np.logaddexp.reduce(terms - 3 * np.log(sds * np.sqrt(2 * np.pi)))
        return total if x[0] < 2.02 else -np.inf

    wide = priors.uniform(np.nan, np.nan, -5, 5)
    summary = explore(
        target_of(log_likelihood, [1.5] * 3, a=wide, b=wide, c=wide), method, starts=8
    )
    masses = weights * [stats.norm.cdf(0.2), 1]
    assert_allclose(
        [row["share"] for row in summary.tables["modes"][:2]], masses / masses.sum(), atol=0.04
    )
    evidence = pytest.approx(np.log(masses.sum() / 1000), abs=0.05)
    assert summary.statistics["log_marginal_likelihood"] == evidence
    assert "is the mode, since" in check(summary, "posterior").message


@pytest.mark.parametrize("seed", range(5))
def test_the_search_ends_at_the_exact_mode_from_any_start(seed):
    """Gamma densities of mixed parameters: skewed, correlated, and as high as a real posterior."""
    rng = np.random.default_rng(seed)
    mixing, shapes = np.eye(4) + 0.2 * rng.standard_normal((4, 4)), rng.uniform(3, 300, 4)

    def log_likelihood(x):
        return 3000 + (shapes * (mixing @ x) - np.exp(mixing @ x)).sum()

    flat = dict.fromkeys("abcd", priors.flat())
    summary = explore(target_of(log_likelihood, rng.uniform(1, 3, 4), **flat), "mode", starts=1)
    sds = np.sqrt(np.diag(np.linalg.inv(mixing.T * shapes @ mixing)))
    assert np.abs((summary.values - np.linalg.solve(mixing, np.log(shapes))) / sds).max() < 1e-5
    assert "search" not in {x.name for x in summary.checks}


def test_a_mode_thousands_of_steps_from_the_start_is_reached():
    target = target_of(lambda x: -(((x[0] - 900) / 0.2) ** 2) / 2, [0], mean=priors.flat())
    assert explore(target, "mode", starts=1).values[0] == pytest.approx(900, abs=1e-6)


@pytest.mark.parametrize(
    "log_likelihood",
    [
        lambda x: -50 * (x[0] - 1) ** 2 if x[0] < 0.5 else -np.inf,
        lambda x: -50 * (x[0] - 1) ** 2 + 1e-3 * np.sin(1e9 * x[0]),
    ],
    ids=["cut off on its way up", "rough"],
)
def test_a_search_that_cannot_converge_says_so(log_likelihood):
    summary = explore(target_of(log_likelihood, [0], x=priors.normal(0, 1)), "mode", starts=1)
    assert "did not converge" in check(summary, "search").message


def test_a_tall_spike_does_not_pass_for_the_posterior():
    def log_likelihood(x):
        spike, hill = stats.norm.logpdf(x[0], [2, -2], [0.005, 1]) + np.log([0.02, 0.98])
        return np.logaddexp(spike, hill)

    summary = explore(target_of(log_likelihood, [2.001], x=priors.normal(0, 10)), "mode", starts=4)
    assert summary.values[0] == pytest.approx(-2 / 1.01, abs=0.01)
    assert "a far heavier one" in check(summary, "modes").message


def test_a_hessian_that_is_not_positive_definite_is_repaired_and_named():
    box = priors.uniform(np.nan, np.nan, 0, 1)
    target = target_of(
        lambda x: -50 * (x[0] - 0.4) ** 2 + 3 * x[2], [0.5] * 3, known=box, idle=box, pushed=box
    )
    at_mode = explore(target, "mode")
    assert "along idle and pushed" in check(at_mode, "hessian").message
    assert check(at_mode, "bounds").message.endswith("bound of pushed.")
    sampled = explore(target, "mcmc")
    assert [row["informed"] for row in sampled.tables["prior_posterior"]] == [True, False, True]
    assert_allclose(sampled.values, [0.4, 0.5, 1 / (1 - np.exp(-3)) - 1 / 3], atol=0.03)


def test_a_peak_within_wide_bounds_is_not_on_one():
    wide = priors.uniform(np.nan, np.nan, 0, 100)
    target = target_of(lambda x: stats.norm.logpdf(x[0], 1e-3, 1e-4), [2e-3], size=wide)
    summary = explore(target, "mcmc", starts=1, sweeps=1000, burn=0)
    assert {x.status for x in summary.checks} == {"ok"}
    assert summary.parameters["size"].se == pytest.approx(1e-4, rel=0.15)


@pytest.mark.parametrize("upper", [5, np.inf])
def test_a_mode_on_a_bound_has_an_interval_only_from_a_sampler(upper):
    prior = priors.normal(0, 1).within(0, upper)
    target = target_of(lambda x: -20 * x[0], [0.5], pushed=prior)
    at_mode = explore(target, "mode", starts=1)
    assert check(at_mode, "bounds").message.endswith("bound of pushed.")
    assert at_mode.parameters["pushed"].se is None
    assert at_mode.tables["prior_posterior"][0]["sd"] is None
    assert np.isnan(at_mode.statistics["log_marginal_likelihood"])
    sampled = explore(target, "mcmc", starts=1, sweeps=3000).parameters["pushed"]
    assert sampled.se == pytest.approx(stats.truncnorm(20, np.inf).std(), rel=0.15)


def test_chains_that_disagree_are_flagged():
    """A long, thin, bent ridge, which short chains cannot cover."""
    wide = priors.normal(0, 3)
    target = target_of(lambda x: -(((x[1] - np.sin(3 * x[0])) / 0.01) ** 2), [0, 0], a=wide, b=wide)
    verdict = check(
        explore(target, "mcmc", starts=6, chains=4, sweeps=200, burn=100), "convergence"
    )
    assert verdict.status != "ok"
    assert "Raise `sweeps`" in verdict.advice
