import json
import os
import pty
import re
import socket
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support import ALISHAN
from tests.support.servers import free_port
from tests.support.service import Service


@pytest.fixture
def alishan(tmp_path):
    return Service(tmp_path).command


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    process = subprocess.Popen([ALISHAN, *arguments], stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    output = b""
    with suppress(OSError):
        while chunk := os.read(ours, 65536):
            output += chunk
    os.close(ours)
    assert process.wait() == 0, output
    return re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", output.decode())


def test_help_loads_no_numerical_or_service_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", ALISHAN, "--help"], capture_output=True, text=True
    )
    loaded = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()
    }
    assert "inspect" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "numba", "sqlalchemy", "fastapi", "celery"}


def test_piped_run_prints_the_result_alone_and_stores_nothing(alishan, simulated_file, tmp_path):
    done = alishan("run", "var", "--data", simulated_file)
    assert done.returncode == 0
    assert json.loads(done.stdout)["series"]["gdp"]["periods"][0] == "2026Q4"
    assert "warning: The data are simulated" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_on_a_terminal_there_is_a_bar_and_a_summary(simulated_file):
    shown = on_a_terminal("run", "var", "--data", simulated_file)
    assert re.search(r"━+.* \d+%", shown)
    assert re.search(r"2028Q3( +-?\d+\.\d\d \[\S+ \S+\]){4}", shown)
    assert "gdp.annual" in shown
    assert "var on simulated data" in shown
    assert re.search(
        r"cpi +quarterly +1990Q1 +2026Q3 +147", on_a_terminal("inspect", simulated_file)
    )


def test_json_and_toml_specs_agree_and_out_writes_each_format(alishan, simulated_file, tmp_path):
    (tmp_path / "spec.json").write_text('{"horizon": 3, "series": {"r": "overnight_rate"}}')
    (tmp_path / "spec.toml").write_text('horizon = 3\n[series]\nr = "overnight_rate"', "utf-8-sig")
    printed = set()
    for spec, out in (("json", "r.json"), ("toml", "r.csv"), ("toml", "r.XLSX")):
        done = alishan(
            "run", "var", "--data", simulated_file, "--spec", f"spec.{spec}", "--out", out
        )
        printed.add(done.stdout.strip())
    assert printed == {(tmp_path / "r.json").read_text()}
    assert len(json.loads(printed.pop())["series"]["r"]["values"]) == 3
    assert (tmp_path / "r.csv").read_text().startswith("series,period,value,lower_68")
    assert (tmp_path / "r.XLSX").read_bytes().startswith(b"PK")


def test_a_model_is_read_from_a_file(alishan, tmp_path):
    (tmp_path / "keynes.txt").write_text(
        "C = 20 + 0.6*Y ' 消費\r\n@IDENTITY Y = C + G\r\n", "utf-16"
    )
    (tmp_path / "g.csv").write_text("period,G\n2020,10\n2021,20\n")
    result = json.loads(alishan("run", "macro", "--data", "g.csv", "--model", "keynes.txt").stdout)
    assert result["series"]["Y"]["values"] == pytest.approx([75, 100])
    assert (result["spec"]["model"], result["series"]["C"]["label"]) == ("keynes", "消費")
    assert alishan("run", "var", "--data", "g.csv", "--model", "keynes.txt").returncode == 2


def test_piped_inspect_prints_the_series(alishan, tmp_path):
    (tmp_path / "x.csv").write_text("period,x\n2026-07,1.5\n2026-08,2\n")
    expected = {"frequency": "monthly", "periods": ["2026-07", "2026-08"], "values": [1.5, 2]}
    assert json.loads(alishan("inspect", "x.csv").stdout)["series"] == {"x": expected}


@pytest.mark.parametrize(
    ("arguments", "spec", "says"),
    [
        ("run var --data none.csv", "", "none.csv: Cannot read it"),
        ("inspect spec", "period,x\n2020,a", "spec: Line 2, column 2: 'a' in 'x'"),
        ("run vra --data DATA", "", "Did you mean 'var'"),
        ("run var", "", "--data"),
        ("run var --data DATA --out r.pdf", "", "must end in .json"),
        ("run var --data DATA --out no/r.csv", "", "folder that exists"),
        ("run var --data DATA --out DATA", "", "would be overwritten"),
        ("run var --data DATA --spec spec", "lags = ", "Not valid TOML"),
        ("run var --data DATA --spec spec", "\n", "The file is empty"),
        (
            "run var --data DATA --spec spec",
            "tightness = nan",
            "tightness: Input should be a finite",
        ),
        ("run var --data DATA --spec spec", '{"tightness": NaN}', "tightness: NaN"),
        ("run var --data DATA --spec spec", 'series.p = "log(cpii)"', "Did you mean 'cpi'"),
        ("worker", "", "ALISHAN_BROKER_URL"),
    ],
)
def test_bad_input_exits_with_2(alishan, simulated_file, tmp_path, arguments, spec, says):
    (tmp_path / "spec").write_text(spec)
    done = alishan(*(simulated_file if word == "DATA" else word for word in arguments.split()))
    assert (done.returncode, done.stdout) == (2, "")
    assert says in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("name", "value", "status", "says"),
    [
        ("ALISHAN_LEASE_SECONDS", "soon", 2, "ALISHAN_LEASE_SECONDS"),
        ("ALISHAN_BROKER_URL", "redis://127.0.0.1:1/0", 2, "needs ALISHAN_DATABASE_URL"),
        ("ALISHAN_DATABASE_URL", "mysql://u:secret@127.0.0.1/x", 2, "postgresql://"),
        (
            "ALISHAN_DATABASE_URL",
            "postgres://u:secret@127.0.0.1:PORT/x",
            1,
            "Cannot use the database",
        ),
    ],
)
def test_a_bad_setting_is_named(tmp_path, name, value, status, says):
    done = Service(tmp_path, {name: value.replace("PORT", str(free_port()))}).command("migrate")
    assert done.returncode == status
    assert says in done.stderr
    assert "secret" not in done.stderr


def test_a_port_in_use_is_reported(alishan):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = alishan("serve", "--port", str(taken.getsockname()[1]))
    assert (done.returncode, "already in use" in done.stderr) == (1, True)
