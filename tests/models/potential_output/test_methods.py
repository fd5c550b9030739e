from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from models.data.periods import Period
from models.data.series import Series
from models.potential_output.methods import components
from models.potential_output.production import perpetual_inventory
from models.running import prepare
from tests.support.data import assert_states_match, checks, dataset, numbers, refusal

US = {"output": "100*log(realgdp)", "unemployment": "unemp", "inflation": "400*dlog(cpi)"}


def run(data, **spec):
    return prepare("potential-output", {"draws": 0} | spec, data).run()[1]


@pytest.mark.parametrize("name", ["trend_cycle", "trend_cycle_missing", "apel_jansson"])
def test_the_references_at_fixed_parameters(papers, name):
    case, method = (
        papers.uc_reference()["fixed"][name],
        "system" if "apel" in name else "trend-cycle",
    )
    problem = papers.liou(parameters=papers.liou_parameters()).problem
    (model,) = [found.model for found in components(problem, None) if found.name == method]
    y = model.y.copy()
    y[[Period.parse(label) - model.first for label in case.get("missing", {}).get("y", [])]] = (
        np.nan
    )
    model, values = replace(model, y=y), problem.fixed(method)
    # Ours is the density of 100·y, of which the two diffuse values have no scale.
    rescaled = model.log_likelihood(values) + (np.isfinite(y[:, 0]).sum() - 2) * np.log(100)
    assert rescaled == pytest.approx(case["loglik"], abs=1e-6)
    scales = np.array(
        [1 if state.startswith(("nairu", "ugap")) else 100 for state in case["states"]]
    )
    assert_states_match(model, values, case, {"ypot": "trend"}, scales)


def test_lious_table_1(papers):
    known, result = papers.uc_reference(), papers.liou(parameters=papers.liou_parameters()).run()[1]
    for row, miss in papers.liou_misses(result).items():
        assert miss < papers.LIOU_ROWS[row][1] + 0.1, row
    np.testing.assert_allclose(numbers(result, "gap.hp"), known["hp_1600"]["gap_pct"], atol=1e-6)
    for method, name in (("trend-cycle", "trend_cycle"), ("system", "apel_jansson")):
        case = known["fixed"][name]
        for suffix, side in (("", "two_sided"), (".filtered", "one_sided")):
            ours = numbers(result, f"gap.{method}{suffix}")[-12:]
            np.testing.assert_allclose(ours, case["gap_pct_2000Q1_2002Q4"][side], rtol=1e-5)
        rows = [row for row in result.tables["residual_tests"] if row["model"] == method]
        for column, key in (("ljung_box", "ljung_box_10"), ("jarque_bera", "jarque_bera")):
            np.testing.assert_allclose(
                [row[column] for row in rows], case["diagnostics"][key], rtol=1e-6
            )


def test_the_production_function_matches_the_reference(papers):
    known = papers.uc_reference()["production_function"]
    result = papers.liou(methods=["production-function"], supply_shocks={}).run()[1]
    for ours, theirs, scale in (
        ("constant", "const", 100),
        *((x, x, 1) for x in ("capital_share", "ar1", "ar2")),
    ):
        assert result.parameters[f"production-function.{ours}"].estimate / scale == pytest.approx(
            known[theirs], abs=1e-5
        )
    gaps = numbers(result, "gap.production-function")[-12:]
    np.testing.assert_allclose(gaps, known["gap_pct_2000Q1_2002Q4"], atol=1e-5)


def test_maximum_likelihood_on_the_reports_sample_runs_into_the_bound_and_says_so(papers):
    result = papers.liou(methods=["trend-cycle"], supply_shocks={}, starts=20).run()[1]
    assert "phi2" in checks(result, "bound")[0].message
    assert checks(result, "pile_up")


