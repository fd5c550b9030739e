from math import exp, log

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.sandbox.regression.gmm import IV2SLS

from app.datasets.reading import read_dataset
from models.engine import ModelText
from models.errors import InputError, NumericalError
from models.macro.synthetic import synthetic_csv
from models.running import prepare
from tests.support import ROOT
from tests.support.data import checks, dataset, numbers

KEYNES = """
C = 20 + 0.5*Y + 0.1*C(-1) + [AR(1)=0.5]
I = 5 + 0.1*Y(-1) - 2*R(-1)
@IDENTITY Y = C + I + G
"""
FLAT = np.ones(12)
ECONOMY = dataset(
    C=85 * FLAT[:4], I=12 * FLAT[:4], Y=117 * FLAT[:4], G=20 * FLAT, R=2 * FLAT
)  # to 2002Q4

# Each form of a left side: its text, and its value from this period's and earlier values.
FORMS = [
    ("{}", lambda x: x[0]),
    ("LOG({})", lambda x: log(x[0])),
    ("D({})", lambda x: x[0] - x[1]),
    ("DLOG({})", lambda x: log(x[0] / x[1])),
    ("@PCHY({})", lambda x: x[0] / x[4] - 1),
    ("2 - 1/{}^2", lambda x: 2 - 1 / x[0] ** 2),
]
TERMS = [
    ("{}", lambda x: x),
    ("LOG({})", log),
    ("EXP(-{})", lambda x: exp(-x)),
    ("1/{}", lambda x: 1 / x),
]


def generated(seed, size):
    """A model with a solution near 1, and a function that gives its residuals in plain Python."""
    rng, names = np.random.default_rng(seed), [f"V{i}" for i in range(size)]
    lines, parts = [], []
    for name in names:
        form, rho = FORMS[rng.integers(len(FORMS))], rng.choice([0, 0.6])
        terms = [
            (
                round(rng.uniform(-0.05, 0.05), 3),
                TERMS[rng.integers(len(TERMS))],
                rng.choice([*names, "Z"]),
                rng.choice([0, 0, 1, 2]),
            )
            for _ in range(3)
        ]
        constant = round(form[1]([1] * 5) - sum(c * f(1) for c, (_, f), _, _ in terms), 2)
        right = "".join(f" + {c}*{text.format(f'{v}(-{lag})')}" for c, (text, _), v, lag in terms)
        lines.append(
            f"{form[0].format(name)} = {constant}{right} + 0.01*Z" + f" + [AR(1)={rho}]" * bool(rho)
        )
        parts.append((name, form[1], constant, terms, rho))

    def residuals(frame, t):
        def error(name, left, constant, terms, t):
            right = constant + sum(c * f(frame[v][t - lag]) for c, (_, f), v, lag in terms)
            return left(frame[name][t::-1]) - right - 0.01 * frame["Z"][t]

        return [error(*part[:4], t) - part[4] * error(*part[:4], t - 1) for part in parts]

    columns = {name: rng.uniform(0.98, 1.02, 6) for name in names} | {
        "Z": rng.uniform(0.9, 1.1, 12)
    }
    return "\n".join(lines), columns, residuals


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.integers(1, 12), st.sampled_from(["gauss-seidel", "newton"]))
def test_solutions_satisfy_their_equations_and_a_zero_change_changes_nothing(
    solve, seed, size, method
):
    text, columns, residuals = generated(seed, size)
    nothing = [
        {"variable": "Z", "kind": "add", "value": 0},
        {"variable": "V0", "kind": "scale", "value": 1},
    ]
    options = {"method": method, "tolerance": 1e-12, "damping": 0.8 if seed % 2 else 1}
    result = solve(text, dataset(**columns), solve=options, changes=nothing)
    frame = {name: np.append(x[:6], numbers(result, name)) for name, x in columns.items()}
    assert np.abs([residuals(frame, t) for t in range(6, 12)]).max() < 1e-10
    assert np.abs([numbers(result, f"V{i}.difference") for i in range(size)]).max() < 1e-10


