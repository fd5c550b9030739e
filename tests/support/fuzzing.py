"""Valid inputs for each parser, and seeded ways to spoil them."""

import datetime
import io
import json
import re
import signal
import zipfile
from contextlib import contextmanager

import xlsxwriter

from tests.support import ROOT

NUMBERS = [
    *["0", "-0", "1", "-1", "2", "0.5", "-0.5", "13", "60", "61", "400", "-400", "1999", "9999"],
    *["1e308", "-1e308", "1e-320", "1e-200", "1e200", "1e999", "1e-9", "1e9", "99999", "1048576"],
    *["4294967296", "9" * 20, "9" * 400, "9" * 5000, "nan", "inf", "", "００", "٣", "²"],
]
ODD = [*"()[]{}<>,;:=+-*/^'\"`#%@$&|\\._ \t\r\n\0\x1c\x85\u2028\ufeff\u202eİß年季½", "\r\n", "😀"]
_TOKEN = re.compile(r"\d+\.?\d*|\w+|\s+|.", re.S)


class Hang(BaseException):
    pass


@contextmanager
def no_hang(seconds=30):
    """They are seconds of this process's own computing, so a busy machine makes no difference."""

    def interrupt(*_):
        raise Hang

    before = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def spoil_text(random, text, words=()):
    for _ in range(random.choice([1, 1, 1, 2, 2, 3, 6])):
        is_by_line = random.random() < 0.2
        pieces = (text.splitlines(True) if is_by_line else _TOKEN.findall(text)) or [""]
        at = random.randrange(len(pieces))
        span = slice(at, at + random.choice([1, 1, 1, 2, 3, 8]))
        numeric = [index for index, piece in enumerate(pieces) if piece[:1].isdigit()]
        match random.randrange(10):
            case 0:
                del pieces[span]
            case 1:
                pieces[span] *= (
                    random.choice([2, 2, 2, 3, 30, 300, 3000]) if len(text) < 9000 else 2
                )
            case 2:
                pieces[at:at] = pieces[random.randrange(len(pieces)) :][: random.randint(1, 6)]
            case 3:
                pieces.insert(at, random.choice(ODD))
            case 4 | 5 if numeric:
                pieces[random.choice(numeric)] = random.choice(NUMBERS)
            case 6 | 7 if words:
                pieces[at : at + random.randrange(2)] = [random.choice(words)]
            case 8 if calls := [word for word in words if word.endswith("(")]:
                depth = random.choice([1, 1, 1, 2, 10, 45, 300])
                pieces[at] = random.choice(calls) * depth + pieces[at] + ")" * depth
            case _:
                pieces[at] = random.choice(pieces)
        text = "".join(pieces)[:150_000]
    return text


def spoil_bytes(random, content):
    spoilt = bytearray(content)
    for _ in range(random.choice([1, 1, 2, 5])):
        at = random.randrange(len(spoilt) + 1)
        new = random.choice([random.randbytes(1), random.randbytes(1), b"\0", b"\xff\xff\xff\x7f"])
        spoilt[at : at + (len(new) if random.random() < 0.9 else random.randrange(99))] = new
    return bytes(spoilt)


def spoil_json(random, value):
    if isinstance(value, dict | list) and value and random.random() < 0.8:
        value = value.copy()
        key = random.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if random.random() < 0.15:
            del value[key]
        else:
            value[key] = spoil_json(random, value[key])
        return value
    odd = [None, True, 0, -1, 1.5, 10**400, 1e308, "", "x", "2020Q1", [], {}, [[]], [{}], [None]]
    return random.choice([*odd, [value], {"x": value}, [value, value]])


