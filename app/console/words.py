"""The console's translations and number formats, for pages that the server writes.

`static/words.js` and `static/format.js` do the same in the browser.
"""

import json
import re
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cache
from typing import Literal

from app.console.routes import STATIC
from models.results import SIMULATED_MARK

Language = Literal["en", "zh-Hant"]

_GROWTH = {
    "Real GDP": "Real GDP growth",
    "Consumer prices": "Consumer price inflation",
    "GDP deflator": "GDP deflator inflation",
}


def _plain(label: str) -> str:
    return label.replace(SIMULATED_MARK, "")


@dataclass(frozen=True)
class Words:
    translations: dict[str, str]

    def text(self, english: str, /, **values: object) -> str:
        own = self.translations.get(english, english)
        return re.sub(r"\{(\w+)\}", lambda found: str(values.get(found[1], found[0])), own)

    def label(self, english: str) -> str:
        """A result's label, phrase by phrase. The page carries its own mark of simulated data."""
        plain = _plain(english)
        return self.translations.get(plain) or "".join(map(self.text, re.split("(: |, )", plain)))

    def subject(self, english: str) -> str:
        return self.label(_plain(english).partition(": ")[0])

    def growth_of(self, english: str) -> str:
        what = english.partition(": ")[0]
        return self.label(_GROWTH.get(what, what))


@cache
def words_of(language: Language) -> Words:
    if language == "en":
        return Words({})
    return Words(json.loads((STATIC / f"{language}.json").read_text("utf-8")))


def fixed(value: float | None) -> str:
    """Two decimals. What rounds to zero has no sign."""
    if value is None:
        return "–"
    # A browser rounds an exact half away from zero, where `format` would round it to even.
    size = Decimal(abs(value)).quantize(Decimal("0.01"), ROUND_HALF_UP, Context(prec=400))
    return f"−{size}" if value < 0 and size else str(size)


def signed(value: float | None) -> str:
    text = fixed(value)
    return f"+{text}" if value and value > 0 and float(text) else text
