"""A round's checks as people read them: each once, the board's first, and what they discredit."""

from collections.abc import Collection, Iterable, Sequence
from typing import get_args

from app.rounds.schemas import StepCheck
from models.results import Audience, Check, Place

_WIDEST_FIRST = get_args(Audience)


def with_repeats_marked(checks: Sequence[StepCheck]) -> list[StepCheck]:
    """Let one check speak for those that say the same: a failure, if any of them is one.

    It lists all their `steps`. The others stay, so that each step still has its own, but they list
    no steps and are not for the board.
    """
    groups: dict[object, list[int]] = {}
    for index, check in enumerate(checks):
        groups.setdefault(check.gist, []).append(index)
    marked = list(checks)
    for indices in groups.values():
        speaker = min(indices, key=lambda x: (checks[x].status != "failed", _rank(checks[x])))
        for index in indices:
            audience = "analyst" if checks[index].audience == "board" else checks[index].audience
            marked[index] = checks[index].model_copy(update={"steps": [], "audience": audience})
        shared = {
            "steps": list(dict.fromkeys(checks[x].step for x in indices)),
            "audience": min((checks[x] for x in indices), key=_rank).audience,
        }
        marked[speaker] = checks[speaker].model_copy(update=shared)
    return marked


def _rank(check: Check) -> int:
    return _WIDEST_FIRST.index(check.audience)


def by_reader(checks: Iterable[StepCheck]) -> dict[Audience, list[StepCheck]]:
    """Leave out the repeats and group the rest, as the console's `notices.js` does.

    Doubtful data come first, as the likely cause of what follows, and then the failures. The board
    sees every failure, unless it already has one of that name from that step, in its own words.
    """
    shown = [x for x in checks if x.steps]
    failures = [x for x in shown if x.status == "failed"]
    told = {(x.name, step) for x in failures if x.audience == "board" for step in x.steps}
    groups: dict[Audience, list[StepCheck]] = {audience: [] for audience in _WIDEST_FIRST}
    for check in sorted(shown, key=lambda x: (x.place is None, x.status != "failed")):
        is_untold = check.status == "failed" and not {(check.name, x) for x in check.steps} <= told
        groups["board" if is_untold else check.audience].append(check)
    return groups


def has_failed(checks: Iterable[StepCheck], steps: Collection[str], name: str) -> bool:
    """Whether one of these steps failed a check on the series `name`, or on its whole run."""
    return any(
        not check.series or any(f"{name}.".startswith(f"{x}.") for x in check.series)
        for check in checks
        if check.status == "failed" and check.step in steps
    )


def note_of(check: Check) -> str:
    """A vintage's check as one of its round's notes, which are plain text."""
    return f"{_opening(check.place)} {check.message}" if check.place else check.message


def notes_not_in(checks: Iterable[Check], notes: Iterable[str]) -> list[str]:
    """Leave out each note about a value on which a step has a check of its own."""
    openings = tuple(_opening(check.place) for check in checks if check.place)
    return [note for note in notes if not note.startswith(openings)]


def _opening(place: Place) -> str:
    return f"This vintage has a doubtful value of {place.column} for {place.period}."
