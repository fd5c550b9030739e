"""The data of a natural-rate model, and what each family of models has to provide."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from models.arrays import Floats
from models.components.declaration import Declaration
from models.components.model import Model, Values
from models.components.parameters import Cycle, Unknown, log_normal, normal
from models.data.periods import Period
from models.data.series import Series
from models.statespace.system import Start

# The IS curve must slope down: r* is identified through that slope alone.
STEEPEST_FLAT = -0.0025
LARGEST_ROOT = 0.999

IS_SLOPE = log_normal(0.15, 0.7)
PHILLIPS_SLOPE = normal(0.1, 0.1)
GROWTH_EFFECT = normal(0.5, 0.5)


@dataclass(frozen=True)
class Economy:
    data: Mapping[str, Series]
    """By the declarations' names: y, pi, r, and q or covid. Masked quarters are missing."""
    first: Period
    last: Period
    shock_scale: Floats

    def column(self, name: str, lag: int = 0) -> Floats:
        return self.data[name].shifted(-lag).over(self.first, self.last)

    def model(self, declaration: Declaration, start: Start) -> Model:
        return Model.of(declaration, self.data, self.first, self.last, start, self.shock_scale)


@dataclass(frozen=True)
class Family:
    stages: Sequence[Declaration]
    """Without the rate; with z constant; in full. The first two read `potential` and `gap`."""
    slope: str
    """The name of the IS curve's slope."""
    unknowns: Callable[[Economy], dict[str, Unknown]]
    idle: Callable[[Economy], dict[str, float]]
    """Parameters that these data say nothing about, and the values that switch them off."""
    cycles: Sequence[Cycle]
    start: Callable[[Economy, Declaration], Start]
    restart: Callable[[Model, Values], Start]
    """The state before the sample for the next round, given this round's fit."""
    rounds: int | None = None
    """Fits in each stage, if the paper fixes their number."""
