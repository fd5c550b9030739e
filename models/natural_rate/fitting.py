"""Fits one stage of a natural-rate model: several starts, then rounds on the initial state."""

from dataclasses import dataclass, replace

from models.components.model import Model, Reading
from models.components.parameters import Space
from models.components.search import Objective, Peak, Tick, choose, climb
from models.components.searched import Searched
from models.engine import Work
from models.messages import Message
from models.natural_rate.economy import Family
from models.natural_rate.problem import NaturalRateProblem


@dataclass(frozen=True)
class Fitted:
    model: Model
    """With the last round's initial state."""
    searched: Searched

    @property
    def values(self) -> dict[str, float]:
        return self.searched.space.values(self.searched.final.point)

    def read(self) -> Reading:
        return self.model.read(self.model.vector(self.values))

    def after_rounds(self, count: int, family: Family, tick: Tick) -> "Fitted":
        """Each round updates the initial state from the last fit, and climbs again."""
        model, space, peak = self.model, self.searched.space, self.searched.final
        for _ in range(count):
            model = model.starting(family.restart(model, space.values(peak.point)))
            peak = climb(Objective(model, space), peak.point, tick)
        return Fitted(model, replace(self.searched, final=peak))


def stage_title(stage: int) -> Message:
    return Message("Stage {number}", number=stage + 1)


def first_model(problem: NaturalRateProblem, stage: int) -> Model:
    """With the first guess at the initial state."""
    declaration = problem.family.stages[stage]
    return problem.economy.model(declaration, problem.family.start(problem.economy, declaration))


def fit_stage(
    problem: NaturalRateProblem, stage: int, fixed: dict[str, float], work: Work
) -> Fitted:
    """The starts compete in the first round. The best goes on, with the initial state updated."""
    spec, family, model = problem.spec, problem.family, first_model(problem, stage)
    unknowns = {
        name: replace(unknown, start=spec.initial_values.get(name, unknown.start))
        for name, unknown in family.unknowns(problem.economy).items()
        if name in model.layout.parameters
    }
    space = Space(unknowns, fixed, family.cycles, with_prior=spec.prior == "weak")
    title = stage_title(stage)
    peaks: list[Peak] = []

    def tick() -> None:
        work.progress((stage + len(peaks) / (spec.starts + 1)) / 3, str(title))

    for point in space.starts(spec.starts, work.rng):
        peaks.append(climb(Objective(model, space), point, tick))
    chosen = choose(peaks, spec.start_margin)
    first_round = Fitted(model, Searched(title, space, peaks, chosen, chosen))
    return first_round.after_rounds((family.rounds or spec.rounds) - 1, family, tick)
