"""The two ways a computation is refused, and wording that their messages share."""

import difflib
from collections.abc import Iterable

from models.messages import Message, joined


class AlishanError(Exception):
    """A failure whose message is meant for the user. `code` is stable; the message is not."""

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(code, message, field)
        self.code = code
        self.message = message
        self.field = field

    @property
    def detail(self) -> str:
        """The field and the message. Unlike `str(error)`, this can still be translated."""
        return joined(": ", [self.field, self.message]) if self.field else self.message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else str(self.message)


class InputError(AlishanError):
    """The data or the spec is wrong, in a way that the user can mend."""

    def at(self, field: str) -> "InputError":
        return InputError(self.code, self.message, field)

    def on_line(self, number: int) -> "InputError":
        message = Message("Line {number}: {message}", number=number, message=self.message)
        return InputError(self.code, message, self.field)


class NumericalError(AlishanError):
    """The input was well formed, but no trustworthy number exists."""


def suggest(name: str, known: Iterable[str], most: int = 12) -> Message:
    """A sentence that offers the names nearest to `name`, or lists the choices."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    wanted = name.casefold()
    near = difflib.get_close_matches(wanted, folded, n=3, cutoff=0.6)
    near = near or sorted((key for key in folded if wanted in key), key=len)[:3]
    if near:
        names, *others = (f"'{folded[key]}'" for key in near)
        for other in others:
            names = Message("{others} or {last}", others=names, last=other)
        return Message("Did you mean {names}?", names=names)
    if not choices:
        return Message("There are none yet.")
    return Message("The choices are {choices}.", choices=listing(choices, most))


def listing(items: Iterable[object], most: int = 6) -> Message:
    """'a, b and c', cut short after `most` items."""
    words = list(items)
    if len(words) > most:
        words = [*words[:most], Message("{count} more", count=len(words) - most)]
    if len(words) < 2:
        return joined("", words)
    return Message("{others} and {last}", others=joined(", ", words[:-1]), last=words[-1])
