"""Files that look like something else are read for what they are, or refused."""

import pytest

from models.errors import InputError
from tests.app.datasets.test_dialects import cells, read, workbook

A = {"a": {"2020Q4": 1, "2021Q1": 2}}
MONTHS = {"a": {"2012-05": 1, "2012-06": 2}}
YEAR = {"a": {"2023Q1": 1, "2023Q2": 2, "2023Q3": 3, "2023Q4": 4}}
SDMX = "AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS|a,2020-Q4,1,B|a,2021-Q1,2,A|a,2021-Q2,3,F"


@pytest.mark.parametrize(
    ("lines", "options", "expected"),
    [
        ("period,a|10105,1|10106,2", {}, MONTHS),
        ("period,a|101年5月,1|6月,2", {}, MONTHS),
        ("period,a|12年5月,1|12年6月,2", {"calendar": "western"}, MONTHS),
        ("年季,a|10904,1|11001,2", {}, A),
        ("period,a|202004,1|202101,2", {"frequency": "quarterly"}, A),
        ("period,a|2020-12,1|2021-03,2", {"frequency": "quarterly"}, A),
        ("period,a|1094,1|1101,2", {"calendar": "roc"}, A),
        ("period,a|Mar-23,1|Jun-23,2|Sep-23,3|Dec-23,4", {}, YEAR),
        ("period,a|112年,|第1季,1|第2季,2|第3季,3|第4季,4", {}, YEAR),
        ("month,a|2023/1,1|2024/1,2", {}, {"a": {"2023-01": 1, "2024-01": 2}}),
        ("date,a|99/12/01,1|100/01/01,2", {}, {"a": {"2010-12": 1, "2011-01": 2}}),
        ("year,quarter,month,a|2020,4,,1|2021,1,,2", {}, A),
        ("Report|2024-05-17|period,a|權數,1000|2020Q4,1|2021Q1,2", {}, A),
        (",period,a|0,2020Q4,1|1,2021Q1,2", {}, A),
        ("period,,a|2020Q4,r,1|2021Q1,p,2|2021Q2,f,3", {}, A),
        ("period,a,note|2020Q4,1,strike|2021Q1,2,-|2021Q2,3,預測", {}, A),
        ("period,event,a|2020Q4,,1|2021Q1,strike,2", {"layout": "wide"}, A),
        ("date,a,date,b|2020Q4,1,2020Q4,5|2021Q1,2,,", {}, {**A, "b": {"2020Q4": 5}}),
        ("period,a,kind|2020Q4,1,actual|2021Q1,2,actual|2021Q2,3,forecast", {}, A),
        ("單位：百萬元,2020Q4,2021Q1|a,1,2", {}, A),
        ("period,grade,value|2020,A,1|2021,F,2", {}, {"A": {"2020": 1}, "F": {"2021": 2}}),
        (SDMX, {}, A),
        (SDMX.replace("VALUE", "VALUE:Value").replace(",F", ",F: Forecast"), {}, A),
        ("TIME_PERIOD,AREA,OBS_VALUE|2020,x,1|2021,y,2", {}, {"x": {"2020": 1}, "y": {"2021": 2}}),
        ("year,code,amount|2020,1,5|2020,2,6", {}, {"1": {"2020": 5}, "2": {"2020": 6}}),
        (
            "year,name,unit,value|2020,a,NT$,5|2021,a,%,6",
            {},
            {"a NT$": {"2020": 5}, "a %": {"2021": 6}},
        ),
    ],
)
def test_read_for_what_it_is(lines, options, expected):
    assert cells(read(lines.replace("|", "\n"), **options)) == expected


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        ("period,a|2020Q1,5¹", "Line 2, column 2: '5¹'"),
        ("period,a|2020M1①,5", "Line 2, column 1: '2020M1①'"),
        ("period,a,b|2020Q1,1,$5|2020Q2,2,$6", "Line 2, column 3: '$5'"),
        ('period,a,b|2020Q1,1.234,"1,5"|2020Q2,2.345,2', "Set `decimal`"),
        ("period,a|202303,1|202304,2|202401,3", "Set `frequency`"),
        ("period,a|2023/1,1|2023/2,2|2024/1,3", "Set `frequency`"),
        ("quarter,a|202004,1", "April or the fourth quarter"),
        ("period,a|2008/09,1|2009/10,2", "span two years"),
        ("period,a|2020Q1,1|Forecast,|2020Q2,2", "Line 3, column 1: The rows below"),
        ("period,a|2020Q1,oops|2020Q2x,NA|2020Q3,1", "Line 3, column 1"),
        ("period,a|9912,1|10001,2", "set `calendar`"),
        ("period,a|Dec-49,1|Jan-50,2", "1949 or in 2049"),
        ("period,a|113年1月,1|12月,2", "Line 3, column 1: '12月'"),
        ("date,a|2020-01-31,1|2020-02-01,2", "other dates start one"),
        ("date,a|2019-12-31T16:00:00Z,1|2020-01-31T16:00:00Z,2", "Line 2, column 1"),
        ("year,quarter,a|2020,3,1|,4,2|,1,3", "Line 4, column 1: The year seems to change"),
        ("year,Q1,Q2,Q3,Q4|2020,1,2,3,4", "set `layout` to wide"),
        ("date,a,date,b|2020Q1,1,2021Q1,5|2020Q2,2,,|2020Q3,3,,", "Line 2, column 3: This second"),
        ("period,event,a|2020Q1,,5|2020Q2,strike,6|2020Q3,,7", "Set `layout` to long"),
        ("period,value,b|2020Q1,1,5|2020Q1,2,6", "two values for 2020Q1"),
        ("period,a|2020Q1,1|2020Q2;2|2020Q3,3", "Line 3, column 1: A period and its values"),
        ("period,a,b|2020Q1,1,2|period,,a,b|2020Q2,,3", "Line 3, column 1"),
        ("name,2020Q1,2020Q2|a,1,2|b,4", "Line 3, column 3: The row ends"),
        ("name,109,110|a,1,2", "set `layout` to transposed"),
        ("<D><R><period>2020</period><a>1</a><a>2</a></R></D>", "Record 1"),
    ],
)
def test_refused(lines, says):
    with pytest.raises(InputError) as raised:
        read(lines.replace("|", "\n"))
    assert says in str(raised.value)


def test_a_fault_in_one_sheet_says_how_to_read_another():
    with pytest.raises(InputError, match=r"Sheet 'notes'.*set `sheet`"):
        read(workbook(data=[["year", "a"], [2020, 1]], notes=[["item", "size"], ["x", 5]]))
