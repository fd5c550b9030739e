"""Each parser answers spoilt input with a result or an `InputError`, and never hangs.

For a longer run on other cases: FUZZ_CASES=50000 FUZZ_SEED=1 pytest tests/fuzz
"""

import os
from random import Random

import pytest

from app.datasets.reading import read_dataset
from app.datasets.reading.options import Options
from models import dsge, macro
from models.errors import InputError
from models.inputs import build_inputs
from models.specs import Sample
from tests.support import fuzzing
from tests.support.fuzzing import Hang, no_hang

CASES = int(os.environ.get("FUZZ_CASES", "300"))
SEED = os.environ.get("FUZZ_SEED", "0")


def spoiler(texts, words):
    return lambda random: fuzzing.spoil_text(random, random.choice(texts), words)


def parsers(data):
    """For each, its valid inputs, a maker of spoilt ones, and the call."""
    return {
        "expression": (
            fuzzing.EXPRESSIONS,
            spoiler(fuzzing.EXPRESSIONS, fuzzing.EXPRESSION_WORDS),
            lambda text: build_inputs({"x": text}, {}, data, Sample(), None),
        ),
        "macro": ([fuzzing.MACRO], spoiler([fuzzing.MACRO], fuzzing.MACRO_WORDS), macro.describe),
        "mod": ([fuzzing.MOD], spoiler([fuzzing.MOD], fuzzing.MOD_WORDS), dsge.describe),
        "file": (
            [(content, {}) for content in fuzzing.valid_files()],
            fuzzing.spoilt_file,
            lambda given: read_dataset(given[0], Options(**given[1])),
        ),
    }


@pytest.mark.parametrize("name", ["expression", "macro", "mod", "file"])
def test_spoilt_input_gives_a_result_or_a_clear_error(name, simulated):
    valid, spoil, parse = parsers(simulated)[name]
    assert all(map(parse, valid))
    refused = 0
    for case in range(CASES):
        given = spoil(Random(f"{SEED} {case}"))
        try:
            with no_hang():
                parse(given)
        except InputError as error:
            refused += 1
            assert 10 < len(error.message) < 10_000, (case, given)
        except (Exception, Hang) as error:
            pytest.fail(f"Case {case} gave {error!r}: {given!r:.2000}")
    assert 0 < refused < CASES