def test_maximum_likelihood_reaches_the_best_peak_on_us_gdp(us):
    result = run(us, methods=["trend-cycle"], series={"output": US["output"]}, prior="none")
    assert result.statistics["log_likelihood.trend-cycle"] + 201 * np.log(100) >= 675.457


@pytest.mark.parametrize("smoothing", [1600.0, 100.0])
def test_hp_is_statsmodels_from_both_sides(us, smoothing):
    y = np.log(us.series["realgdp"].values)
    result = run(us, methods=["hp"], series={"output": US["output"]}, smoothing=smoothing)
    cycle = sm.tsa.filters.hpfilter(y, smoothing)[0]
    np.testing.assert_allclose(numbers(result, "gap.hp"), 100 * np.expm1(cycle), atol=1e-7)
    so_far = [sm.tsa.filters.hpfilter(y[:end], smoothing)[0][-1] for end in range(10, 204, 20)]
    np.testing.assert_allclose(
        numbers(result, "gap.hp.filtered")[9::20], 100 * np.expm1(so_far), atol=1e-7
    )


def test_the_us_system_has_the_expected_signs_and_a_supply_shock_is_found(us):
    shock = np.random.default_rng(0).standard_normal(203)
    data = replace(us, series={**us.series, **dataset("1959Q1", oil=shock).series})
    series = US | {"inflation": US["inflation"] + " + 3*oil"}
    result = run(data, methods=["system"], series=series, supply_shocks={"oil": "oil"})
    found = result.parameters["system.omega1"]
    assert abs(found.estimate - 3) < 3 * found.se
    assert not checks(result, "signs")
    unemployment = us.series["unemp"].values
    assert numbers(result, "nairu").mean() == pytest.approx(unemployment.mean(), abs=0.5)
    assert np.diff(numbers(result, "nairu")).std() < np.diff(unemployment).std() / 2
    trough = result.series["nairu"].periods[numbers(result, "gap.system").argmin()]
    assert trough[:4] in ("1975", "1982", "1983", "2009")


def test_bands_hold_a_simulated_gap():
    shares = []
    for seed in range(20):
        e = np.random.default_rng(seed).standard_normal((4, 160))
        cycle = sm.tsa.ArmaProcess([1, -1.3, 0.5]).generate_sample(
            160, distrvs=lambda size, e=e: 0.9 * e[0]
        )
        gap = cycle + 0.2 * e[1]
        data = dataset(output=900 + np.cumsum(0.8 + np.cumsum(0.04 * e[2]) + 0.5 * e[3]) + gap)
        band = (
            run(data, methods=["trend-cycle"], starts=2, draws=200)
            .series["gap.trend-cycle"]
            .bands["90"]
        )
        shares.append(np.mean((band.lower < gap) & (gap < band.upper)))
    assert 0.8 < np.mean(shares) < 0.98


def test_steady_investment_gives_a_steady_stock():
    investment = 10 * 1.01 ** np.arange(80)
    stock = perpetual_inventory(Series(Period.parse("2000Q1"), investment), 0.06)
    np.testing.assert_allclose(stock.values, 10 * 1.01 ** np.arange(81) / (1.01 - 0.94**0.25))


@pytest.fixture(scope="module")
def demo(simulated):
    return prepare("potential-output", {"draws": 200}, simulated).run()


