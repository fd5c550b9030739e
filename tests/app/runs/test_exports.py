import io
import zipfile

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from app.runs.exports import Format, export
from app.store.tables import results
from models.results import Result
from tests.support.data import abc, run_var, simulate_var
from tests.support.service import problem

NAMES = ["=1+1", "{=A1}", "失業率"]


@pytest.fixture(scope="module")
def result():
    y = simulate_var()
    y[50, 0] = float("nan")
    return run_var(abc(y), series=dict(zip(NAMES, ["a", "-b", "c"], strict=True)), draws=200)


def test_json_comes_back_whole_with_null_for_missing(result):
    back = Result.model_validate_json(export(result, Format.JSON))
    assert back == result
    assert back.series["=1+1.history"].values[50] is None


def test_csv_has_a_row_for_every_value_and_no_formula(result):
    frame = pd.read_csv(io.BytesIO(export(result, Format.CSV)))
    assert len(frame) == sum(len(series.values) for series in result.series.values())
    rows, series = frame[frame.series == "失業率"], result.series["失業率"]
    assert (list(rows.period), list(rows.value)) == (series.periods, series.values)
    assert list(rows.lower_68) == series.bands["68"].lower
    assert list(rows.upper_90) == series.bands["90"].upper
    assert not (frame.series.str.match("[=-]") | frame.label.str.match("[=-]")).any()


def test_the_workbook_has_everything_and_no_formula(result):
    content = export(result, Format.XLSX)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert set(sheets) == {"series", "checks", "parameters", "statistics", "about", *result.tables}
    name, period, value, *_ = sheets["series"][1]
    assert (name, period) == ("=1+1", "2030Q1")
    assert value == pytest.approx(result.series["=1+1"].values[0], rel=1e-15)
    assert len(sheets["irf"]) == len(result.tables["irf"]) + 1
    assert ["spec.lags", "4"] in sheets["about"]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert not any(b"<f" in archive.read(n) for n in archive.namelist() if "worksheets/" in n)


def test_a_client_that_holds_a_result_is_not_sent_it_again(loaded, work):
    path = f"/v1/runs/{loaded.submit(draws=0)}/result"
    problem(loaded.http.get(path, headers={"If-None-Match": "*"}), 409, "run-unfinished")
    work()
    tags = {x: loaded.http.get(f"{path}?format={x}").headers["ETag"] for x in ("json", "xlsx")}
    for form in tags:
        for other, tag in tags.items():
            reply = loaded.http.get(
                f"{path}?format={form}", headers={"If-None-Match": f'"a", {tag}'}
            )
            assert (reply.status_code, not reply.content) == (
                (304, True) if form == other else (200, False)
            )


def test_a_result_in_a_newer_format_is_refused(loaded, work, database):
    run = loaded.submit(draws=0)
    work()
    with database.write() as connection:
        connection.execute(results.update().values(format=results.c.format + 1))
    assert "Upgrade" in problem(loaded.http.get(f"/v1/runs/{run}/result"), 409, "format-too-new")
