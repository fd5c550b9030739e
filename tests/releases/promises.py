"""Finds where today's replies and API documents break with a release's.

Each function yields a line for each break, which starts with where it is. Additions are no break.
"""

import math
from dataclasses import dataclass, replace

ROLES = ["viewer", "analyst", "admin"]
_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_INNER = ("items", "additionalProperties", "propertyNames")


def reply_breaks(old, new, where=""):
    """Every released field keeps its value. Lists keep their order, and so does `series`."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from reply_breaks(value, new[name], f"{where}.{name}")
            else:
                yield f"{where}.{name} is gone"
        kept = [name for name in old if name in new]
        if where.endswith(".series") and [name for name in new if name in old] != kept:
            yield f"{where} is in another order"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from reply_breaks(*pair, f"{where}[{index}]")
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{where} was {old!r:.80}, and is {new!r:.80}"


def api_breaks(old, new):
    """Between two OpenAPI documents."""
    for path, operations in old["paths"].items():
        for method, operation in operations.items():
            where = f"{method.upper()} {path}"
            if (current := new["paths"].get(path, {}).get(method)) is None:
                yield f"{where} is gone"
                continue
            if _rank(current) > _rank(operation):
                yield f"{where} needs the role {current['x-role']}"
            yield from _request_breaks(_Schemas(old, new, is_input=True), operation, current, where)
            replies = _Schemas(old, new, is_input=False)
            yield from _response_breaks(replies, operation, current, where)


def engine_breaks(old, new):
    """Between two replies of /v1/engines. Defaults are free to change."""
    current = {engine["name"]: engine["schema"] for engine in new["items"]}
    for engine in old["items"]:
        name, schema = engine["name"], engine["schema"]
        if name in current:
            specs = _Schemas(schema, current[name], is_input=True)
            yield from specs.breaks(schema, current[name], name)
        else:
            yield f"{name} is gone"


def _rank(operation):
    return ROLES.index(operation["x-role"]) if "x-role" in operation else -1


def _request_breaks(schemas, old, new, where):
    before, after = (
        {f"{x['in']} parameter {x['name']}": x for x in operation.get("parameters", [])}
        | ({"body": operation["requestBody"]} if "requestBody" in operation else {})
        for operation in (old, new)
    )
    for name, part in after.items():
        if part.get("required") and not before.get(name, {}).get("required"):
            yield f"{where} {name} has become required"
    for name, part in before.items():
        if name not in after:
            yield f"{where} {name} is gone"
        elif name == "body":
            yield from _content_breaks(schemas, part, after[name], f"{where} body")
        else:
            yield from schemas.breaks(part["schema"], after[name]["schema"], f"{where} {name}")


def _response_breaks(schemas, old, new, where):
    for status, response in old["responses"].items():
        if (current := new["responses"].get(status)) is None:
            yield f"{where} {status} is gone"
            continue
        for header in response.get("headers", {}).keys() - current.get("headers", {}).keys():
            yield f"{where} {status} header {header} is gone"
        yield from _content_breaks(schemas, response, current, f"{where} {status}")


def _content_breaks(schemas, old, new, where):
    for media_type, content in old.get("content", {}).items():
        if (current := new.get("content", {}).get(media_type)) is None:
            yield f"{where} {media_type} is gone"
            continue
        for key in ("schema", "itemSchema"):
            yield from schemas.breaks(content.get(key, {}), current.get(key, {}), where)


@dataclass(frozen=True)
class _Schemas:
    """Compares JSON Schemas by what they allow, so a definition may be renamed or inlined."""

    old_document: dict
    new_document: dict
    is_input: bool
    """An input may come to allow more. An output may come to promise more."""
    inside: frozenset = frozenset()
    """The pairs of schemas that are being compared, at which a recursive one stops."""

    def breaks(self, old, new, where):
        before = list(_alternatives(old, self.old_document))
        after = list(_alternatives(new, self.new_document))
        for own in before:
            found = [[*self._breaks(own, x, where)] for x in after if _covers(x, own)]
            yield from min(found, key=len, default=[f"{where} cannot be {own.get('type', 'any')}"])
        for own in [] if self.is_input else after:
            if not any(_covers(x, own) for x in before):
                yield f"{where} can also be {own.get('type', 'any')}"

    def _breaks(self, old, new, where):
        if (id(old), id(new)) in self.inside:
            return
        deeper = replace(self, inside=self.inside | {(id(old), id(new))})
        if (allowed := _choices(new)) is not None:
            yield from (f"{where} cannot be {x!r}" for x in _choices(old) or [] if x not in allowed)
        yield from (_tightened if self.is_input else _made_optional)(old, new, where)
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from deeper.breaks(field, new["properties"][name], f"{where}.{name}")
            else:
                yield f"{where}.{name} is gone"
        for before, after in zip(_inner(old), _inner(new), strict=False):
            if before or after:
                yield from deeper.breaks(before, after, f"{where}[]")


def _alternatives(schema, document):
    """The schemas of which a value matches one, with references followed."""
    if "$ref" in schema:
        target = document
        for name in schema["$ref"].split("/")[1:]:
            target = target[name]
        yield from _alternatives(target, document)
    elif options := schema.get("anyOf") or schema.get("oneOf"):
        for option in options:
            yield from _alternatives(option, document)
    else:
        assert "allOf" not in schema, "allOf cannot be compared"
        yield schema


def _inner(schema):
    """The schemas of a list's items, and of a mapping's keys and values."""
    parts = [schema.get(key) for key in _INNER]
    parts += [*schema.get("patternProperties", {}).values(), *schema.get("prefixItems", [])]
    return [part if isinstance(part, dict) else {} for part in parts]


def _covers(wider, narrower):
    kinds = wider.get("type"), narrower.get("type")
    return kinds[0] in (None, kinds[1]) or kinds == ("number", "integer")


def _choices(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _tightened(old, new, where):
    for name in new.get("required", []):
        if name not in old.get("required", []):
            yield f"{where}.{name} has become required"
    stricter = [x for x in _FLOORS if new.get(x, -math.inf) > old.get(x, -math.inf)]
    stricter += [x for x in _CEILINGS if new.get(x, math.inf) < old.get(x, math.inf)]
    if new.get("pattern") not in (None, old.get("pattern")):
        stricter.append("pattern")
    if _choices(new) is not None and _choices(old) is None:
        stricter.append("enum")
    yield from (f"{where} has a stricter {limit}" for limit in stricter)


def _made_optional(old, new, where):
    for name in old.get("required", []):
        if name in new.get("properties", {}) and name not in new.get("required", []):
            yield f"{where}.{name} may be left out"