def test_the_methods_add_up(demo, simulated):
    result = demo[1]
    gaps = np.array([numbers(result, f"gap.{method}") for method in result.spec["methods"]])
    for name, expected in (
        ("average", gaps.mean(axis=0)),
        ("min", gaps.min(axis=0)),
        ("max", gaps.max(axis=0)),
    ):
        np.testing.assert_allclose(numbers(result, f"gap.{name}"), expected, atol=1e-12)
    adjusted, unadjusted = (simulated.series[x].values for x in ("gdp_real_sa_chained", "gdp_real"))
    for method, gap in zip(result.spec["methods"], gaps, strict=True):
        potential = numbers(result, f"potential.{method}")
        np.testing.assert_allclose(100 * (adjusted / potential - 1), gap, atol=1e-9)
        growth = 100 * pd.Series(potential + unadjusted - adjusted).pct_change(4)
        np.testing.assert_allclose(numbers(result, f"potential_growth.{method}"), growth)
        np.testing.assert_allclose(
            numbers(result, f"growth_gap.{method}"),
            100 * pd.Series(unadjusted).pct_change(4) - growth,
            atol=1e-9,
        )
    seasonal = numbers(result, "nairu.unadjusted") + numbers(result, "unemployment_gap")
    np.testing.assert_allclose(seasonal, simulated.series["unemployment_rate"].values)
    assert result.series["nairu"] == result.series["nairu.system"]
    accounts = pd.DataFrame(result.tables["growth_accounting"]).set_index(["output", "period"])
    for output, level in (
        ("actual", adjusted),
        ("potential", numbers(result, "potential.production-function")),
    ):
        yearly = np.diff(100 * np.log(level[:144]).reshape(-1, 4).mean(axis=1))
        np.testing.assert_allclose(
            accounts.loc[output, ["capital", "labour", "productivity"]].sum(axis=1), yearly
        )
    assert "perpetual inventory" in checks(result, "capital_stock")[0].message


def test_a_stored_fit_filters_a_newer_vintage(simulated, monkeypatch):
    spec = {"methods": ["trend-cycle"], "draws": 0}
    fit, before = prepare(
        "potential-output", spec | {"sample": {"last": "2024Q4"}}, simulated
    ).run()
    monkeypatch.setattr("models.potential_output.estimation.climb", None)
    after = prepare("potential-output", spec, simulated).report(fit)
    assert (after.parameters, after.sample.last) == (before.parameters, "2026Q3")
    name = "gap.trend-cycle.filtered"
    np.testing.assert_allclose(numbers(after, name)[:-7], numbers(before, name), atol=1e-9)


@pytest.mark.parametrize(
    ("spec", "says"),
    [
        ({"depreciation": 0.1}, "`depreciation` has no effect"),
        ({"largest_root": 0.9}, "`largest_root` has no effect"),
        ({"series": {"inflation": "400*dlog(sa(cpi))"}}, "`series.inflation` has no effect"),
        (
            {
                "methods": ["production-function"],
                "series": {"capital": "10*sa(gdp_real)", "investment": "sa(gdp_real)"},
            },
            "`series.investment` has no effect: a capital stock is given",
        ),
    ],
)
def test_a_setting_that_is_not_read_is_named(simulated, demo, spec, says):
    found = prepare("potential-output", {"methods": ["hp"]} | spec, simulated).problem.checks
    assert [says in check.message for check in found if check.name == "overridden"] == [True]
    assert not checks(demo[1], "overridden")


def test_inputs_that_end_before_output_lose_nothing_silently(simulated):
    cut = {
        name: simulated.series[name].cut(last=Period.parse("2026Q2"))
        for name in ("gdp_real", "employment")
    }
    data = replace(simulated, series={**simulated.series, **cut})
    result = run(data, methods=["hp", "production-function"], nairu_method="hp")
    potential = numbers(result, "potential.hp")
    assert numbers(result, "potential_growth.hp")[-1] == pytest.approx(
        100 * (potential[-1] / potential[-5] - 1)
    )
    assert "output_unadjusted is missing in 2026Q3" in checks(result, "missing_values")[0].message
    assert "lacks data in 2026Q3" in checks(result, "unused_values")[-1].message


