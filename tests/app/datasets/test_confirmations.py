"""Saying once, for a dataset, that a jump is real."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.datasets.service import find_vintage, load_data, load_earlier
from models.data.periods import Period
from models.data.series import ConfirmedJump
from tests.support.service import problem

PATH = "/v1/datasets/x/confirmations"


def monthly(*values):
    return "period,price\n" + "".join(f"2026-{at + 1:02},{x}\n" for at, x in enumerate(values))


def confirm(api, period, column="price", reason="A new tax.", headers=None):
    body = {"column": column, "period": period, "reason": reason}
    return api.http.post(PATH, json=body, headers=headers)


def confirmed(database, name="x"):
    with database.read() as connection:
        return load_data(connection, find_vintage(connection, name, None)["id"]).confirmed


def test_a_confirmation_is_kept_renewed_and_deleted(api, database):
    for name in ("x", "other"):
        api.upload(name, monthly(1, 2, 3, 10, 20, 30, "", 40))
    replies = [confirm(api, "2026q2"), confirm(api, "2026Q2", reason="So say I.")]
    assert [x.status_code for x in replies] == [201, 200]
    made = replies[0].json()
    assert api.get(PATH)["items"] == [made] == [replies[1].json()]
    assert (made["period"], made["author"]) == ("2026Q2", "local user")
    after_gap, first = (confirm(api, x).json() for x in ("2026-08", "2026-01"))
    assert confirmed(database) == (
        ConfirmedJump("price", Period.parse("2026Q2"), (2, 20)),
        ConfirmedJump("price", Period.parse("2026-08"), (30, 40)),
        ConfirmedJump("price", Period.parse("2026-01"), None),
    )
    assert confirmed(database, "other") == ()

    api.upload("x", monthly(1, 2, 3, 10, 20, 60, "", 40))
    assert confirmed(database)[0].values == (2, 20)
    renewed = confirm(api, "2026Q2", reason="Revised.")
    assert (renewed.status_code, renewed.json()["id"]) == (200, made["id"])
    assert (renewed.json()["reason"], confirmed(database)[0].values) == ("Revised.", (2, 30))
    with database.read() as connection:
        assert load_earlier(connection, "x", 2)[0].confirmed == confirmed(database)

    problem(api.http.delete(f"/v1/datasets/other/confirmations/{first['id']}"), 404, "not-found")
    assert api.http.delete(f"{PATH}/{first['id']}").status_code == 204
    later = confirm(api, "2026-02").json()
    problem(api.http.delete(f"{PATH}/{first['id']}"), 404, "not-found")
    assert [x["id"] for x in api.get(PATH)["items"]] == [x["id"] for x in (later, after_gap, made)]
    trail = api.get("/v1/audit", subject="x/price/2026-01")["items"]
    assert [x["action"] for x in trail] == ["confirmation.delete", "confirmation.save"]


def test_a_jump_is_confirmed_as_it_was_seen_and_not_as_it_was_uploaded_since(api, database):
    for last in (3, 3000):
        api.upload("x", monthly(1, 2, last))
    body = {"column": "price", "period": "2026-03", "reason": "A new tax."}
    assert api.http.post(PATH, json=body | {"vintage": 1}).json()["value"] == 3
    assert confirmed(database)[0].values == (2, 3)
    problem(api.http.post(PATH, json=body | {"vintage": 3}), 404, "not-found")


def test_people_who_confirm_at_once_make_one_confirmation(api):
    api.upload("x", monthly(1, 2, 30))
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(lambda n: confirm(api, "2026-03", reason=f"No. {n}"), range(6)))
    assert sorted(x.status_code for x in replies) == [200] * 5 + [201]
    assert all([x.json()] == api.get(PATH)["items"] for x in replies)
    assert len(api.get("/v1/audit", action="confirmation.save")["items"]) == 1


def test_a_request_sent_again_with_its_key_does_not_undo_a_deletion(api):
    api.upload("x", monthly(1, 2, 30))
    key = {"Idempotency-Key": "k"}
    made = confirm(api, "2026-03", headers=key).json()
    api.http.delete(f"{PATH}/{made['id']}")
    assert confirm(api, "2026-03", headers=key).json() == made
    assert api.get(PATH)["items"] == []


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_what_is_not_in_the_data_cannot_be_confirmed(api):
    problem(confirm(api, "2026Q1"), 404, "not-found")
    api.upload("x", monthly(1, "", 3, 4))
    assert "Did you mean 'price'" in problem(
        confirm(api, "2026-01", "prise"), 422, "unknown-column"
    )
    for period in ("2026-02", "2026Q2", "2025-12", "2027"):
        assert f"no value for {period}" in problem(confirm(api, period), 422, "bad-period")
    assert "period: 'soon'" in problem(confirm(api, "soon"), 422, "bad-period")
    assert "reason: Say why" in problem(confirm(api, "2026-01", reason=" "), 422, "bad-request")
    api.upload("x", "period,price\n2026Q1,1\n")
    assert "Did you mean 2026Q1" in problem(confirm(api, "2026-02"), 422, "bad-period")
    assert api.get(PATH)["items"] == []
