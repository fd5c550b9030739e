"""The console's translations and number formats, for pages that the server writes.

`static/words.js` and `static/format.js` do the same in the browser.
"""

import json
import re
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cache

from app.console.routes import STATIC
from models.data.meaning import Concept
from models.results import SIMULATED_MARK
from models.translation import Language

# What a concept is called, and what its growth is. Any other is called by its label.
NAMES: dict[Concept | None, tuple[str, str]] = {
    Concept.REAL_GDP: ("Real GDP", "Real GDP growth"),
    Concept.REAL_GDP_PER_HEAD: ("Real GDP per head", "Growth per head"),
    Concept.CONSUMER_PRICES: ("Consumer prices", "Consumer price inflation"),
    Concept.CORE_PRICES: ("Core consumer prices", "Core inflation"),
    Concept.GDP_DEFLATOR: ("GDP deflator", "GDP deflator inflation"),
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

    def subject(self, concept: Concept | None, label: str) -> str:
        """What a series measures, without how."""
        return self.label(NAMES[concept][0] if concept in NAMES else label.partition(": ")[0])

    def growth_of(self, concept: Concept | None, label: str) -> str:
        return self.text(NAMES[concept][1]) if concept in NAMES else self.subject(concept, label)

    def language_of(self, told: str) -> Language:
        """The language of a message of the server's, which is English if it has no translation."""
        return "zh-Hant" if self.translations and re.search("[。？！]", told) else "en"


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