@pytest.mark.parametrize(("persistence", "widening"), [(0.0, (1, 1.25)), (0.9, (1.5, 3))])
def test_hp_bands_hold_later_readings_whatever_the_cycle(persistence, widening):
    """With a white-noise cycle the filter's own model is true, and its bands need no widening."""
    held, widths = [], []
    for seed in range(10):
        e = np.random.default_rng(seed).standard_normal((2, 160))
        cycle = sm.tsa.ArmaProcess([1, -persistence]).generate_sample(
            160, distrvs=lambda size, e=e: e[0]
        )
        data = dataset(output=900 + np.cumsum(0.8 + np.cumsum(e[1] / 40)) + cycle)
        result = run(data, methods=["hp"], draws=100)
        final, first = numbers(result, "gap.hp")[:-12], result.series["gap.hp.filtered"].bands["90"]
        held.append(np.mean((first.lower[:-12] < final) & (final < first.upper[:-12])))
        band = result.series["gap.hp"].bands["90"]
        width = np.subtract(band.upper, band.lower)
        # In the filter's own model, the trend's s.d. at the end is 1.89 times that in mid-sample.
        widths.append(width[-1] / width[80] / 1.89)
    assert 0.88 < np.mean(held) < 0.99
    assert widening[0] <= np.mean(widths) < widening[1]


def test_a_trend_that_swallows_the_cycle_is_flagged(simulated):
    fixed = {"trend-cycle.sigma_p": 5.0, "trend-cycle.sigma_c": 0.05}
    result = run(simulated, methods=["trend-cycle"], parameters=fixed)
    assert "nearly all of output's movement" in checks(result, "pile_up")[-1].message


@pytest.mark.parametrize(
    ("spec", "says"),
    [
        ({"sample": {"first": "2020Q1"}}, "at least 40 quarters"),
        ({"series": {"output": "100*log(gdp_real)"}}, "output is not seasonally adjusted"),
        ({"series": {"unemployment": "sa(unemployment_rate)/100"}}, "decimals"),
        ({"series": {"unemployment": "0*cpi + 4"}}, "constant"),
        ({"series": {"capital": "gdp_real - 4e6"}}, "series.capital: This is a level"),
        ({"series": {"output_unadjusted": "100*log(gdp_nominal/2)"}}, "the same output"),
        ({"supply_shocks": {"oil": "oil"}}, "supply_shocks.oil: The data have no column 'oil'"),
        ({"supply_shocks": {"x": "cpi"}, "methods": ["hp"]}, "Only the method `system`"),
        ({"series": {"employment": "log(employment)"}}, "a level, and not its log"),
        ({"series": {"unemployment": "employment/20"}}, "looks like a level"),
        ({"parameters": {"production-function.capital_share": 1.5}}, "between 0 and 1"),
        ({"methods": ["hp", "hp"]}, "twice"),
        ({"parameters": {"sigma_p": 1}}, "Did you mean 'system.sigma_p'"),
        ({"parameters": {"trend-cycle.phi1": 1.5, "trend-cycle.phi2": -0.4}}, "a root above 1"),
        ({"parameters": {"system.delta1": 2.5}}, "a root above 0.98"),
    ],
)
def test_bad_input_is_refused_with_its_cause(simulated, spec, says):
    assert says in str(refusal("potential-output", spec, simulated))


def test_taiwan_with_no_spec_has_a_business_cycle(taiwan):
    result = prepare("potential-output", {}, taiwan).run()[1]
    assert (result.sample.first, result.sample.last) == ("1982Q1", "2026Q3")
    assert not [
        check for check in result.checks if check.status == "failed" or check.name == "pile_up"
    ]
    crisis = result.series["gap.hp"].periods.index("2009Q1")
    assert 100 * np.log1p(numbers(result, "gap.hp")[crisis] / 100) == pytest.approx(-7.1, abs=0.05)
    for method in result.spec["methods"]:
        gap, band = numbers(result, f"gap.{method}"), result.series[f"gap.{method}"].bands["90"]
        assert -9 < gap[crisis] < -4 and band.upper[crisis] < 0
        assert abs(gap.mean()) < 1
        assert 0.5 < gap.std() / numbers(result, "gap.hp").std() < 2
    assert 3 < numbers(result, "nairu")[-1] < 4.5
