"""The comparisons that guard the releases, on documents that are doctored to break."""

import json
from pathlib import Path

import pytest

from tests.releases.promises import api_breaks, engine_breaks, reply_breaks

FOLDER = Path(__file__).parent / "5ef7db8"
GONE = object()


def document(name):
    return json.loads((FOLDER / f"{name}.json").read_bytes())


def doctored(name, place, value):
    """The released document, with `value` at the place that these words lead to."""
    whole = part = document(name)
    place = place.replace("# ", "components schemas ")
    *path, last = (int(x[1:-1]) if x.startswith("[") else x for x in place.split())
    for key in path:
        part = part[key]
    if value is GONE:
        del part[last]
    else:
        part[last] = value
    return whole


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("paths /v1/me", GONE, "GET /v1/me is gone"),
        ("paths /v1/runs post", GONE, "POST /v1/runs is gone"),
        ("paths /v1/rounds get x-role", "analyst", "GET /v1/rounds needs the role analyst"),
        ("paths /v1/runs get parameters [0]", GONE, "query parameter status is gone"),
        ("paths /v1/runs get parameters [0] required", True, "status has become required"),
        ("paths /v1/runs post responses 202", GONE, "POST /v1/runs 202 is gone"),
        ("paths /v1/runs/{id}/result get responses 200 content text/csv", GONE, "text/csv is gone"),
        ("# Format enum", ["json", "csv"], "parameter format cannot be 'xlsx'"),
        ("# Band properties lower", GONE, "/result 200.series[].bands[].lower is gone"),
        ("# Change properties instrument", GONE, "body.steps[].changes[].instrument is gone"),
        ("# Change properties kind enum", ["set"], "body.changes[].kind cannot be 'add'"),
        ("# Change properties value", {"type": "number"}, "changes[].value cannot be array"),
        ("# Change required", ["last"], "body.changes[].last has become required"),
        ("# RunRequest required", ["brand_new"], "body.brand_new has become required"),
        ("# ScenarioRequest properties changes maxItems", 3, "changes has a stricter maxItems"),
        ("# ScenarioRequest properties base enum", ["a"], "base has a stricter enum"),
        ("# Span required", ["first"], "200.sample.last may be left out"),
        ("# Span properties last", {"anyOf": [{"type": "string"}, {"type": "null"}]}, "be null"),
    ],
)
def test_a_break_in_the_api_is_named(place, value, expected):
    found = api_breaks(document("openapi"), doctored("openapi", place, value))
    assert any(line.endswith(expected) for line in found)


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths /v1/new", {"get": {"responses": {}}}),
        ("paths /v1/runs get x-role", "viewer"),
        ("# Change properties anticipated", {"type": "boolean"}),
        ("# ScenarioRequest required", ["base"]),
        ("# Format enum", ["json", "csv", "xlsx", "parquet"]),
        ("# Span required", ["first", "last", "count"]),
        ("# RetryRequest properties step", {"anyOf": [{"type": "string"}, {"type": "null"}]}),
    ],
)
def test_an_addition_is_no_break(place, value):
    assert list(api_breaks(document("openapi"), doctored("openapi", place, value))) == []


def test_a_schema_may_be_renamed():
    renamed = json.loads(json.dumps(document("openapi")).replace('Band"', 'Interval"'))
    assert "Band" not in renamed["components"]["schemas"]
    assert list(api_breaks(document("openapi"), renamed)) == []


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("", GONE, ["var is gone"]),
        ("schema properties horizon", GONE, ["var.horizon is gone"]),
        ("schema properties horizon maximum", 4, ["var.horizon has a stricter maximum"]),
        ("schema properties horizon default", 12, []),
        ("schema required", ["lags"], ["var.lags has become required"]),
        ("schema $defs Outlier properties scale", GONE, ["var.outliers[].scale is gone"]),
    ],
)
def test_a_break_in_a_spec_is_named(place, value, expected):
    changed = doctored("engines", f"items [0] {place}", value)
    assert list(engine_breaks(document("engines"), changed)) == expected


def test_a_recursive_schema_is_compared_once():
    def engines(**fields):
        node = {"$ref": "#/$defs/Node"}
        fields["next"] = {"anyOf": [node, {"type": "null"}]}
        schema = node | {"$defs": {"Node": {"type": "object", "properties": fields}}}
        return {"items": [{"name": "tree", "schema": schema}]}

    assert list(engine_breaks(engines(size={}), engines())) == ["tree.size is gone"]


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ({"a": [{"b": 1, "extra": 2}], "more": 0, "c": None}, []),
        ({"a": [{"b": 1}]}, [".c is gone"]),
        ({"a": [{"b": 1.0000001}], "c": None}, [".a[0].b was 1, and is 1.0000001"]),
        ({"a": [{"b": True}], "c": None}, [".a[0].b was 1, and is True"]),
        ({"a": [], "c": None}, [".a was [{'b': 1}], and is []"]),
        ({"c": None, "a": [{"b": 1}]}, []),
    ],
)
def test_a_reply_may_only_gain_fields(new, expected):
    assert list(reply_breaks({"a": [{"b": 1}], "c": None}, new)) == expected


def test_series_keep_their_order():
    old, new = {"series": {"gdp": 1, "rate": 2}}, {"series": {"rate": 2, "gdp": 1}}
    assert list(reply_breaks(old, new)) == [".series is in another order"]
