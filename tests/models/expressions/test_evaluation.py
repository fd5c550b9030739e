import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.data.periods import Frequency, Period
from models.data.series import Dataset
from models.errors import InputError
from models.expressions.evaluation import Evaluator
from models.expressions.logs import log_form
from models.expressions.parser import parse
from tests.support.data import dataset

rng = np.random.default_rng(0)
INDEX = pd.period_range("1995Q1", "2015Q4", freq="Q")
X = pd.Series(rng.uniform(1, 2, 30), pd.period_range("2000Q1", periods=30, freq="Q")).reindex(INDEX)
Y = pd.Series(rng.uniform(1, 2, 30), pd.period_range("2001Q3", periods=30, freq="Q")).reindex(INDEX)
Y["2004Q2"] = np.nan
MONTHS = pd.Series(rng.uniform(1, 2, 30), pd.period_range("2000-02", periods=30, freq="M"))
DATA = Dataset(
    {
        **dataset(
            "1995Q1", x=X, y=Y, spoilt=X.mask(INDEX == "2000Q3", 0), **{"odd name%": X, "失業率": Y}
        ).series,
        **dataset("2000-02", m=MONTHS).series,
        **dataset("2000", annual=[1, 2, 3]).series,
        **dataset("2000Q1", signed=[3, 0, 2, -1, 5, 6]).series,
    }
)


def evaluate(text, first=None, cutoff=None):
    evaluator = Evaluator(text, DATA, Frequency.QUARTERLY, cutoff and Period.parse(cutoff))
    series = evaluator.series(parse(text), first and Period.parse(first))
    return pd.Series(series.values, pd.PeriodIndex(series.first.labels(len(series)), freq="Q"))


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours.reindex(INDEX), theirs.reindex(INDEX), rtol=1e-10, atol=1e-12)


def by_quarter(months, how):
    groups = months.groupby(months.index.asfreq("Q"))
    whole = groups.count() == 3
    return groups.last()[:"2002Q2"] if how == "last" else groups.agg(how)[whole]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + x * y - 2 / x", 1 + X * Y - 2 / X),
        ("x - y - 1", X - Y - 1),
        ("x / y / 2", X / Y / 2),
        ("-x^2", -(X**2)),
        ("2**x^-1", 2 ** (X**-1)),
        ("y^0", Y * 0 + 1),
        ("1.5e1*x(-1) + y(+2) + x(1)", 15 * X.shift(1) + Y.shift(-2) + X.shift(-1)),
        ("(x*y)(-2)", (X * Y).shift(2)),
        ("400*DLOG(x)", 400 * np.log(X).diff()),
        ("d(exp(y))(-1)", np.exp(Y).diff().shift(1)),
        ("ma(y, 4)", Y.rolling(4).mean()),
        ("coalesce(y, 2*x)", Y.fillna(2 * X)),
        ("`odd name%`(-1) + 失業率", X.shift(1) + Y),
        ("m", by_quarter(MONTHS, "mean")),
        ("sum(m)", by_quarter(MONTHS, "sum")),
        ("last(m)", by_quarter(MONTHS, "last")),
        ("last(x)", X),
        ("dlog(m)", np.log(by_quarter(MONTHS, "mean")).diff()),
        ("mean(dlog(m))", by_quarter(np.log(MONTHS).diff(), "mean")),
    ],
)
def test_agrees_with_pandas(text, expected):
    assert_same(evaluate(text), expected)


def grow(children):
    def binary(a, b, symbol):
        value = {"+": a[1] + b[1], "-": a[1] - b[1], "*": a[1] * b[1]}[symbol]
        return f"({a[0]} {symbol} {b[0]})", value

    return st.one_of(
        st.builds(binary, children, children, st.sampled_from("+-*")),
        st.builds(lambda a, k: (f"({a[0]})({k})", a[1].shift(-k)), children, st.integers(-2, 2)),
        st.builds(lambda a: (f"d({a[0]})", a[1].diff()), children),
        st.builds(lambda a: (f"ma({a[0]}, 3)", a[1].rolling(3).mean()), children),
        st.builds(
            lambda a, b: (f"coalesce({a[0]}, {b[0]})", a[1].fillna(b[1])), children, children
        ),
    )


@given(st.recursive(st.sampled_from([("x", X), ("y", Y)]), grow, max_leaves=6))
def test_random_expressions_agree_with_pandas_from_any_start(case):
    text, expected = case
    assert_same(evaluate(text), expected)
    assert_same(evaluate(text, first="2003Q2"), expected["2003Q2":])


@given(st.text("xy0123.e+-*/^(), `dlogma\n\\é", max_size=14))
def test_any_text_gives_a_series_or_an_input_error(text):
    try:
        assert not np.isinf(evaluate(text)).any()
    except InputError as error:
        assert error.message


