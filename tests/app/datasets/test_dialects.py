"""Series written as people and agencies write them are read back as they were."""

import calendar
import csv
import datetime
import io
import json
import zipfile

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from app.datasets.naming import suggested_names
from app.datasets.reading import read_dataset
from app.datasets.reading.options import Options
from models.data.periods import Period
from models.errors import InputError

WIDE_DIGITS = str.maketrans("0123456789", "０１２３４５６７８９")
NUMERALS = str.maketrans("0123456789", "〇一二三四五六七八九")


def last_day(year, month):
    return datetime.date(year, month, calendar.monthrange(year, month)[1])


DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d %b %Y",
    "%Y%m%d",
    "%Y-%m-%d 00:00:00",
    "%B %d, %Y",
]
QUARTERS = [
    *(
        lambda y, s, f=f: f.format(y=y, r=y - 1911, s=s)
        for f in (
            "{y}Q{s}",
            "Q{s} {y}",
            "{y}:{s}",
            "{y}-q{s}",
            "{r}年第{s}季",
            "{r:03}Q{s}",
            "民國{r}年第{s}季",
            "{y}{s}",
        )
    ),
    lambda y, s: f"{y - 1911}年第{s}季".translate(NUMERALS),
    lambda y, s: f"{y}Q{s}".translate(WIDE_DIGITS),
    lambda y, s: str((datetime.date(y, 3 * s - 2, 1) - datetime.date(1899, 12, 30)).days),
    *(lambda y, s, f=f: datetime.date(y, 3 * s - 2, 1).strftime(f) for f in DATES),
    *(lambda y, s, f=f: last_day(y, 3 * s).strftime(f) for f in DATES),
]
MONTHS = [
    *(
        lambda y, s, f=f: f.format(y=y, r=y - 1911, s=s)
        for f in (
            "{y}M{s:02}",
            "{y}-M{s}",
            "{y}/{s}",
            "{y}{s:02}",
            "{r:03}{s:02}",
            "{r:03}/{s:02}",
            "{r}年 {s}月",
            "{y}年{s}月",
            "{y}{s:02}Ⓡ",
        )
    ),
    *(lambda y, s, f=f: datetime.date(y, s, 1).strftime(f) for f in [*DATES, "%b %Y", "%b-%y"]),
    *(lambda y, s, f=f: last_day(y, s).strftime(f) for f in DATES),
]
YEARS = [
    lambda y, _, f=f: f.format(y=y, r=y - 1911)
    for f in ("{y}", "民國{r}年", "{r}年", "{y}-12-31", "{y}-01-01")
]
NUMBERS = [
    "{:.2f}".format,
    "{:,.2f}".format,
    "{:.2f}%".format,
    lambda x: f"({-x:,.2f})" if x < 0 else f"{x:,.2f}",
    lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda x: f"{x:,.2f}".translate(str.maketrans(",.-", "\xa0,-")),
    lambda x: f"{x:.2f} (r)",
]


def read(content, **options):
    return read_dataset(
        content if isinstance(content, bytes) else content.encode(), Options(**options)
    )


def cells(data):
    return {
        name: {
            str(x.first + at): value for at, value in enumerate(x.values.tolist()) if value == value
        }
        for name, x in data.series.items()
    }


def workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "yyyy-mm-dd"}) as book:
        # The same rows must give the same bytes whenever they are written.
        book.set_properties({"created": datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@st.composite
def files(draw):
    """The bytes of two series in some dialect, and what they hold."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    start, spellings = pick(("2009Q3", QUARTERS), ("2009-11", MONTHS), ("2005", YEARS))
    periods = [Period.parse(start) + step for step in range(draw(st.integers(8, 14)))]
    values = (
        np.random.default_rng(draw(st.integers(0, 99))).normal(0, 3000, (len(periods), 2)).round(2)
    )
    values[3, 1] = np.nan
    names = pick(("gdp", "prices"), ("失業率", "總指數"), ("Préstamos", "Einfuhr für"))
    truth = {
        x: {str(p): v for p, v in zip(periods, values[:, i].tolist(), strict=True) if v == v}
        for i, x in enumerate(names)
    }
    spell, number, gap = (
        pick(*spellings),
        pick(*NUMBERS),
        pick("", "-", "--", "…", ".", "NA", "#N/A"),
    )
    rows = [
        [spell(p.year, p.season), *(number(x) if x == x else gap for x in row)]
        for p, row in zip(periods, values, strict=True)
    ]
    rows, header = rows[:: pick(1, -1)], [pick("period", "Date", "", "統計期"), *names]
    layout = pick("wide", "repeated", "units", "long", "transposed")
    table = {
        "wide": [header, *rows],
        "repeated": [header, *rows[:4], [], header, *rows[4:]],
        "units": [header, ["Unit", "NT$ m", "NT$ m"], *rows],
        "long": [
            ["series", "period", "value"],
            *([name, row[0], row[1 + i]] for i, name in enumerate(names) for row in rows),
        ],
        "transposed": [list(column) for column in zip(header, *rows, strict=True)],
    }[layout]
    if layout == "transposed" and rows[0][0].isdigit() and len(rows[0][0]) > 4:
        table = [header, *rows]
    table = [
        *pick([], [["Main figures, revised"], []]),
        *table,
        *pick([], [[], ["Source: an agency; 2020."]]),
    ]
    if draw(st.integers(0, 5)) == 0:
        return workbook(data=table), truth
    text = io.StringIO()
    csv.writer(text, delimiter=pick(*",;\t"), lineterminator=pick("\n", "\r\n", "\r")).writerows(
        table
    )
    try:
        content = text.getvalue().encode(
            pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp950", "cp1252")
        )
    except UnicodeEncodeError:
        content = text.getvalue().encode()
    return zipped({"data.csv": content}) if draw(st.integers(0, 9)) == 0 else content, truth


@settings(max_examples=600)
@given(files())
def test_any_dialect_reads_back(made):
    content, truth = made
    assert cells(read(content)) == truth


@settings(max_examples=400)
@given(files(), st.data())
def test_damage_is_read_or_refused_and_never_crashes(made, data):
    content = made[0]
    start = data.draw(st.integers(0, len(content)))
    patch = data.draw(st.binary(max_size=3) | st.text('",\n;(0e-年', max_size=4).map(str.encode))
    try:
        series = read(
            content[:start] + patch + content[start + data.draw(st.sampled_from([0, 1, 9, 9999])) :]
        ).series
        assert all(np.isfinite(x.values[[0, -1]]).all() for x in series.values())
    except InputError as error:
        assert error.message


TWO = {"2020Q4": 1, "2021Q1": 2}
SDMX = "DATAFLOW,FREQ,AREA,TIME_PERIOD,OBS_VALUE,UNIT_MULT,OBS_STATUS\n"
SDMX += "X,Q,TW,2020-Q4,1,3,A\nX,Q,TW,2021-Q1,2,3,P\nX,Q,TW,2021-Q2,3,3,F"
DGBAS = {
    "data": {
        "dataSets": [{"series": {"1": {"observations": {"0": [0], "1": [2]}}}}],
        "structure": {
            "dimensions": {
                "series": [{"values": [{"name": "z"}, {"name": "a"}]}],
                "observation": [{"values": [{"id": "2020-Q4"}, {"id": "2021-Q1"}]}],
            }
        },
    }
}
CBC = {
    "data": {
        "dataSets": [["2020Q4", "1", "-"], ["2021Q1", "2", "5"]],
        "structure": {"Table1": [{"data": "a"}], "Table2": [{"data": "level"}, {"data": "growth"}]},
    }
}
ODS = {
    "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
    "META-INF/manifest.xml": "<manifest:manifest xmlns:manifest='m'/>",
    "content.xml": "<office:document-content xmlns:office='o' xmlns:table='t' xmlns:text='x'>"
    "<office:body><office:spreadsheet><table:table table:name='s'>"
    + "".join(
        "<table:table-row>"
        + "".join(
            f"<table:table-cell office:value-type='string'><text:p>{x}</text:p></table:table-cell>"
            for x in row
        )
        + "</table:table-row>"
        for row in [("period", "a"), *TWO.items()]
    )
    + "</table:table></office:spreadsheet></office:body></office:document-content>",
}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("year,quarter,a\n2020,4,1\n2021,Q1,2\n", {}, {"a": TWO}),
        ("年,季,a\n109,第3季,0\n,第4季,1\n110,第1季,2\n", {}, {"a": {"2020Q3": 0, **TWO}}),
        ("Year,Month,a\n2020,Dec,1\n2021,1,2\n", {}, {"a": {"2020-12": 1, "2021-01": 2}}),
        ("期間,a\n一百零九年第四季,1\n一百一十年第一季,2\n", {}, {"a": TWO}),
        ("2020Q4,1\n2021Q1,2\n", {"names": {"column_2": "a"}}, {"a": TWO}),
        ("period,Q1,Q2,Q3\n2020Q2,,1,\n", {}, {"Q2": {"2020Q2": 1}}),
        ("name,2020,2021\na,1,2\n", {}, {"a": {"2020": 1, "2021": 2}}),
        ("name,unit,2020Q4,2021Q1\na,%,1,2\n", {}, {"a": TWO}),
        (
            "name,202012,202101\na,1,2\n",
            {"layout": "transposed"},
            {"a": {"2020-12": 1, "2021-01": 2}},
        ),
        (
            ",a,,b\nperiod,x,y,x\n2020,1,2,3\n",
            {},
            {"a x": {"2020": 1}, "a y": {"2020": 2}, "b x": {"2020": 3}},
        ),
        ("n,period,a\n0,2020Q4,1\n1,2021Q1,2\n", {}, {"n": {"2020Q4": 0, "2021Q1": 1}, "a": TWO}),
        (
            "bank,period,a,b\nx,2020,1,2\n,2021,3,4\ny,2020,5,\n",
            {},
            {"x a": {"2020": 1, "2021": 3}, "y a": {"2020": 5}, "x b": {"2020": 2, "2021": 4}},
        ),
        ("period,sex,value\n2020,F,1\n2020,M,2\n", {}, {"F": {"2020": 1}, "M": {"2020": 2}}),
        ("period,name,value\n2020,a,1\n2021,b,2\n", {}, {"a": {"2020": 1}, "b": {"2021": 2}}),
        ("period,a\n2020,9\n2020Q4,1\n2021Q1,2\n", {}, {"a": TWO, "a (annual)": {"2020": 9}}),
        (
            "period,a,note\n2020Q4,1,\n2021Q1,2p,r\n2021Q2,3,f\n2021Q3(f),4,\n2021Q4,5(f),\n",
            {},
            {"a": TWO},
        ),
        ("period,a\n20Q4,1\n21Q1,2\n", {"calendar": "western"}, {"a": TWO}),
        ("period,a\n99Q4,1\n", {"calendar": "roc"}, {"a": {"2010Q4": 1}}),
        (
            "date,a\n01/02/2020,1\n01/03/2020,2\n",
            {"day_first": True},
            {"a": {"2020-02": 1, "2020-03": 2}},
        ),
        ("date,a\n2020-11-15,1\n2021-02-15,2\n", {"frequency": "quarterly"}, {"a": TWO}),
        ("period;a\n2020;1.234\n", {"decimal": ","}, {"a": {"2020": 1234}}),
        ("period,物價\n2020,1\n".encode("gbk"), {"encoding": "gbk"}, {"物價": {"2020": 1}}),
        (SDMX, {}, {"TW": TWO}),
        (json.dumps(DGBAS), {}, {"a": {"2021Q1": 2}}),
        (json.dumps(DGBAS), {"zeros": "values"}, {"a": {"2020Q4": 0, "2021Q1": 2}}),
        (json.dumps(CBC), {}, {"a level": TWO, "a growth": {"2021Q1": 5}}),
        (
            '{"observations": [{"date": "2020-10-01", "value": "1"}, '
            '{"date": "2021-01-01", "value": "2"}, {"date": "2021-04-01", "value": "."}]}',
            {},
            {"value": TWO},
        ),
        (
            "<D><R><年月別>202604Ⓡ</年月別><a>1</a></R><R><年月別>202605Ⓟ</年月別><a>2</a></R></D>",
            {},
            {"a": {"2026-04": 1, "2026-05": 2}},
        ),
        (zipped(ODS), {}, {"a": TWO}),
        (
            zipped({"a.csv": "period,a\n2020,1", "b.csv": "period,b\n2020,2"}),
            {"sheet": "b.csv"},
            {"b": {"2020": 2}},
        ),
        (
            workbook(
                s=[["", "a"], [datetime.date(2020, 12, 31), 1], [datetime.date(2021, 3, 31), 2]],
                notes=[["Words."]],
            ),
            {},
            {"a": TWO},
        ),
        (
            workbook(x=[["year", "a"], [2020, 1]], y=[["year", "a"], [2020, 2]]),
            {},
            {"x a": {"2020": 1}, "y a": {"2020": 2}},
        ),
        (
            workbook(x=[["year", "a"], [2020, "?"]], y=[["year", "a"], [2020, 2]]),
            {"sheet": "y"},
            {"a": {"2020": 2}},
        ),
    ],
    ids=lambda value: ascii(value)[:30] if isinstance(value, str) else "",
)
def test_each_kind_of_file(content, options, expected):
    assert cells(read(content, **options)) == expected


def test_faults_and_limits_of_containers():
    far = io.BytesIO()
    with xlsxwriter.Workbook(far) as book:
        book.add_worksheet().write(900_000, 16_000, 1)
    for content, says in (
        (
            workbook(rates=[["period", "a"], ["2020Q1", 1], ["2020Q2", "x"]]),
            "Sheet 'rates', row 3, column 2",
        ),
        (zipped({"a.csv": "", "b.csv": ""}), "Name one file in `sheet`"),
        (zipped({"a.csv": bytes(151_000_000)}), "at most 150 MB"),
        (far.getvalue(), "at most 5,000,000 cells"),
        ("," * 5_000_001, "at most 5,000,000 cells"),
    ):
        with pytest.raises(InputError, match=says):
            read(content)


RAW = {
    "dgbas_api_A018102050_gdp_annual.json": [
        ("當期價格(新臺幣百萬元) 8.GDP", "1981", 1804431),
        ("連鎖實質值(2016為參考年_新臺幣百萬元) 8.GDP", "2017", 18136589),
    ],
    "dgbas_api_A092001010_fx_loans.json": [
        ("合計", "2019-09", 970568),
        ("合計 (annual)", "1997", 638279),
    ],
    "dgbas_opendata_pr0101a1m_cpi_excerpt.xml": [
        ("原始值", "2026-05", 111.42),
        ("年增率", "2026-08", 2.05),
    ],
    "dgbas_pxweb_PR0101A2M_cpi_big5.csv": [
        ("總指數", "1981-01", 55.24),
        ("總指數", "2018-09", 102.57),
    ],
    "dgbas_nstatdb_gdp_nominal_sa.xls": [
        ("國內生產毛額", "1991Q1", 1197168),
        ("國內生產毛額", "2021Q3", 5380605),
    ],
    "dgbas_nstatdb_cpi_groups.xlsx": [
        ("總指數", "2024-12", 108.82),
        ("總指數 (annual)", "2014", 94.83),
    ],
    "dgbas_nstatdb_labour_really_xlsx.csv": [("失業率", "1978", 1.67), ("勞動力(", "2025", 12028)],
    "dgbas_growth_with_rpf_marks.xlsx": [
        ("yoy", "1982Q1", 4.52),
        ("yoy", "2021Q4", 4.86),
        ("yoy", "2022Q1", None),
    ],
    "earnings_by_sex_two_row_header.csv": [("男", "2023-01", 111750), ("女", "2022-08", 49339)],
    "cbc_api_EF17M01_money_excerpt.json": [
        ("Ｍ２ 原始值", "1987-05", 3452429),
        ("Ｍ１Ｂ 原始值", "2026-08", 30959401),
    ],
    "cbc_EH45M01_new_loan_rates.xlsx": [("合計", "2023-01", 1.679), ("購屋貸款", "1997-01", 8.554)],
    "cbc_A13Rate_bank_rates.csv": [
        ("第一銀行 定存利率-一年期-固定", "2001-01", 5),
        ("華南銀行 定存利率-一年期-固定", "2018-08", 1.045),
    ],
    "ndc_business_indicators_excerpt.csv": [
        ("領先指標綜合指數", "1982-03", 12.38128475),
        ("綜合分數", "2026-08", 41),
    ],
    "moea_production_roc_yyymm_excerpt.csv": [
        (" 工業", "1996-01", 29.62),
        (" 工業", "2026-07", 145.24),
    ],
    "bis_broad_eer_2020.xlsx": [("RBTW", "1994-01", 146.31), ("RBTW", "2020-05", 109.02)],
    "fred_GDPDEF.csv": [("GDPDEF", "1947Q1", 11.141), ("GDPDEF", "2025Q4", 130.651)],
    "cathay_house_price_no_header.csv": [
        ("column_2", "2000Q1", 49.54),
        ("column_2", "2022Q1", 121.05),
    ],
}


@pytest.mark.parametrize("name", RAW)
def test_the_agencies_own_files(reference, name):
    found = cells(read((reference / "data" / "raw" / name).read_bytes()))
    for title, period, value in RAW[name]:
        assert next(x for key, x in found.items() if title in key).get(period) == value


def test_standard_names_are_suggested_for_levels_alone():
    titles = [
        "連鎖實質值(2021) 8.GDP",
        "當期價格 2.政府消費",
        "貨幣總計數-Ｍ２ 原始值",
        "貨幣總計數-Ｍ２ 年增率",
        "失業率(%)",
        "隔夜 最高",
        "隔夜 最低",
    ]
    assert list(suggested_names(titles).values()) == [
        "gdp_real",
        "government_consumption_nominal",
        "m2",
        "unemployment_rate",
    ]
