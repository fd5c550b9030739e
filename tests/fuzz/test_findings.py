"""Inputs that once crashed a parser, hung it, or took memory without limit."""

import json
import re

import pytest

from app.datasets.reading import read_dataset
from app.datasets.reading.options import Options
from models import dsge, macro
from models.errors import InputError
from tests.support.fuzzing import ODS, XLSX, no_hang, zipped

MOD = "var y; varexo e; parameters a; a = 0.5; model; y = a*y(-1) + e; end;"
SHEET = "xl/worksheets/sheet1.xml"


def each(pattern, count, between=""):
    return between.join(pattern.format(at, at + 1) for at in range(count))


def cbc(tables, width):
    structure = {f"Table{at}": table for at, table in enumerate(tables)}
    return json.dumps({"data": {"structure": structure, "dataSets": [["2020Q1", *[1] * width]]}})


def read(content):
    return read_dataset(content.encode() if isinstance(content, str) else content)


def refuses(parse, given, says):
    with no_hang(), pytest.raises(InputError, match=re.escape(says)) as caught:
        parse(given)
    assert len(caught.value.message) < 2000


FILES = {
    "a far cell that is not the last": (
        lambda: zipped(XLSX | {SHEET: XLSX[SHEET].replace('r="B2"', 'r="XFD9000"')}),
        "at most 5,000,000 cells",
    ),
    "a million repeated rows": (
        lambda: zipped(
            ODS
            | {
                "content.xml": ODS["content.xml"]
                .replace('rows-repeated="1"', 'rows-repeated="1000000"')
                .replace('columns-repeated="2"', 'columns-repeated="16000"')
            }
        ),
        "at most 5,000,000 cells",
    ),
    "too many columns": (
        lambda: f"period{each(',a{}', 60_000)}\n2020Q1{',x' * 60_000}",
        "at most 16,384 columns",
    ),
    "too many series": (
        lambda: f"period{each(',a{}', 16_000)}\n2020Q1{',1' * 16_000}",
        "at most 5000 series",
    ),
    "a long run of digits": (lambda: f"period,a\n2020Q1,{'1' * 130_000}x", "is not a number"),
    "junk after a long number": (lambda: f"period,a\n2020Q1,0.{'0' * 999}x", "is not a number"),
    "a long title": (lambda: f"period,{'a' * 100_000}\n2020Q1,x", "is not a number"),
    "names that multiply": (lambda: cbc([[{"data": "a"}] * 10] * 5, 10**5), "at most 5000 series"),
    "too many dimensions": (lambda: cbc([[{"data": "a"}]] * 21, 1), "in 20 dimensions"),
}


@pytest.mark.parametrize("name", FILES)
def test_files(name):
    make, says = FILES[name]
    refuses(read, make(), says)


def test_many_blank_lines_before_a_comment():
    with no_hang():
        data = read("\n" * 300_000 + "# a remark\n# simulated\nperiod,a\n2020Q1,1\n")
    assert data.simulated


def test_a_codec_that_is_not_for_files():
    refuses(
        lambda x: read_dataset(x, Options(encoding="punycode")), b"a-" + b"9" * 10**6, "not pun"
    )


MACROS = {
    "blanks in an equation": (f"Y = X{' ' * 400_000}+ 1", "at most 2000 characters"),
    "blanks in a directive": (f"@DATA X ={' ' * 400_000}\nY = X", "Write @DATA NAME"),
    "digits in an AR term": (f"Y = X + [AR(1)={'1' * 400_000}", "Write + [AR(1)=0.5]"),
    "a long name": (f"Y = X\n@ABOUT {'Z ' * 9000}| label", "No equation has a series"),
    "too long": ("Y = X\n" + "'" * 500_000, "at most 500,000 characters"),
    "too many equations": (each("Y{}=X\n", 45_000), "1 to 2000 equations"),
    "functions that multiply": (
        each("Y{} = @MOVAV(@MOVAV(D(X), 30), 30)\n", 2000),
        "at most 200,000 parts",
    ),
}


@pytest.mark.parametrize("name", MACROS)
def test_macro_models(name):
    refuses(macro.describe, *MACROS[name])


def prior(text):
    return f"{MOD} estimated_params; a, {text}; end;"


MANY = f"var {each('y{} ', 300)}; varexo e; model;"
TOTAL = "+".join(f"({'+'.join(f'y{at + 30 * group}' for at in range(30))})" for group in range(10))
MODS = {
    "a narrow normal": (prior("normal_pdf, 0.5, 1e-200"), "too narrow or too wide"),
    "an infinite precision": (prior("normal_pdf, 0.5, 1e-160"), "too narrow or too wide"),
    "a wide normal": (prior("normal_pdf, 0.5, 1e200"), "too narrow or too wide"),
    "a wide beta": (prior("beta_pdf, 0.5, 1e200"), "too narrow or too wide"),
    "a long name": (f"{MOD} shocks; var {'u' * 9000} = 1; end;", "No shock is named"),
    "long names in values": (MOD + f"a = {'b' * 19_000};" * 10, "has no value here"),
    "too long": (MOD + " " * 200_000, "at most 200000 characters"),
    "too many statements": (MOD + "a=1;" * 20_000 + "simul;" * 15_000, "at most 5000 statements"),
    "a line of MATLAB": (MOD + "clc," * 40_000, "at most 5000 statements"),
    "too many blocks": (MOD + "a=1;" * 1000 + "estimated_params;end;" * 1900, "at most 50 blocks"),
    "too many names": (
        "".join(f"parameters {each(x + '{} ', 3000)};" for x in "pqrstuvw") + MOD,
        "at most 3000 names",
    ),
    "nested powers": (f"{MOD} a = {'2^(' * 4000}1{')' * 4000};", "no finite value"),
    "long lags": (MANY + each("y{0} = y{0}(-400);", 300) + "end;", "at most 400 variables"),
    "derivatives that multiply": (
        f"{MANY} #x0 = {TOTAL}; {each('#x{1} = exp(x{0})*x{0};', 4000)}"
        f"{each('y{} = x4000;', 300)} end;",
        "at most 1,000,000 operations",
    ),
}


@pytest.mark.parametrize("name", MODS)
def test_mod_files(name):
    refuses(dsge.describe, *MODS[name])
