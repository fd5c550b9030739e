import hashlib
import hmac
import json
from concurrent.futures import ThreadPoolExecutor

from app.webhooks.delivery import deliver_due
from tests.support.rounds import STEPS
from tests.support.servers import free_port
from tests.support.service import problem
from tests.support.standin import stand_in

SECRET = "a secret of some length"


def finish_a_round(api, settle, url):
    reply = api.http.post("/v1/webhooks", json={"name": "h", "url": url, "secret": SECRET})
    assert reply.status_code == 201
    link = api.start_round({"bvar": STEPS["bvar"]})
    settle()
    return api.get(link)


def test_the_end_of_a_round_is_told_once_signed_and_without_figures(loaded, settle, tasks):
    with stand_in({"hook": 204}) as (address, seen), ThreadPoolExecutor(3) as pool:
        round_ = finish_a_round(loaded, settle, f"{address}/hook?token=hidden")
        list(pool.map(lambda _: deliver_due(tasks.database, tasks.settings), range(6)))
    ((headers, body),) = seen
    fields = dict(part.split("=") for part in headers["Alishan-Signature"].split(","))
    signed = fields["t"].encode() + b"." + body
    assert fields["v1"] == hmac.new(SECRET.encode(), signed, hashlib.sha256).hexdigest()
    told = json.loads(body)
    assert (told["event"], told["round"]["status"]) == ("round.finished", "succeeded")
    assert told["round"].items() <= round_.items()
    shown = loaded.http.get("/v1/webhooks")
    assert shown.json()["items"][0]["deliveries"][0]["delivered_at"]
    assert "hidden" not in shown.text
    assert SECRET not in shown.text


def test_a_failed_delivery_is_tried_again_with_the_same_message(loaded, settle, tasks, monkeypatch):
    monkeypatch.setattr("app.webhooks.delivery.WAITS", (0, 0, 0))
    with stand_in({"hook": [500, 302, 200]}) as (address, seen):
        finish_a_round(loaded, settle, f"{address}/hook")
        for _ in range(5):
            deliver_due(tasks.database, tasks.settings)
    assert [body for _, body in seen] == [seen[0][1]] * 3
    (delivery,) = loaded.get("/v1/webhooks/h")["deliveries"]
    assert (delivery["attempts"], delivery["error"]) == (3, None)


def test_one_that_never_arrives_is_given_up_and_says_why(loaded, settle, tasks, monkeypatch):
    monkeypatch.setattr("app.webhooks.delivery.WAITS", (0,))
    finish_a_round(loaded, settle, f"http://127.0.0.1:{free_port()}/hook")
    for _ in range(4):
        deliver_due(tasks.database, tasks.settings)
    (delivery,) = loaded.get("/v1/webhooks/h")["deliveries"]
    assert (delivery["attempts"], delivery["next_attempt_at"]) == (2, None)
    assert "could not be reached" in delivery["error"]
    assert loaded.http.delete("/v1/webhooks/h").status_code == 204


def test_a_bad_address_or_a_short_secret_is_refused(api):
    good = {"name": "h", "url": "http://127.0.0.1/hook", "secret": SECRET}
    for bad in ({"url": "ftp://127.0.0.1"}, {"url": "http:///hook"}, {"secret": "short"}):
        problem(api.http.post("/v1/webhooks", json=good | bad), 422, "bad-request")


def test_a_port_that_cannot_exist_is_refused_when_saved(api):
    body = {"name": "board", "url": "http://127.0.0.1:80800/hook", "secret": "x" * 16}
    reply = api.http.post("/v1/webhooks", json=body)
    assert (reply.status_code, reply.json()["field"]) == (422, "url")
