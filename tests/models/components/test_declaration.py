import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera

from models.components import diagnostics
from models.components.declaration import Declaration
from models.components.estimate import Estimate, flat_checks, with_uncertainty
from models.components.model import Model
from models.components.parameters import SD_FLOOR, Cycle, Space, Unknown, normal, sd
from models.components.search import Objective, choose, climb
from models.components.searched import Searched, unfinished_checks
from models.engine import Work
from models.expressions.parser import parse
from models.expressions.program import Program
from models.potential_output.declarations import TREND_CYCLE
from tests.support.data import dataset

REGRESSION = Declaration(
    ["y", "x"], "level = level(-1)", "y = level + b*x + s*u_y", "level = level"
)


def bound(declaration, trends, shock_scale=None, **columns):
    data = dataset(**columns).series
    return Model.of(declaration, data, data["y"].first, data["y"].last, trends, shock_scale)


def fitted(model, space, starts=1):
    objective = Objective(model, space)
    peaks = [
        climb(objective, x, lambda: None) for x in space.starts(starts, np.random.default_rng(0))
    ]
    peak = choose(peaks)
    return Estimate.at(objective, peak.point), Searched("model", space, peaks, peak, peak)


@given(st.floats(0.5, 3), st.floats(0.5, 3))
def test_a_program_computes_what_python_does(a, b):
    texts = ["a + b*2 - 1/a", "(a*b)^a - a*b", "-a", "3"]
    found = Program.of([parse(text) for text in texts], [parse("a"), parse("b")])(
        np.array([[a, b]])
    )
    np.testing.assert_allclose(
        found[0], [a + b * 2 - 1 / a, (a * b) ** a - a * b, -a, 3], atol=1e-12
    )


@given(
    st.floats(-0.9, 0.9), st.floats(-0.9, 0.9), st.lists(st.floats(0.05, 2), min_size=4, max_size=4)
)
def test_a_declared_model_is_statsmodels_own(us, first, second, sizes):
    y = 100 * np.log(us.series["realgdp"].values)
    y[[1, 50, 51]] = np.nan
    phi = [first * (1 - second), second]
    values = dict(
        zip(
            ["sigma_y", "sigma_p", "sigma_alpha", "sigma_c", "phi1", "phi2"],
            sizes + phi,
            strict=True,
        )
    )
    peer = sm.tsa.UnobservedComponents(
        y, "lltrend", autoregressive=2, use_exact_diffuse=True, tolerance=0
    )
    theirs = peer.smooth([*np.square(sizes), *phi])
    model = bound(TREND_CYCLE, ["trend", "slope"], y=y)
    reading = model.read(model.vector(values))
    assert model.log_likelihood(values) == pytest.approx(theirs.llf_obs.sum(), abs=1e-6)
    np.testing.assert_allclose(reading.smoothed("trend"), theirs.level.smoothed, atol=1e-6)
    np.testing.assert_allclose(reading.variances[1, :, 0], theirs.level.smoothed_cov, rtol=1e-6)
    np.testing.assert_allclose(reading.filtered("trend")[2:], theirs.level.filtered[2:], atol=1e-6)
    assert np.isnan(reading.filtered("trend")[1])


def test_outliers_scale_passing_shocks_and_not_trends(us):
    y = 100 * np.log(us.series["realgdp"].values)
    values = {
        "sigma_y": 0.3,
        "sigma_p": 0.4,
        "sigma_alpha": 0.1,
        "sigma_c": 0.5,
        "phi1": 0,
        "phi2": 0,
    }
    scale = np.append(1, np.full(len(y) - 1, 3.0))
    y[0] = np.nan
    data, trends = dataset(x=np.ones(len(y)), y=y).series, ["trend", "slope"]
    span = data["x"].first, data["x"].last
    scaled = Model.of(TREND_CYCLE, data, *span, trends, scale).log_likelihood(values)
    larger = Model.of(TREND_CYCLE, data, *span, trends).log_likelihood(
        values | {"sigma_y": 0.9, "sigma_c": 1.5}
    )
    assert scaled == pytest.approx(larger, abs=1e-8)


@pytest.mark.parametrize(
    "observed",
    ["y = level*level", "y = level*x", "y = level(+1)", "2*y = level", "y = level + u_a + u_b"],
)
def test_what_is_not_a_state_space_form_is_refused(observed):
    with pytest.raises(ValueError, match=r"cannot hold|coefficient of 1"):
        _ = Declaration(["y", "x"], "level = level(-1)", observed, "level = level").layout


@pytest.fixture(scope="module")
def line():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(2000) + 1
    y = 2 + 0.5 * x + 0.7 * rng.standard_normal(2000)
    return bound(REGRESSION, ["level"], y=y, x=x), sm.OLS(y, sm.add_constant(x)).fit()


