"""The two ways a computation is refused, and wording that their messages share."""

import difflib
from collections.abc import Iterable


class AlishanError(Exception):
    """A failure whose message is meant for the user. `code` is stable; the message is not."""

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(code, message, field)
        self.code = code
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class InputError(AlishanError):
    """The data or the spec is wrong, in a way that the user can mend."""

    def at(self, field: str) -> "InputError":
        return InputError(self.code, self.message, field)

    def on_line(self, number: int) -> "InputError":
        return InputError(self.code, f"Line {number}: {self.message}", self.field)


class NumericalError(AlishanError):
    """The input was well formed, but no trustworthy number exists."""


def suggest(name: str, known: Iterable[str], most: int = 12) -> str:
    """A sentence that offers the names nearest to `name`, or lists the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    wanted = name.casefold()
    near = difflib.get_close_matches(wanted, folded, n=3, cutoff=0.6)
    near = near or sorted((key for key in folded if wanted in key), key=len)[:3]
    if near:
        return "Did you mean " + " or ".join(f"'{folded[key]}'" for key in near) + "?"
    return f"The choices are {listing(choices, most)}." if choices else "There are none yet."


def listing(items: Iterable[object], most: int = 6) -> str:
    """'a, b and c', cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
