import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.arrays import Bundle
from models.data.periods import Frequency, Period, spans
from models.data.series import Dataset
from models.errors import AlishanError, InputError

CODES = {Frequency.MONTHLY: "M", Frequency.QUARTERLY: "Q", Frequency.ANNUAL: "Y"}
periods = st.builds(
    lambda frequency, year, season: Period(frequency, year * frequency.per_year) + season,
    st.sampled_from(Frequency),
    st.integers(1800, 2200),
    st.integers(0, 11),
)


@given(periods, st.integers(-90, 90))
def test_labels_and_steps_agree_with_pandas(period, steps):
    assert Period.parse(str(period)) == period
    assert str(period + steps) == str(pd.Period(str(period), CODES[period.frequency]) + steps)
    assert (period + steps) - period == steps


@given(periods, st.sampled_from(Frequency))
def test_start_agrees_with_pandas(period, frequency):
    theirs = pd.Period(str(period), CODES[period.frequency]).asfreq(CODES[frequency], "start")
    assert str(period.start(frequency)) == str(theirs)


@pytest.mark.parametrize(
    ("label", "frequency", "end"),
    [
        ("2026Q3", "monthly", "2026-09"),
        ("2026-10", "quarterly", "2026Q3"),
        ("2026Q3", "annual", "2025"),
    ],
)
def test_end_is_the_last_period_that_is_over(label, frequency, end):
    assert str(Period.parse(label).end(Frequency(frequency))) == end


@pytest.mark.parametrize(
    "label", ["2026Q5", "2026-13", "2026-00", "2026-3", "112Q1", "", "2026-07-01", "202607"]
)
def test_other_text_is_no_period(label):
    with pytest.raises(InputError, match="is not a period"):
        Period.parse(label)


def test_spans_join_neighbours():
    first = Period.parse("2019Q4")
    assert spans(first + step for step in (0, 2, 3, 4)) == "2019Q4 and 2020Q2 to 2020Q4"


def test_a_dataset_survives_storage(simulated):
    back = Dataset.from_bundle(Bundle.from_bytes(simulated.to_bundle().to_bytes()))
    assert list(back.series) == list(simulated.series)
    assert (back.sha256, back.simulated, back.notes) == (simulated.sha256, True, simulated.notes)
    for name, series in simulated.series.items():
        assert back.series[name].first == series.first
        np.testing.assert_array_equal(back.series[name].values, series.values)


def test_a_bundle_never_pickles_and_refuses_a_newer_format(monkeypatch):
    with pytest.raises(ValueError, match="pickle"):
        Bundle({"x": np.array([object()])}).to_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("models.arrays.FORMAT", 99)
        newer = Bundle().to_bytes()
    with pytest.raises(AlishanError, match="format 99"):
        Bundle.from_bytes(newer)