def test_estimates_errors_and_bands_are_those_of_least_squares(line):
    """With the constant as a state, Hamilton's two parts add up to its usual standard error."""
    model, theirs = line
    estimate, _ = fitted(model, Space({"b": Unknown(0.0), "s": sd(2.0)}))
    ours = estimate.parameters()
    assert ours["b"].estimate == pytest.approx(theirs.params[1], abs=1e-5)
    assert ours["b"].se == pytest.approx(theirs.bse[1], rel=0.06)
    assert ours["s"].se == pytest.approx(0.7 / np.sqrt(2 * 2000), rel=0.1)
    rng = np.random.default_rng(0)
    reading = model.read(model.vector(estimate.values))
    drawn = with_uncertainty(
        reading, model, estimate, estimate.draw(1000, rng), Work(rng, lambda *_: None)
    )
    assert np.sqrt(drawn.variances[1, -1, 0]) == pytest.approx(theirs.bse[0], rel=0.06)
    assert np.sqrt(reading.variances[1, -1, 0]) < 0.8 * theirs.bse[0]


def test_a_prior_is_weighed_by_precision(line):
    model, theirs = line
    unknowns = {"b": Unknown(0.0, prior=normal(0.0, theirs.bse[1]))}
    estimate, _ = fitted(model, Space(unknowns, {"s": np.sqrt(theirs.scale)}, with_prior=True))
    assert estimate.values["b"] == pytest.approx(theirs.params[1] / 2, abs=1e-5)


def test_a_binding_bound_and_a_flat_likelihood_are_named(line):
    estimate, searched = fitted(line[0], Space({"b": Unknown(0.0, upper=0.3), "s": sd(1.0)}))
    assert "binds at b = 0.3" in next(searched.checks()).message
    assert estimate.draw(200, np.random.default_rng(0))[:, 0].max() <= 0.3
    twins = Declaration(
        ["y", "x"], REGRESSION.states, "y = level + (b + c)*x + s*u_y", "level = level"
    )
    model = bound(twins, ["level"], y=line[1].model.endog, x=line[1].model.exog[:, 1])
    estimate, _ = fitted(model, Space({"b": Unknown(0.1), "c": Unknown(0.1), "s": sd(1.0)}))
    assert "flat in b and c" in next(flat_checks("model", estimate)).message
    assert estimate.parameters()["b"].se is None


def test_a_search_that_stalls_on_a_slope_has_failed(monkeypatch):
    walk = Declaration(["y"], "level = level(-1) + q*e_level", "y = level + s*u_y", "level = level")
    model = bound(walk, ["level"], y=np.random.default_rng(0).standard_normal(200).cumsum())
    monkeypatch.setattr("models.components.search._round", lambda _, origin, tick: origin)
    _, searched = fitted(model, Space({"q": sd(0.5), "s": sd(0.5)}))
    (board,) = unfinished_checks(list(searched.checks()))
    assert (board.status, board.audience) == ("failed", "board")


def test_an_equal_peak_with_another_reading_has_not_settled():
    shifted = Declaration(["y"], "x = x(-1) + e_x", "y = x + b + u_y", "x = x")
    model = bound(shifted, ["x"], y=np.random.default_rng(0).standard_normal(50).cumsum())
    space = Space({"b": Unknown(0.0)})
    for rival, expected in ((0.1, 0), (3.0, 1)):
        peaks = [climb(Objective(model, space), np.array([b]), lambda: None) for b in (0, rival)]
        searched = Searched("model", space, peaks, peaks[0], peaks[0])
        assert len(list(searched.rival_checks(model, "x", "x"))) == expected


def test_a_variance_that_piles_up_is_named_and_still_has_an_interval():
    walk = Declaration(["y"], "level = level(-1) + q*e_level", "y = level + s*u_y", "level = level")
    model = bound(walk, ["level"], y=np.diff(np.random.default_rng(0).standard_normal(200)))
    estimate, searched = fitted(model, Space({"q": sd(0.5), "s": sd(0.5)}), starts=3)
    assert estimate.values["q"] == SD_FLOOR
    assert (
        "q has piled up"
        in next(check for check in searched.checks() if check.name == "pile_up").message
    )
    assert estimate.parameters()["q"].lower == 0 < estimate.parameters()["q"].upper < 0.5


@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(0.5, 0.999))
def test_a_cycles_limits_are_those_of_its_roots(first, second, radius):
    space = Space({"a": Unknown(first), "b": Unknown(second)}, cycles=[Cycle("a", "b", radius)])
    largest = np.abs(np.roots([1, -first, -second])).max()
    if abs(largest - radius) > 1e-3:
        assert space.allows(np.array([first, second])) == (largest < radius)
    assert space.allows(np.array(space.starts(5, np.random.default_rng(0)))).all()


def test_residual_tests_are_statsmodels():
    errors = np.random.default_rng(0).standard_t(5, 150)
    (row,) = diagnostics.residual_tests("model", {"y": errors})
    theirs = acorr_ljungbox(errors, [10]).iloc[0]
    assert [row["ljung_box"], row["ljung_box_p"]] == pytest.approx(list(theirs))
    assert [row["jarque_bera"], row["jarque_bera_p"]] == pytest.approx(jarque_bera(errors)[:2])
