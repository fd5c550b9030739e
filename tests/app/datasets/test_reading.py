import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.datasets.reading import read_dataset
from app.datasets.schemas import inspection_of
from models.data.periods import Period
from models.errors import InputError

TIDY = "period,gdp,失業率\n2025Q4,1234.5,\n2026Q1,,3.3\n2026Q2,-1e-3,3.25\n"
EXPECTED = {
    "gdp": {
        "frequency": "quarterly",
        "periods": ["2025Q4", "2026Q1", "2026Q2"],
        "values": [1234.5, None, -0.001],
    },
    "失業率": {"frequency": "quarterly", "periods": ["2026Q1", "2026Q2"], "values": [3.3, 3.25]},
}
COLUMNS = {"gdp": [1234.5, None, -0.001], "失業率": [None, 3.3, 3.25]}
PERIODS = EXPECTED["gdp"]["periods"]


def read(content):
    data = read_dataset(content if isinstance(content, bytes) else content.encode())
    return inspection_of(data).model_dump(mode="json")


@pytest.mark.parametrize(
    "content",
    [
        TIDY,
        TIDY.encode("utf-8-sig"),
        TIDY.encode("utf-16"),
        TIDY.replace("\n", "\r\n"),
        TIDY.replace("\n", "\r"),
        TIDY.replace(",", ";"),
        "sep=;\n" + TIDY.replace(",", ";"),
        TIDY.replace(",", "\t"),
        TIDY.replace(",", " , "),
        TIDY.replace("\n", ",,\n"),
        TIDY.replace("\n", "\n\n,,\n"),
        TIDY.replace("period", ""),
        TIDY.replace("Q", "-q"),
        TIDY.replace(",,", ",NA,"),
        "# A comment, with commas\n" + TIDY.strip(),
        TIDY + "2026Q2,-0.001,3.25\n",
        '"gdp","Date","失業率"\n"-0.001","2026Q2","3.25"\n"","2026Q1","3.3"\n"1234.5","2025Q4",""',
        json.dumps({"series": EXPECTED, "notes": []}),
        json.dumps({**COLUMNS, "period": PERIODS}).replace("null", "NaN"),
        pd.DataFrame({**COLUMNS, "period": PERIODS}).to_json(orient="records"),
    ],
)
def test_spellings_of_one_table_give_the_same_series(content):
    assert read(content)["series"] == EXPECTED


@pytest.mark.parametrize("name", ["quarterly", "monthly", "annual"])
def test_the_taiwan_files_agree_with_pandas(reference, name):
    path = reference / "data" / f"taiwan_{name}.csv"
    frame = pd.read_csv(path, index_col=0, dtype={"period": str})
    series = read(path.read_bytes())["series"]
    assert list(series) == list(frame)
    for title, ours in series.items():
        present = {
            p: x for p, x in zip(ours["periods"], ours["values"], strict=True) if x is not None
        }
        assert (ours["frequency"], present) == (name, frame[title].dropna().to_dict())


@given(
    st.sampled_from(["1999Q3", "1999-11", "1999"]),
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=12),
    st.randoms(),
)
def test_numbers_come_back_exactly_in_any_row_order(first, values, random):
    labels = Period.parse(first).labels(len(values))
    rows = [f"{label},{value!r}" for label, value in zip(labels, values, strict=True)]
    random.shuffle(rows)
    found = read("\n".join(["period,x", *rows]))
    assert (found["series"]["x"]["periods"], found["series"]["x"]["values"]) == (labels, values)
    assert read(json.dumps(found)) == found


@given(st.sampled_from([TIDY, json.dumps({"series": EXPECTED})]), st.data())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(text, data):
    content = text.encode()
    start = data.draw(st.integers(0, len(content)))
    end = start + data.draw(st.integers(0, 8))
    patch = data.draw(st.binary(max_size=3) | st.text('",\n{}[]:0e-', max_size=4).map(str.encode))
    try:
        series = read_dataset(content[:start] + patch + content[end:]).series
        assert not any(np.isinf(item.values).any() for item in series.values())
    except InputError as error:
        assert error.message


def test_what_was_left_out_is_noted():
    found = read("period,a,empty\n2020,1,\n2022,3,\n")
    assert found["series"] == {
        "a": {"frequency": "annual", "periods": ["2020", "2021", "2022"], "values": [1, None, 3]}
    }
    assert found["notes"] == ["Left out, having no values: empty.", "Values are missing inside a."]


