import hashlib
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa

from app.store.tables import metadata
from tests.support.service import problem


def table(value):
    return f"period,z,a\r\n2020Q1,{value},\r\n2020Q2,2,3\r\n".encode("utf-8-sig")


def test_vintages_are_numbered_and_never_change(api):
    before = datetime.now(UTC)
    first, second = api.upload("台灣", table(1)), api.upload("台灣", table(5))
    assert [(r.status_code, r.json()["vintage"]) for r in (first, second)] == [(201, 1), (201, 2)]
    assert first.json()["sha256"] == hashlib.sha256(table(1)).hexdigest()
    assert before <= datetime.fromisoformat(first.json()["created_at"]) <= datetime.now(UTC)
    place = first.headers["location"]
    series = api.http.get(place).json()["series"]
    assert list(series) == ["z", "a"]
    assert series["z"] == {
        "frequency": "quarterly",
        "periods": ["2020Q1", "2020Q2"],
        "values": [1, 2],
    }
    assert api.http.get(f"{place}/file").content == table(1)
    assert list(api.http.get(place, params={"series": "a"}).json()["series"]) == ["a"]
    for method in ("PUT", "PATCH", "DELETE"):
        problem(api.http.request(method, place), 405, "method-not-allowed")
    dataset = api.http.get("/v1/datasets/台灣").json()
    assert (dataset["latest"], [v["vintage"] for v in dataset["vintages"]]) == (2, [2, 1])


def test_the_latest_bytes_again_make_no_vintage_but_older_ones_do(api):
    replies = [api.upload("x", table(value)) for value in (1, 1, 2, 1)]
    outcomes = [(reply.status_code, reply.json()["vintage"]) for reply in replies]
    assert outcomes == [(201, 1), (200, 1), (201, 2), (201, 3)]


def test_an_idempotency_key_replays_an_upload(api):
    key = {"Idempotency-Key": "q3"}
    first = api.upload("x", table(1), headers=key)
    api.upload("x", table(2))
    again = api.upload("x", table(1), headers=key)
    assert (again.status_code, again.json()) == (201, first.json())
    problem(api.upload("x", table(3), headers=key), 422, "idempotency-key-reused")
    assert api.http.get("/v1/datasets/x").json()["latest"] == 2


def test_simultaneous_uploads_each_get_a_number(api):
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda value: api.upload("x", table(value)), range(8)))
    assert sorted(reply.json()["vintage"] for reply in replies) == list(range(1, 9))


def test_a_refused_upload_stores_nothing(api, database):
    key = {"Idempotency-Key": "k"}
    assert "Line 2" in problem(api.upload("x", table("oops"), headers=key), 422, "bad-file")
    problem(api.upload("x", b"1" * 300_000), 413, "too-large")
    assert "letters, digits" in problem(api.upload("a b", table(1)), 422, "bad-request")
    assert "file" in problem(api.http.post("/v1/datasets/x/vintages"), 422, "bad-request")
    with database.read() as connection:
        assert not any(connection.execute(sa.select(t)).all() for t in metadata.sorted_tables)


def test_an_upload_of_undeclared_length_is_limited_too(api):
    start = b'--b\r\nContent-Disposition: form-data; name="file"; filename="x"\r\n\r\n'
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    chunks = iter([start, b"1" * 300_000, b"\r\n--b--\r\n"])
    reply = api.http.post("/v1/datasets/x/vintages", content=chunks, headers=headers)
    problem(reply, 413, "too-large")


def test_the_list_is_paged_newest_first(api):
    for name in "abcde":
        api.upload(name, table(1))
    api.upload("d", table(2))
    pages, query = [], {"limit": 2}
    while True:
        page = api.http.get("/v1/datasets", params=query).json()
        pages.append([(item["name"], item["latest"]) for item in page["items"]])
        if page["next"] is None:
            break
        query["cursor"] = page["next"]
    assert pages == [[("e", 1), ("d", 2)], [("c", 1), ("b", 1)], [("a", 1)]]


@pytest.mark.parametrize(
    ("path", "says"),
    [
        ("taiwna", "Did you mean 'taiwan'?"),
        ("taiwan/vintages/2", "its latest is 1"),
        ("taiwan/vintages/1?series=zz", "no series 'zz'"),
    ],
)
def test_what_is_not_there_is_a_404(api, path, says):
    api.upload("taiwan", table(1))
    assert says in problem(api.http.get(f"/v1/datasets/{path}"), 404, "not-found")
