import ast
import pickle
import re

import pytest

from models.data.periods import Period, spans
from models.errors import InputError, listing
from models.messages import Message, joined, pieces
from models.results import Check
from models.translation import catalogue, translate
from tests.support import ROOT

SOURCES = [
    path for folder in ("app", "models", "workers") for path in (ROOT / folder).rglob("*.py")
]


def calls(path, *names):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in names:
            yield node


def keys_in(path):
    first = (call.args[0] for call in calls(path, "Message"))
    return {x.value for x in first if isinstance(x, ast.Constant)}


def fields(template):
    return {name for _, name, _, _ in pieces(template) if name}


def test_a_message_is_its_english_and_keeps_its_parts():
    message = Message("{name} is {value:.1f}.", name="x", value=1.26) + " " + Message("So.")
    assert message == "x is 1.3. So."
    for copy in (Message.from_json(message.to_json()), pickle.loads(pickle.dumps(message))):
        assert (copy, copy.to_json()) == (message, message.to_json())


def test_parts_are_translated_and_users_text_never_is():
    periods = spans(Period.parse(x) for x in ("2009Q1", "2020Q1", "2020Q2"))
    assert translate(periods, "zh-Hant") == "2009Q1及2020Q1 至 2020Q2"
    names = listing(["month", "{0}", "{name.__class__}", "d"], 3)
    assert translate(names, "zh-Hant") == "month、{0}、{name.__class__}及其他 1 項"
    assert translate(joined(", ", []), "zh-Hant") == ""


def test_a_message_with_no_translation_stays_english_throughout():
    message = Message("No catalogue has this {noun}.", noun=Message("month"))
    assert translate(message, "zh-Hant") == "No catalogue has this month."


def test_a_stored_check_can_still_be_translated():
    check = Check.warning("x", Message("It enters {names}.", names="gdp"), "Plain advice.")
    stored = Check.model_validate_json(check.model_dump_json()).in_language("zh-Hant")
    assert (stored.message, stored.advice) == ("此數值用於 gdp。", "Plain advice.")


def test_a_released_check_has_an_audience():
    released = {"name": "x", "message": "Text.", "advice": None}
    found = [Check.model_validate(released | {"status": x}).audience for x in ("ok", "failed")]
    assert found == ["technical", "analyst"]


def test_an_errors_detail_can_be_translated():
    error = InputError("bad", Message("It enters {names}.", names="gdp"), "series")
    assert error.detail == str(error) == "series: It enters gdp."
    assert translate(error.detail, "zh-Hant") == "series：此數值用於 gdp。"


def test_each_translation_has_its_keys_fields_and_a_use():
    used = set().union(*map(keys_in, SOURCES))
    entries = catalogue("zh-Hant")
    assert [key for key in entries if key not in used] == []
    assert [key for key, text in entries.items() if fields(key) != fields(text)] == []


@pytest.mark.parametrize(
    "name", ["break_wording", "columns", "forecasts", "inputs", "plausibility", "trends", "wording"]
)
def test_the_shared_checks_are_translated(name):
    keys = keys_in(ROOT / "models" / "checks" / f"{name}.py")
    assert keys and keys - set(catalogue("zh-Hant")) == set()


def test_no_check_or_error_is_built_from_bare_text():
    takers = (
        "Check.ok",
        "Check.warning",
        "Check.failed",
        "InputError",
        "NumericalError",
        "Refusal",
    )
    bare = [
        f"{path.relative_to(ROOT)}:{argument.lineno}"
        for path in SOURCES
        for call in calls(path, *takers)
        for argument in call.args
        if isinstance(argument, ast.JoinedStr | ast.Constant)
        and re.search(r"[a-z] [a-z]", re.sub(r"\{.*?\}", "", ast.unparse(argument)))
    ]
    assert bare == []
