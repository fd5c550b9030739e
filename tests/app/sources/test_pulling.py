"""Against a stand-in for the agencies, on loopback."""

import json
import shutil
import ssl
import subprocess

import pytest

from app.settings import Settings
from app.sources import fetching
from app.sources.pulling import pull
from app.sources.schemas import Source
from app.sources.service import configured
from models.errors import AlishanError
from tests.support.service import Service, problem
from tests.support.standin import stand_in

KEY = "not-a-real-key"


def fred(*values):
    days = [f"2020-{month:02}-01" for month in range(1, 13)]
    return json.dumps(
        {"observations": [{"date": d, "value": str(x)} for d, x in zip(days, values, strict=False)]}
    )


@pytest.fixture(autouse=True)
def direct_and_without_waiting(monkeypatch):
    monkeypatch.setattr(fetching, "FIRST_WAIT", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def test_a_pull_makes_a_vintage_only_when_something_changed(api, database, caplog):
    caplog.set_level("INFO")
    for name, definition in {
        "twice": {"kind": "derived", "series": {"twice": "2*rate"}},
        "rate": {"kind": "fred", "code": "RATE", "series": {"rate": "*"}},
        "other": {"kind": "cbc", "code": "OTHER"},
    }.items():
        assert (
            api.http.post(
                "/v1/sources", json={"name": name, "dataset": "x", **definition}
            ).status_code
            == 201
        )
    replies = {
        "RATE": [503, fred(1, 2), fred(1, 2), fred(1, 2, 3)],
        "OTHER": ["period,b\n2020,5", "period,b\n2020,5", 403],
    }
    with stand_in(replies) as (address, seen):
        settings = Settings(source_mirror=address, fred_api_key=KEY)
        pulls = [pull(database, settings, "x", configured(database, None)) for _ in range(3)]
    assert [(x.vintage, x.created) for x in pulls] == [(1, True), (1, False), (2, True)]
    assert pulls[2].errors == {"other": "127.0.0.1 answered 403."}
    assert seen[0].endswith(
        f"/fred/series/observations?series_id=RATE&api_key={KEY}&file_type=json"
    )
    vintage = api.http.get("/v1/datasets/x/vintages/2")
    assert {name: x["values"] for name, x in vintage.json()["series"].items()} == {
        "rate": [1, 2, 3],
        "b": [5],
        "twice": [2, 4, 6],
    }
    listed = api.http.get("/v1/sources")
    assert [bool(x["error"]) for x in listed.json()["items"]] == [True, False, False]
    assert KEY not in listed.text + vintage.text + caplog.text


def test_sources_are_checked_replaced_and_shown_without_secrets(api):
    body = {
        "name": "a",
        "dataset": "x",
        "kind": "url",
        "code": f"http://u:{KEY}@127.0.0.1/d.csv?token={KEY}",
    }
    replies = [api.http.post("/v1/sources", json=body) for _ in range(2)]
    assert [(x.status_code, x.json()["code"]) for x in replies] == [
        (status, "http://127.0.0.1/d.csv?token=...") for status in (201, 200)
    ]
    assert "http or https" in problem(
        api.http.post("/v1/sources", json=body | {"code": "data.csv"}), 422, "bad-request"
    )
    assert api.http.delete("/v1/sources/a").status_code == 204
    problem(api.http.get("/v1/sources/a"), 404, "not-found")


@pytest.mark.parametrize(
    ("reply", "says", "attempts"),
    [
        (500, "answered 500", 3),
        (0.5, "took over 0.2 seconds", 3),
        ("x" * 2000, "over 1,000 bytes", 1),
    ],
    ids=["failing", "slow", "large"],
)
def test_a_fetch_is_bounded(reply, says, attempts):
    with stand_in({"": reply}) as (address, seen), pytest.raises(AlishanError, match=says):
        source = Source(name="a", dataset="x", kind="url", code=address)
        fetching.fetch(source, Settings(source_seconds=0.2, max_upload_bytes=1000))
    assert len(seen) == attempts


def test_certificates_are_verified(tmp_path):
    if shutil.which("openssl") is None:
        pytest.skip("openssl is not installed")
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert"
    command += " -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with stand_in({"": "fine"}, context) as (address, _):
        source = Source(name="a", dataset="x", kind="url", code=address)
        with pytest.raises(AlishanError, match="ALISHAN_CA_BUNDLE"):
            fetching.fetch(source, Settings())
        assert fetching.fetch(source, Settings(ca_bundle=tmp_path / "cert")) == b"fine"


def test_one_command_pulls_what_it_can_of_the_ready_set(reference, tmp_path):
    raw = reference / "data" / "raw"
    samples = {
        "A018102060": "dgbas_api_A018102050_gdp_annual.json",
        "A040107010": "dgbas_nstatdb_labour_really_xlsx.csv",
        "pr0101a1m": "dgbas_opendata_pr0101a1m_cpi_excerpt.xml",
        "EF17M01": "cbc_api_EF17M01_money_excerpt.json",
    }
    replies = {code: (raw / name).read_bytes() for code, name in samples.items()}
    replies |= {
        "series_id": fred(1, 2),
        "WS_EER": "FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE\nM,TW,2020-01,99",
    }
    with (
        stand_in(replies) as (address, _),
        Service(
            tmp_path, {"ALISHAN_SOURCE_MIRROR": address, "ALISHAN_FRED_API_KEY": KEY}
        ) as service,
    ):
        assert service.command("pull").returncode == 2
        done = service.command("pull", "taiwan")
        series = service.serve().http.get("/v1/datasets/taiwan/vintages/1").json()["series"]
    assert (done.returncode, len(json.loads(done.stdout)["errors"])) == (1, 6)
    assert KEY not in done.stdout + done.stderr
    last = {
        name: series[name]["values"][-1]
        for name in (
            "gdp_nominal",
            "cpi",
            "m2",
            "reer_broad",
            "gdp_deflator",
            "population_15plus_implied",
        )
    }
    assert list(last.values()) == pytest.approx(
        [17983347, 112.33, 70910983, 99, 100 * 17983347 / 18136589, 20238], rel=2e-4
    )