def test_a_number_fills_the_gaps_over_the_span_of_the_data():
    assert_same(evaluate("coalesce(y, 0)"), Y["2000Q1":"2008Q4"].fillna(0))


def test_nothing_after_the_cutoff_is_read():
    assert_same(evaluate("x(+1)", cutoff="2003Q4"), X[:"2003Q4"].shift(-1))
    assert str(evaluate("last(m)", cutoff="2001Q1").index[-1]) == "2001Q1"


def test_months_of_an_unfinished_quarter_are_noted():
    evaluator = Evaluator("m", DATA, Frequency.QUARTERLY)
    evaluator.series(parse("m"))
    assert "m in 2002-07 is not used" in evaluator.checks[0].message


def test_a_bad_value_before_the_sample_does_no_harm():
    assert str(evaluate("sa(log(spoilt))", first="2002Q1").index[0]) == "2002Q1"
    assert evaluate("dlog(signed)", first="2001Q2").tolist() == pytest.approx([np.log(6 / 5)])


@pytest.mark.parametrize(
    ("text", "code", "says", "under"),
    [
        ("100*log(singed)", "unknown-column", "Did you mean 'signed'?", "singed"),
        ("100*lgo(x)", "bad-expression", "Did you mean 'log'", "lgo"),
        ("100*log(x", "bad-expression", "closing bracket is missing", ""),
        ("x +* y", "bad-expression", "Unexpected '*'", "*"),
        ("100 x", "bad-expression", "Put an operator before it", "x"),
        ("x % 2", "bad-expression", "Unexpected character '%'", "%"),
        ("__import__('os')", "bad-expression", "Unexpected character", "'"),
        ("x(-1.5)", "bad-expression", "whole number", "-1.5"),
        ("ma(x, 0)", "bad-expression", "whole number from 1", "0"),
        ("d(x, 4)", "bad-expression", "takes 1 argument", "d(x, 4)"),
        ("exp(-1)*x", "bad-expression", "write `exp`(-1)", "exp(-1)"),
        ("2 + 2", "bad-expression", "A series is needed", "2 + 2"),
        ("log(signed)", "non-positive-log", "signed is 0 in 2000Q2", "signed"),
        ("dlog(signed + 1)", "non-positive-log", "signed + 1 is 0 in 2000Q4", "signed + 1"),
        ("x + 1/signed", "undefined-value", "2000Q2 (a division by zero)", "1/signed"),
        ("signed^0.5", "undefined-value", "2000Q4", "signed^0.5"),
        ("exp(1000*x)", "undefined-value", "overflow", "exp(1000*x)"),
        ("x/annual", "mixed-frequencies", "'annual' is annual", "annual"),
        ("sa(y)", "gap-in-series", "missing in 2004Q2", "y"),
    ],
)
def test_faults_are_named_and_pointed_at(text, code, says, under):
    with pytest.raises(InputError) as raised:
        evaluate(text)
    assert raised.value.code == code
    assert says in raised.value.message
    *_, shown, carets = raised.value.message.split("\n")
    assert shown[carets.index("^") : len(carets)] == under


@pytest.mark.parametrize("text", ["x" + "+x" * 500, "-" * 900 + "x", "x+" * 2000 + "x"])
def test_size_and_depth_are_limited(text):
    with pytest.raises(InputError, match="at most"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("100*dlog(x)", (100, 1)),
        ("dlog(sa(x/y))*400", (400, 1)),
        ("4*100*d(log(x))", (400, 1)),
        ("d(100*log(x))/2", (50, 1)),
        ("100*(log(x) - log(x(-4)))", (100, 4)),
        ("100*log(x) - 100*log(x(-1))", (100, 1)),
        ("100*log(x/x(-1))", (100, 1)),
        ("100*log(x/y)", (100, 0)),
        ("100*(dlog(x) - dlog(y))", (100, 1)),
        ("coalesce(100*dlog(x), 100*dlog(y))", (100, 1)),
        ("100*(log(x(-1)) - log(x(-2)))", (100, 1)),
        ("x", None),
        ("100*(dlog(x) + dlog(y))/2", None),
        ("100*(dlog(x) + dlog(x(-1)))", None),
        ("100*log(1 + x/100)", None),
        ("100*log(mean(x)/mean(x(-4)))", None),
        ("d(x)", None),
        ("d(dlog(x))", None),
        ("dlog(x) - dlog(x(-1))", None),
        ("100*dlog(x) - 2", None),
        ("ma(dlog(x), 4)", None),
        ("100*dlog(x) - 400*dlog(y)", None),
        ("100*(x/x(-1) - 1)", None),
    ],
)
def test_logs_and_log_differences_are_recognised(text, expected):
    form = log_form(parse(text))
    assert (form and (form.scale, form.lag)) == expected