def test_auto_falls_back_to_newton_and_says_so(solve):
    text, data = "X = 10 - 2*Y + G\nY = 1 + 3*X", dataset(G=FLAT)
    result = solve(text, data)
    assert numbers(result, "X") == pytest.approx(9 / 7)
    assert "Newton's method took over" in checks(result, "solver")[0].message
    with pytest.raises(
        NumericalError, match=r"In 2000Q1, gauss-seidel has not converged.* \(line 1\)"
    ):
        solve(text, data, solve={"method": "gauss-seidel", "iterations": 50})
    damped = solve(text, data, solve={"method": "gauss-seidel", "damping": 0.2})
    assert numbers(damped, "X") == pytest.approx(9 / 7)


@pytest.mark.parametrize("method", ["auto", "gauss-seidel", "newton"])
@pytest.mark.parametrize(
    ("text", "says"),
    [
        (
            "A = G\nB = LOG(2.5 - A)\nC = B",
            "In 2000Q3, the equation for B (line 2) takes the log of a number that is not "
            "positive (-0.5)",
        ),
        ("A = 1/(G - 2)", "In 2000Q2, the equation for A (line 1) divides by zero"),
        ("A = B + 1/(G - 2)\nB = 0.5*A", "In 2000Q2, the equation for A (line 1) divides by zero"),
        ("Z = G\nA = B + G\nB = A", "converged. The equations furthest from holding are"),
    ],
)
def test_a_failure_stops_at_the_first_bad_period_and_names_the_equation(solve, method, text, says):
    with pytest.raises(NumericalError) as raised:
        solve(text, dataset(G=[1, 2, 3, 4]), solve={"method": method})
    assert says in raised.value.message
    assert "Z (line" not in raised.value.message


def change(variable, kind, value, **more):
    return {"variable": variable, "kind": kind, "value": value, **more}


def test_contributions_add_up_by_change_and_by_term(solve):
    changes = [
        change("G", "scale", 1.1),
        change("I", "set", 9, last="2001Q2"),
        change("C", "add_factor", 1, first="2002Q1"),
    ]
    result = solve(KEYNES, ECONOMY, changes=changes)
    for table, parts in (("change_contributions", "label"), ("term_contributions", "term")):
        frame = pd.DataFrame(result.tables[table])
        for name in "CIY":
            summed = frame[frame.variable == name].groupby("period").value.sum()
            np.testing.assert_allclose(summed, numbers(result, f"{name}.difference"), atol=1e-6)
        assert frame[parts].nunique() >= 3
    terms = (
        pd.DataFrame(result.tables["term_contributions"])
        .set_index(["variable", "term"])
        .value.sort_index()
    )
    np.testing.assert_allclose(terms["C", "Y"], 0.5 * numbers(result, "Y.difference"))
    np.testing.assert_allclose(terms["C", "AR(1)"], [0, 0, 0, 0, 0, 0.5, 0.75, 0.875], atol=1e-6)
    alone = solve(KEYNES, ECONOMY, changes=changes[:1])
    rows = [
        r["value"]
        for r in result.tables["change_contributions"]
        if (r["variable"], r["change"]) == ("Y", 0)
    ]
    np.testing.assert_allclose(rows, numbers(alone, "Y.difference"))


def test_an_instrument_with_a_lag_moves_earlier_and_an_add_factor_can_steer(solve):
    result = solve(
        KEYNES,
        ECONOMY,
        changes=[change("Y", "target", 110, first="2001Q3", last="2001Q4", instrument="R")],
    )
    assert numbers(result, "Y")[2:4] == pytest.approx(110)
    assert np.flatnonzero(numbers(result, "R.difference")).tolist() == [1, 2]
    steered = solve(KEYNES, ECONOMY, changes=[change("Y", "target", 130, instrument="C")])
    replayed = solve(KEYNES, ECONOMY, add_factors={"C": steered.series["C.add_factor"].values})
    assert numbers(replayed, "Y") == pytest.approx(130)
    with pytest.raises(NumericalError, match="A cannot be brought to -1"):
        solve("A = EXP(G)", dataset(G=FLAT), changes=[change("A", "target", -1, instrument="G")])