EXPRESSIONS = [
    "100*dlog(gdp_real_sa_chained)",
    "ma(overnight_rate - 400*d(log(cpi(-1))), 4)",
    "coalesce(`cpi`(-2), exp(unemployment_rate/100)^2, 1.5e0)",
    "-last(cpi) + sum(overnight_rate)**0.5 / mean(cpi(+1))",
    "100*log(cpi/cpi(-4))",
]
EXPRESSION_WORDS = [
    *["log(", "exp(", "d(", "dlog(", "ma(", "coalesce(", "last(", "sum(", "mean(", "-(", "("],
    *["cpi", "(-400)", "(400)", ", 400)", "^", "/0", "*0", "*1e308", "`a b`", "@x"],
]

MACRO = """\
@ESTIMATE ols 2001Q1
@ABOUT Y | Output | millions
@DATA G = 0.2*gdp_real_sa_chained
@EXTEND G = growth 2.5
LOG(C) = 0.3 + 0.6*LOG(Y) + 0.2*LOG(C(-1)) + [AR(1)=0.5] ' C | Consumption
DLOG(I) = 0.01 - 0.2*D(R(-1)) + 0.4*@PCHY(Y(-1))/4
R^2 = 1.5 + 0.5*@MOVAV(@PCH(Y), 4) + @FIXED(0.1*R(-1))
@IDENTITY Y = C + I + G
@HEADLINE growth = 100*DLOG(C)
"""
MACRO_WORDS = [
    *["LOG(", "EXP(", "D(", "DLOG(", "@PCH(", "@PCHY(", "@FIXED(", "@MOVAV(", "-(", "("],
    *["@IDENTITY ", "@HEADLINE ", "@DATA ", "@ABOUT ", "@EXTEND ", "@ESTIMATE ", "[AR(1)=", "'"],
    *["(-60)", "(1)", "(0)", "^0", "^", "/0", "*0", "Y", "C", "`a b`", "hold", "2sls"],
]

MOD = (ROOT / "tests" / "models" / "dsge" / "growth.mod").read_text()
MOD_WORDS = [
    *["exp(", "log(", "sqrt(", "erf(", "normcdf(", "normpdf(", "steady_state(", "-(", "("],
    *["var ", "varexo ", "parameters ", "model(linear);", "end;", "steady_state_model;", "corr "],
    *["stderr ", "shocks;", "initval;", "beta_pdf", "gamma_pdf", "inv_gamma_pdf", "weibull_pdf"],
    *["uniform_pdf", "inv_gamma2_pdf", "(-400)", "(+400)", "/*", "*/", "//", "@#", "disp(", "#"],
]

