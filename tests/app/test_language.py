"""Checks and errors in the language that a request asks for."""

import io
import zipfile

import pytest

from app.store.tables import results
from app.web.language import preferred_language
from models.errors import NumericalError
from models.messages import Message
from tests.support.rounds import RISE
from tests.support.service import problem

CHINESE = {"Accept-Language": "zh-TW,zh;q=0.9,en;q=0.8"}
SIMULATED = "The data are simulated. These figures say nothing about any real economy."


@pytest.mark.parametrize(
    ("header", "language"),
    [
        *((x, "zh-Hant") for x in ("zh-TW", "ZH-hant", "zh-Hant-TW", "zh-HK", "zh", "zh, en")),
        *((x, "en") for x in ("", "*", "fr", "zh-CN", "zh-Hans-TW", "en-GB, zh-TW", "zhx")),
        ("en;q=0.5, zh-TW ; q=0.8", "zh-Hant"),
        ("ja, zh-TW;q=0.1", "zh-Hant"),
        ("zh-TW;q=0.5, en", "en"),
        ("zh-TW;q=0", "en"),
        ("zh-TW;q=nan,;,", "en"),
    ],
)
def test_the_highest_ranked_language_is_chosen(header, language):
    assert preferred_language(header) == language


def simulated_check(checks):
    return next(x["message"] for x in checks if x["name"] == "simulated_data")


def test_a_result_has_a_body_and_an_etag_for_each_language(loaded, work, database):
    run = loaded.submit(draws=0, changes=RISE)
    work()
    path, get = f"/v1/runs/{run}/result", loaded.http.get
    english, chinese = get(path), get(path, headers=CHINESE)
    with database.read() as connection:
        assert english.text == connection.execute(results.select()).one().body
    assert english.headers["ETag"] == f'"{run}.json"' != chinese.headers["ETag"]
    assert english.headers["Vary"] == chinese.headers["Vary"] == "Accept-Language"
    assert "模擬" in simulated_check(chinese.json()["checks"])
    assert chinese.json() | {"checks": []} == english.json() | {"checks": []}
    assert get(f"{path}?language=zh-Hant").content == chinese.content
    assert get(f"{path}?language=en", headers=CHINESE).content == english.content
    for held, status in ((english, 200), (chinese, 304)):
        reply = get(path, headers=CHINESE | {"If-None-Match": held.headers["ETag"]})
        assert (reply.status_code, reply.headers["Vary"]) == (status, "Accept-Language")
    assert "language" in problem(get(f"{path}?language=fr"), 422, "bad-request")

    with zipfile.ZipFile(io.BytesIO(get(f"{path}?format=xlsx", headers=CHINESE).content)) as book:
        assert "模擬" in book.read("xl/sharedStrings.xml").decode()
    compared = loaded.get("/v1/scenarios/comparison", run=run, language="zh-Hant")
    assert "模擬" in simulated_check(compared["checks"][run])


def test_a_problem_is_translated_and_its_type_is_not(api):
    reply = api.http.get("/v1/datasets/nothing", headers=CHINESE)
    assert "找不到名為「nothing」的資料集" in problem(reply, 404, "not-found")
    assert reply.headers["Vary"] == "Accept-Language"
    assert "No dataset" in problem(api.http.get("/v1/datasets/nothing"), 404, "not-found")


def test_a_failed_runs_error_is_translated_when_it_is_read(loaded, work, monkeypatch):
    def refuse(*_):
        raise NumericalError("no-answer", Message(SIMULATED), "lags")

    monkeypatch.setattr("models.jobs.Job.finish", refuse)
    run = loaded.submit()
    work()
    assert loaded.run(run)["error"]["detail"] == f"lags: {SIMULATED}"
    detail = loaded.get(f"/v1/runs/{run}", language="zh-Hant")["error"]["detail"]
    assert detail.startswith("lags：資料為模擬值")
    assert loaded.get("/v1/runs", language="zh-Hant")["items"][0]["error"]["detail"] == detail
    reply = loaded.http.get(f"/v1/runs/{run}/result", headers=CHINESE)
    assert detail in problem(reply, 409, "no-result")