def test_tracking_reproduces_the_data(solve):
    rng = np.random.default_rng(0)
    c, i, g, r = rng.uniform(10, 20, (4, 12))
    result = solve(KEYNES, dataset(C=c, I=i, G=g, R=r, Y=c + i + g), track=True)
    np.testing.assert_allclose(numbers(result, "Y"), (c + i + g)[2:])
    assert not checks(result, "identities")
    assert checks(solve(KEYNES, dataset(C=c, I=i, G=g, R=r, Y=c + i), track=True), "identities")


def test_released_values_are_kept_at_the_ragged_edge(solve):
    data = dataset(C=[85, 85, 85, 90], I=[12, 12], G=20 * FLAT, R=2 * FLAT)
    result = solve(KEYNES, data)
    first = 5 + 0.1 * 117 - 4
    assert result.series["I.nowcast"].values == pytest.approx([first, 5 + 0.1 * (105 + first) - 4])
    assert (result.series["C.history"].values[-1], result.series["C"].periods[0]) == (90, "2001Q1")


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("hold", [16, 16]),
        ("growth", [32, 64]),
        ({"rule": "growth", "value": 50}, [24, 36]),
        ({"rule": "path", "value": [1, 2]}, [1, 2]),
        ("autoregression", 6.2 + 9.8 * (sm.tsa.acf([1, 2, 4, 8, 16])[1] ** np.array([1, 2]))),
    ],
)
def test_exogenous_series_are_extended_by_a_stated_rule(solve, rule, expected):
    data = dataset("2000", G=[1, 2, 4, 8, 16], A=np.ones(5))
    result = solve("A = G", data, extend={"*": rule}, horizon=2)
    assert result.series["A"].values == pytest.approx(expected)
    assert "from 2005" in checks(result, "exogenous")[0].message


def test_dummies_are_generated_and_case_is_ignored(solve):
    result = solve("A = G + Q2 + 10*D2001 + 100*D2001Q3", dataset(g=0 * FLAT[:8]))
    assert result.series["A"].values == [0, 1, 0, 0, 10, 11, 110, 110]


def simulated_demand(count=400):
    rng = np.random.default_rng(0)
    g, e = rng.standard_normal((2, count))
    c = (2 + 0.5 * g + e) / 0.5
    return {"C": c, "G": g, "Y": c + g}


def test_estimates_are_statsmodels_and_imposed_terms_stay(solve):
    columns = simulated_demand()
    data, x = dataset("1900Q1", **columns), sm.add_constant(columns["Y"])
    text = "C = 1 + 0.1*Y + @FIXED(0.25*G) - G\n@IDENTITY Y = C + G"
    y = columns["C"] + 0.75 * columns["G"]
    peers = {"ols": sm.OLS(y, x).fit(), "2sls": IV2SLS(y, x, sm.add_constant(columns["G"])).fit()}
    for method, theirs in peers.items():
        result = solve(text, data, estimate=method, draws=0, solve={"first": "1999Q1"})
        assert list(result.parameters) == ["C.constant", "C.Y"]
        np.testing.assert_allclose(
            [[p.estimate, p.se] for p in result.parameters.values()],
            np.transpose([theirs.params, theirs.bse]),
        )
        assert result.tables["equations"][0]["imposed"] == "@FIXED(0.25*G); G"


def test_two_stage_least_squares_with_an_ar_error_is_consistent(solve):
    rng = np.random.default_rng(0)
    g, e = (
        rng.standard_normal(2000),
        sm.tsa.ArmaProcess([1, -0.6]).generate_sample(2000, distrvs=rng.standard_normal),
    )
    c = (2 + 0.5 * g + e) / 0.5
    text = "C = 1 + 0.1*Y + [AR(1)=0]\n@IDENTITY Y = C + G"
    result = solve(
        text, dataset("1500Q1", C=c, G=g), estimate="2sls", draws=0, solve={"first": "1999Q1"}
    )
    for name, value in (("C.Y", 0.5), ("C.AR(1)", 0.6)):
        assert abs(result.parameters[name].estimate - value) < 3 * result.parameters[name].se


