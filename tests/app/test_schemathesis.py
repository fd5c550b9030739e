"""Requests made from the OpenAPI document: none gets a 500, or a reply that breaks the document."""

import os

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.support.rounds import STEPS, economy, runs_of

EXAMPLES = int(os.environ.get("SCHEMATHESIS_EXAMPLES", 8))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.fixture
def stocked(api, settle):
    """Something of each kind, for the requests to find."""
    for back in (1, 0):
        api.upload("data", economy(back))
        link = api.start_round({name: STEPS[name] for name in ("bvar", "rise")})
        settle()
        round_ = api.http.post(f"{link}/publish").json() if back else api.get(link)
    source = {"name": "data", "dataset": "data", "kind": "derived", "series": {"x": "cpi"}}
    webhook = {"name": "data", "url": "http://127.0.0.1/unused", "secret": "s" * 16}
    schedule = {
        "name": "data",
        "dataset": "data",
        "cron": "0 0 1 1 *",
        "steps": {"a": STEPS["bvar"]},
    }
    model = {"name": "data", "text": "Y = 0.5*Y(-1)"}
    bodies = {"sources": source, "webhooks": webhook, "schedules": schedule, "models": model}
    for route, body in bodies.items():
        assert api.http.post(f"/v1/{route}", json=body).status_code == 201
    key = api.http.post("/v1/keys", json={"name": "admin", "role": "admin"}).json()["key"]
    api.http.headers["Authorization"] = f"Bearer {key}"
    return round_


def test_no_request_breaks_the_service_or_its_document(api, stocked):
    schema = schemathesis.openapi.from_dict(api.get("/openapi.json"))
    operations = [found.ok() for found in schema.get_all_operations()]
    statuses = set()
    for operation in sorted(operations, key=lambda x: x.method == "delete"):
        modes = [operation.as_strategy(generation_mode=mode) for mode in GenerationMode]

        @settings(
            max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        )
        @given(st.one_of(modes), st.booleans())
        def check(case, is_aimed):
            if is_aimed:
                aim(case, stocked)
            request = case.as_transport_kwargs(base_url="http://127.0.0.1")
            reply = send(api.http, request)
            statuses.add(reply.status_code)
            case.validate_response(reply, checks=CHECKS)

        check()
    assert statuses >= {200, 404, 422}
    assert api.http.get("/v1/me").status_code == 200


def aim(case, round_):
    """Random names find nothing, so half of the requests get real ones."""
    run = runs_of(round_)["bvar"]
    real = {"id": round_["id"] if "rounds" in case.path else run, "name": "data", "number": 1}
    real |= {"dataset": "data", "base": run, "old": run, "new": run, "step": "bvar"}
    real |= {"engine": "var", "vintage": 1}
    for part in (case.path_parameters, case.body):
        if isinstance(part, dict):
            part.update({name: real[name] for name in part if name in real})


def send(http, request):
    prepared = requests.Request(**request).prepare()
    headers = {k: x.encode("latin-1") for k, x in prepared.headers.items() if k != "Authorization"}
    return http.request(prepared.method, prepared.url, headers=headers, content=prepared.body)
