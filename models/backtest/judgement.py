"""The forecast of a candidate's base. Its judgement enters a combination, but not the weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from models.arrays import Floats
from models.data.periods import Period
from models.results import Result


@dataclass(frozen=True)
class Shown:
    points: Mapping[str, Mapping[str, float | None]]
    """By variable and period."""
    is_judged: bool

    def reaches(self, last: Period) -> bool:
        return any(str(last) in x for x in self.points.values())

    def centred(self, paths: Floats, first: Period, names: Sequence[str]) -> Floats:
        """Moved so that draw 0 is this forecast. The spread stays the model's own."""
        moved = paths.copy()
        for column, name in enumerate(names):
            for step in range(paths.shape[1]):
                if (point := self.points.get(name, {}).get(str(first + step))) is not None:
                    moved[:, step, column] += point - paths[0, step, column]
        return moved


def without_judgement(spec: Mapping[str, Any]) -> dict[str, Any]:
    """An equal spec if it has none. A path given by hand yields to any other rule, or is held."""
    plain = {name: x for name, x in spec.items() if not (x and name in ("changes", "add_factors"))}
    rules = spec.get("extend", {})
    kept = {name: x for name, x in rules.items() if isinstance(x, str) or x["rule"] != "path"}
    return plain if kept == rules else plain | {"extend": {"*": "hold"} | kept}


def shown_by(result: Result, is_judged: bool) -> Shown:
    points: dict[str, dict[str, float | None]] = {}
    for name, item in result.series.items():
        if "." not in (variable := name.removesuffix(".nowcast")):
            points.setdefault(variable, {}).update(zip(item.periods, item.values, strict=True))
    return Shown(points, is_judged)