def test_what_cannot_be_estimated_is_left_as_written_and_listed(solve):
    columns = simulated_demand(40)
    text = "C = 1 + 0.1*G\nA = 3 + 2*G + 1*(2*G)\nB = 0.5*G"
    result = solve(text, dataset(**columns, A=columns["C"], B=[1, 2]), estimate=True, draws=0)
    message = checks(result, "left_as_written")[0].message
    assert "A, since its regressors are collinear" in message
    assert "B, since 2 usable observations" in message
    assert result.parameters["A.constant"].estimate == 3


def test_the_rolling_test_estimates_on_earlier_data_only(solve):
    columns = simulated_demand(40)
    window = {"first": "2008Q1", "last": "2009Q4"}
    result = solve("C = 1 + 0.1*G", dataset(**columns), estimate="ols", rolling=window, draws=0)
    c, g = columns["C"], columns["G"]
    errors = [np.polyval(np.polyfit(g[:t], c[:t], 1), g[t]) - c[t] for t in range(32, 40)]
    assert result.tables["rolling_test"][0]["rmse"] == pytest.approx(
        np.sqrt(np.mean(np.square(errors)))
    )


@pytest.mark.parametrize("method", ["gauss-seidel", "newton"])
def test_bands_and_shocks_have_the_size_of_the_residuals(solve, method):
    steps = np.random.default_rng(0).standard_normal(1200)
    data = dataset("1700Q1", A=np.cumsum(steps), B=np.cumsum(steps))
    shock = change("A", "shock", 2, last="2000Q1")
    result = solve(
        "D(A) = 0.5*(B - A)\n@IDENTITY B = A",
        data,
        draws=4000,
        changes=[shock],
        solve={"method": method},
    )
    band = result.series["A.baseline"].bands["90"]
    widths = np.subtract(band.upper, band.lower)
    np.testing.assert_allclose(
        widths, 2 * 1.645 * steps.std() * np.sqrt(np.arange(1, 9)), rtol=0.06
    )
    np.testing.assert_allclose(
        numbers(result, "A.difference"), 2 * np.sqrt(np.mean(steps[1:] ** 2)), rtol=1e-6
    )


@pytest.mark.parametrize(
    ("line", "says", "under"),
    [
        ("Y = 0.0101EROC", "Put an operator before it", "EROC"),
        ("Y = LGO(X + 1)", "Did you mean 'log'", "LGO"),
        ("Y = @PCHZ(X)", "Did you mean '@pch'", "@PCHZ"),
        ("Y = X + [AR(1)=07167]", "Is a decimal point missing?", "07167"),
        ("Y = 2*[X + 1]", "round brackets", "["),
        ("Y = (X + 1 ' note", "closing bracket is missing", "'"),
        ("Y = X = 1", "one '='", "="),
        ("Y = X(+1)", "leads are not supported", "X"),
        ("Y*Y = X", "this period's Y once", "Y*Y"),
        ("Y(-1) = X", "this period's Y once", "Y(-1)"),
        ("A = 2", "already has an equation, on line 1", "A"),
        ("@IDENTITY Y = X + [AR(1)=0.5]", "An identity has no error", "+ [AR(1)=0.5]"),
        ("@IDENTTY Y = X", "Did you mean '@IDENTITY'", "@IDENTTY"),
        ("@EXTEND X = linear", "The rules are", "linear"),
        ("Y = __import__(X)", "Unknown function", "__import__"),
        (
            "Y = D(D(D(D(D(D(D(D(D(D(D(D(X))))))))))))",
            "Split it in two",
            "D(D(D(D(D(D(D(D(D(D(D(D(X))))))))))))",
        ),
    ],
)
def test_a_bad_line_is_pointed_at(line, says, under):
    with pytest.raises(InputError) as raised:
        prepare("macro", {}, dataset(X=FLAT), ModelText("test", f"A = X\n\n{line}"))
    assert raised.value.message.startswith("Line 3: ")
    assert says in raised.value.message
    *_, shown, carets = raised.value.message.split("\n")
    assert shown[carets.index("^") : len(carets)] == under


