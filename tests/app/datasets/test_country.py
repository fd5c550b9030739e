"""A dataset's country, as it is given, recognised and carried on."""

import hashlib
import json

import pytest

from app.settings import Settings
from app.sources.pulling import pull
from app.sources.service import configured
from app.store.database import now
from app.store.tables import idempotency_keys
from tests.support.service import problem
from tests.support.standin import stand_in

pytestmark = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
FILE = "period,a\n2020,1\n"


def send(api, text, route="vintages", merge=None, **options):
    fields = {"options": json.dumps(options)} | ({"merge": merge} if merge else {})
    return api.http.post(f"/v1/datasets/x/{route}", files={"file": text.encode()}, data=fields)


def test_the_country_is_carried_on_until_it_is_given_again(api):
    replies = [
        send(api, FILE),
        send(api, FILE, country="us"),
        send(api, FILE, country="us"),
        send(api, FILE),
        send(api, FILE + "2021,2\n"),
        send(api, "period,b\n2020,1\n", merge="values"),
        send(api, "period,b\n2020,1\n", merge="values", country="taiwan"),
    ]
    assert [x.json()["vintage"] for x in replies] == [1, 2, 2, 2, 3, 4, 5]
    assert [x.json()["country"] for x in replies] == ["taiwan", *["us"] * 5, "taiwan"]
    listed = api.get("/v1/datasets/x")["vintages"]
    assert [x["country"] for x in listed] == ["taiwan", "us", "us", "us", "taiwan"]
    assert send(api, FILE, "preview", country="us").json()["country"] == "us"
    assert "Did you mean 'us'" in problem(send(api, FILE, country="usa"), 422, "unknown-country")


def test_a_recognised_country_does_not_depend_on_the_series_asked_for(api):
    assert send(api, "period,GDPC1,a\n2020,1,2\n").json()["country"] == "us"
    assert api.get("/v1/datasets/x/vintages/1", series="a")["country"] == "us"


def test_names_are_suggested_by_the_countrys_own_titles(api, tmp_path, monkeypatch):
    (tmp_path / "own").mkdir()
    profile = 'title = "Korea"\n[columns]\nkr_cpi = { titles = ["^consumer prices"] }'
    (tmp_path / "own" / "korea.toml").write_text(profile)
    monkeypatch.setenv("ALISHAN_COUNTRY_DIR", str(tmp_path / "own"))
    text = "period,Consumer prices,失業率\n2020,1,2\n"
    assert send(api, text).json()["suggested_names"] == {"失業率": "unemployment_rate"}
    korean = send(api, text, country="korea").json()
    assert korean["suggested_names"] == {"Consumer prices": "kr_cpi"}


def test_a_source_gives_its_country_to_the_vintage(api, database, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with stand_in({"": FILE}) as (address, _):
        source = {"name": "a", "dataset": "x", "kind": "url", "code": address}
        refused = api.http.post("/v1/sources", json=source | {"options": {"country": "mars"}})
        problem(refused, 422, "unknown-country")
        api.http.post("/v1/sources", json=source | {"options": {"country": "us"}})
        derived = {"name": "b", "dataset": "x", "kind": "derived", "series": {"b": "2*a"}}
        api.http.post("/v1/sources", json=derived)
        pulls = [pull(database, Settings(), "x", configured(database, "x")) for _ in range(2)]
    assert [x.created for x in pulls] == [True, False]
    assert api.get("/v1/datasets/x/vintages/1")["country"] == "us"


def test_a_sources_key_from_before_the_option_still_matches(api, database):
    request = (
        b'{"name":"a","dataset":"x","kind":"cbc","code":"A","series":{},"options":{"encoding":null,'
        b'"sheet":null,"layout":null,"calendar":null,"day_first":null,"frequency":null,'
        b'"decimal":null,"zeros":null,"names":{}},"merge":"values"}'
    )
    source = {"name": "a", "dataset": "x", "kind": "cbc", "code": "A"}
    api.http.post("/v1/sources", json=source)
    row = {"scope": "sources", "key": "k", "fingerprint": hashlib.sha256(request).hexdigest()}
    with database.write() as connection:
        row |= {"outcome": {"created": True}, "created_at": now(connection)}
        connection.execute(idempotency_keys.insert().values(row))
    again = api.http.post("/v1/sources", json=source, headers={"Idempotency-Key": "k"})
    assert again.status_code == 201