def test_the_simulated_label_travels_with_the_file(simulated_file):
    found = read(simulated_file.read_bytes())
    assert found["simulated"]
    assert read(json.dumps(found))["simulated"]
    assert not read(TIDY)["simulated"]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "empty"),
        ("period,a\n", "no values"),
        ("period,a\n2020Q1,1\n2020Q2,oops\n", "Line 3, column 2: 'oops' in 'a' is not a number"),
        ("period,a\n2020Q1,inf\n", "'inf' in 'a' is not a number"),
        ("period,a\n2020Q1,1e999\n", "'1e999' in 'a' is not a number"),
        ("period,a\n2020Q1,1_000\n", "'1_000' in 'a' is not a number"),
        ('period,a\n2020Q1,1.5\n2020Q2,"1,23"\n', "other numbers have '.' as their decimal mark"),
        ("period,a\n2020Q1,1,234\n", "Line 2, column 3: This column has values but no title"),
        ("period,a,b\n2020Q1,1,2\n2020Q2,7,445,\n", "Line 3: This row is longer"),
        (
            "period;a\n2020Q1;1.234\n2020Q2;987\n",
            "1.234 may mark decimals or thousands. Set `decimal`",
        ),
        ("period,a,b\n2020Q1,1,2\n2020Q2,1\n", "Line 3: The header has 3 cells, but this row 2"),
        ("period,a\n2020Q1,1\n2020Q1,2\n", "Line 3, column 2: 'a' has two values for 2020Q1"),
        ("period,a,a\n2020Q1,1,2\n", "Two series are named 'a'"),
        ("period,a\n2020Q5,1\n", "Line 2, column 1: '2020Q5' is not a period"),
        ("period,a\n2020Q1,1\n202OQ2,2\n2020Q3,3\n", "Line 3, column 1: '202OQ2' is not a period"),
        ("period,a\n202OQ1,1\n2020Q2,2\n", "Line 2, column 1: '202OQ1' is not a period"),
        ("period,a,b\n2020Q1,1,2\nperiod,b,a\n2020Q2,3,4\n", "Line 3, column 1: 'period' is not"),
        ("date,a\n2020-01-01,1\n", "too few dates to tell their frequency. Set `frequency`"),
        ("date,a\n2020-01-01,1\n2020-01-02,2\n", "Daily and weekly data are not read"),
        (
            "date,a\n01/02/2020,1\n01/03/2020,2\n",
            "Line 2, column 1: '01/02/2020' could have its day",
        ),
        ("period,a\n98Q4,1\n99Q1,2\n", "Set `calendar`"),
        ("period,a\n2020:1,1\n2020:2,2\n", "may be a quarter or a month"),
        ("n,a\n1,5\n2,6\n3,7\n", "Set `calendar`"),
        ('period,a\n2020Q1,"1\n', "Not valid CSV"),
        (b"PK\x03\x04...", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        ("<html></html>", "web page"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares entities"),
        ('[{"period": "2020", "a": true}]', "'True' in 'a' is not a number"),
        ('[{"period": "2020", "a": 1, "a": 2}]', "'a' appears twice"),
        ('[{"a": 2020}]', 'no "period"'),
        ('{"period": [2020, 2021], "a": [1]}', "2 periods but 1 values"),
        ('{"period": [2020], "a": [Infinity]}', "a[0]: Infinity is not a finite number"),
        ('{"series": {"a": {"frequency": "monthly", "periods": [2020], "values": [1]}}}', "annual"),
        ('{"data": {"rows": []}}', "not in a known shape"),
        ('{"period": [', "Not valid JSON"),
        ("[" * 100_000, "too deep"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_what_could_be_misread_is_refused_with_its_place(content, says):
    with pytest.raises(InputError) as raised:
        read(content)
    assert says in str(raised.value)


@pytest.mark.parametrize("before", ["sep=,\n", "```csv\n"])
def test_the_mark_of_simulated_data_is_found_behind_a_leading_line(before):
    text = f"{before}# Simulated data\nperiod,x\n2020Q1,1\n2020Q2,2\n"
    assert read_dataset(text.encode()).simulated