@given(st.text("AXY01.+-*/^()=@[]' \nDLOG", max_size=25))
def test_any_text_solves_or_is_refused(solve, text):
    try:
        assert solve(f"A = X\n{text}", dataset(X=FLAT)).series
    except (InputError, NumericalError) as error:
        assert error.message


@pytest.mark.parametrize(
    ("spec", "says"),
    [
        ({"solve": {"first": "2000Q2"}}, "Missing values: C in 1999Q4"),
        ({"solve": {"last": "2003Q3"}}, "G in 2003Q1 to 2003Q3; R in 2003Q1 to 2003Q2"),
        ({"solve": {"first": "2001Q3"}}, "C in 2001Q1 to 2001Q2"),
        (
            {"track": True, "solve": {"last": "2001Q2"}},
            "for the baseline to track: C in 2001Q1 to 2001Q2",
        ),
        ({"solve": {"first": "2001"}}, "2001 is a year"),
        ({"series": {"GG": "G"}}, "Did you mean 'G'"),
        ({"extend": {"Y": "hold"}}, "not an exogenous series"),
        ({"draws": 100}, "draws need 8 periods with residuals"),
        ({"equations": ["Y"], "estimate": "ols"}, "no behavioural equation"),
        ({"changes": [change("GG", "add", 1)]}, "no variable 'GG'. Did you mean 'G'"),
        ({"changes": [change("G", "add", 1, first="2003Q1")]}, "outside the forecast"),
        (
            {"changes": [change("G", "add", 1), change("G", "set", 1, first="2002Q1")]},
            "acts on G in 2002Q1",
        ),
        ({"changes": [change("C", "add_factor", 1), change("C", "set", 1)]}, "acts on C in 2001Q1"),
        ({"changes": [change("Y", "add_factor", 1)]}, "Y is an identity"),
        ({"changes": [change("Y", "target", 1, instrument="R")]}, "cannot start before 2001Q2"),
        (
            {"changes": [change("Y", "target", 1, instrument="G"), change("G", "add", 1)]},
            "acts on G",
        ),
    ],
)
def test_bad_requests_are_refused_before_queueing(spec, says):
    with pytest.raises(InputError) as raised:
        prepare("macro", spec, ECONOMY, ModelText("test", KEYNES))
    assert says in str(raised.value)


def test_the_synthetic_start_is_the_codes_and_satisfies_the_identities(solve):
    shipped = read_dataset((ROOT / "examples/macro/taiwan77-synthetic.csv").read_bytes())
    for name, series in read_dataset(synthetic_csv()).series.items():
        np.testing.assert_allclose(shipped.series[name].values, series.values, rtol=1e-10)
    result = solve(None, shipped, model="taiwan77", track=True)
    assert result.provenance.simulated
    assert max(row["u2"] for row in result.tables["fit"]) < 1e-7


@pytest.mark.parametrize(
    ("data", "last"),
    [("simulated", None), ("taiwan", None), ("taiwan", "2019Q4"), ("taiwan", "2014Q4")],
)
def test_taiwan_core_is_stable_and_its_channels_have_the_right_signs(solve, request, data, last):
    data, spec = (
        request.getfixturevalue(data),
        {"horizon": 40, "draws": 0, "sample": {"last": last}},
    )
    for shock in (change("RDISC", "add", 1), change("FX", "scale", 0.95)):
        result = solve(None, data, **spec, changes=[shock])
        for name in ("GDP", "CPI"):
            effect = numbers(result, f"{name}.percent")
            assert (effect[3:] < 0).all() and effect.min() > -5
    for name, low, high in (
        ("gdp", -1, 3),
        ("inflation", -2, 6),
        ("unemployment", 2, 7),
        ("rate", -0.5, 5),
    ):
        path = numbers(result, f"{name}.baseline")
        assert low < path.min() <= path.max() < high
        assert np.ptp(path[-8:]) < 0.1
    assert not checks(result, "left_as_written") + checks(result, "identities")
    np.testing.assert_allclose(numbers(result, "gdp.level"), numbers(result, "GDP"), rtol=1e-8)