_ROWS = [[f"{2019 + at // 4}Q{at % 4 + 1}", 100.5 + at, 2 - at / 4] for at in range(6)]
TEXTS = [
    "# simulated\nperiod,gdp,rate\n" + "".join(f"{p},{a},{b}\n" for p, a, b in _ROWS),
    'sep=;\ndate;a;b\n31.01.2020;"1.234,5";(2)\n29.02.2020;3,5 %;-\n31.03.2020;4r;5f\n',
    "物價指數\n單位:%\n統計期,總指數,食物\n109年,1,2\n109年1月,1.5,2\n2月,1.6,…\n3月(p),1.7,3\n",
    "year\tquarter\tx\n2019\t3\t1\n\t4\t2\n2020\t1\t3\n\t2\t4\nTotal\t\t10\n",
    "name,unit,2019Q4,2020Q1,2020Q2\ngdp,%,1,2,3\ncpi,%,4,,6\n",
    "series,date,value,status\na,2020-01-01,1,\na,2020-04-01,2,p\nb,2020-01-01,3,\nb,2020-04-01,4,f\n",
    "年月,x\n10911,1\n10912,2\n11001,3\n",
    "date|x\n43831|1\n43862|2\n43891|3\n",
    '<?xml version="1.0"?><DataSet>'
    + "".join(
        f"<Obs><Item>cpi</Item><TIME_PERIOD>2020M0{m}</TIME_PERIOD><Value>{m}.5</Value></Obs>"
        for m in (1, 2, 3)
    )
    + "</DataSet>",
]
FILE_WORDS = [
    *["2020Q1", "2020-13", "1700", "2299M12", "一百一十年", "第5季", "Jan 20", "period", "year"],
    *["month", "forecast", "unit", "total", "n/a", "1,000", "(f)", ",,,", "\n\n", "sep=", "&#0;"],
]
DOCUMENTS = [
    [{"period": period, "gdp": a, "rate": b} for period, a, b in _ROWS[:3]],
    {"period": ["2020Q1", "2020Q2"], "gdp": [1, None]},
    {"series": {"x": {"frequency": "annual", "periods": ["2020", "2021"], "values": [1, 2.5]}}},
    {"count": 3, "observations": [{"date": f"2020-0{m}-01", "value": "1.5"} for m in (1, 2, 3)]},
    {
        "data": {
            "structure": {
                "dimensions": {
                    "series": [{"values": [{"name": "a"}, {"name": "b"}]}],
                    "observation": [{"values": [{"id": "2020-Q4"}, {"id": "2021-Q1"}]}],
                }
            },
            "dataSets": [{"series": {"1": {"observations": {"0": [0], "1": [2]}}}}],
        }
    },
    {
        "data": {
            "structure": {"Table1": [{"data": "a"}, {"data": "b"}]},
            "dataSets": [["2020Q4", "1", "-"], ["2021Q1", "2", "5"]],
        }
    },
]
OPTIONS = {
    "encoding": ["cp950", "utf-16", "latin-1", "idna", "hex", "punycode", "unicode_escape", "\0"],
    "sheet": ["Sheet1", "data.csv", ""],
    "layout": ["wide", "long", "transposed"],
    "calendar": ["roc", "western"],
    "day_first": [True, False],
    "frequency": ["annual", "quarterly", "monthly"],
    "decimal": [".", ","],
    "names": [{"gdp": "rate"}, {"x": ""}],
}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _xlsx():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": datetime.date(2020, 1, 1)})
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "gdp", "rate"])
        for month in (1, 2, 3):
            sheet.write_row(month, 0, [datetime.date(2020, month, 1), 1.5 * month, "2"])
    with zipfile.ZipFile(buffer) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def _ods():
    def text(value):
        kind = 'office:value-type="string"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    number = '<table:table-cell table:number-columns-repeated="2" office:value-type="float" '
    rows = [text("period") + text("a") + text("b")]
    rows += [f'{text(period)}{number}office:value="{a}"/>' for period, a, _ in _ROWS[:2]]
    body = "".join(
        f'<table:table-row table:number-rows-repeated="1">{row}</table:table-row>' for row in rows
    )
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet1">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>",
    }


XLSX, ODS = _xlsx(), _ods()


def valid_files():
    texts = [*TEXTS, *map(json.dumps, DOCUMENTS)]
    return [*(x.encode() for x in texts), *map(zipped, [XLSX, ODS, {"data.csv": TEXTS[0]}])]


def spoilt_file(random):
    """Its bytes, and the options with which to read it."""
    match random.randrange(10):
        case 0:
            content = spoil_bytes(random, random.choice(valid_files()))
        case 1 | 2:
            content = json.dumps(spoil_json(random, random.choice(DOCUMENTS))).encode()
        case 3 | 4:
            book = random.choice([XLSX, XLSX, ODS])
            name = random.choice([x for x in book if re.search("sheet1|Strings|book|content", x)])
            words = ['"XFD1048576"', "XFD1048576", "ZZZZ9", "A0", "A999999", "<row>", "</c>", "e"]
            content = zipped(book | {name: spoil_text(random, book[name], words)})
        case _:
            text = spoil_text(random, random.choice(TEXTS), FILE_WORDS)
            content = text.encode(random.choice(["utf-8"] * 8 + ["utf-16", "cp950"]), "replace")
    chosen = random.sample(list(OPTIONS), random.choice([0, 0, 0, 1, 1, 2]))
    return content, {name: random.choice(OPTIONS[name]) for name in chosen}
