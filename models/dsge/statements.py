"""Cuts a .mod file into statements, each of which can point at its own line and column."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from models.errors import InputError
from models.expressions.tree import Place, pointed
from models.messages import Message, joined

MAX_CHARACTERS = 200_000
MAX_STATEMENT = 20_000
MAX_STATEMENTS = 5000
NAME = r"[A-Za-z_][A-Za-z0-9_]*"

_TOO_LONG = Message("A statement has at most {limit} characters.", limit=MAX_STATEMENT)
_QUOTED = r"""'[^'\n]*'|"[^"\n]*"|\$[^$\n]*\$"""
_COMMENT = re.compile(rf"{_QUOTED}|(?P<comment>//[^\n]*|%[^\n]*|/\*.*?(?:\*/|(?P<open>\Z)))", re.S)
# MATLAB's housekeeping, output and labels, which need no semicolon and cannot change the model.
_HOUSEKEEPING = re.compile(
    r"(?:(?:close|clear|clearvars|clc|format|tic|toc|warning|addpath|save|figure|hold|grid|axis)"
    r"\b(?![ \t]*=)|options_\."
    r"|(?:disp|fprintf|plot|subplot|title|legend|[xy]label|[xy]lim|saveas|print|trace_plot)[ \t]*\("
    rf"|{NAME}[ \t]*=[ \t]*' *'(?=[ \t]*[;\n]))[^;\n]*"
)
_VISIBLE = re.compile(r"[^\s;,]")


@dataclass(frozen=True)
class Statement:
    """Comments are blanked in `text`, and quoted text is blanked too in `bare`."""

    text: str
    bare: str
    start: int
    source: str = field(repr=False)
    is_matlab: bool = False

    @property
    def word(self) -> str:
        found = re.match(NAME, self.bare)
        return found.group() if found else self.bare[:1]

    @property
    def line(self) -> int:
        return self.source.count("\n", 0, self.start) + 1

    def part(self, begin: int, end: int | None = None) -> "Statement":
        """Without the white space at either end."""
        text = self.text[begin:end]
        begin += len(text) - len(text.lstrip())
        kept = slice(begin, begin + len(text.strip()))
        return Statement(self.text[kept], self.bare[kept], self.start + begin, self.source)

    def after_word(self) -> "Statement":
        return self.part(len(self.word))

    def split(self, separator: str, most: int | None = None) -> list["Statement"]:
        """At each separator that is outside all brackets, or at the first `most`."""
        depth, cuts = 0, [-1]
        for found in re.finditer(rf"[()\[\]{separator}]", self.bare):
            depth += (found.group() in "([") - (found.group() in ")]")
            if found.group() == separator and not depth:
                cuts.append(found.start())
                if len(cuts) - 1 == most:
                    break
        return [self.part(a + 1, b) for a, b in zip(cuts, [*cuts[1:], None], strict=True)]

    def fault(
        self, message: str, place: Place | None = None, code: str = "bad-model"
    ) -> InputError:
        begin, end = (self.start + at for at in place or (0, len(self.word)))
        margin = self.source.rfind("\n", 0, begin) + 1
        line = self.source[margin:].partition("\n")[0]
        error = pointed(code, message, line, (begin - margin, min(end - margin, len(line))))
        return error.on_line(self.source.count("\n", 0, begin) + 1).at("model")

    def unsupported(self, what: str, advice: str = "", place: Place | None = None) -> InputError:
        message = Message("{what} is not supported.", what=what)
        if advice:
            message = joined(" ", [message, advice])
        return self.fault(message, place, "unsupported-model")


def statements(source: str) -> Iterator[Statement]:
    if len(source) > MAX_CHARACTERS:
        message = Message("A model has at most {limit} characters.", limit=MAX_CHARACTERS)
        raise InputError("bad-model", message, "model")
    source = re.sub(r"\r\n?", "\n", source.removeprefix("\ufeff"))
    text = _without_comments(source)
    bare = re.sub(_QUOTED, lambda quoted: "'" + " " * (len(quoted.group()) - 2) + "'", text)
    whole = Statement(text, bare, 0, source)
    if macro := re.search(r"@\s*#\s*\w*|@\{", bare):
        advice = Message("Expand the macros first, with Dynare's option savemacro.")
        what = Message("The macro directive {directive}", directive=macro.group())
        raise whole.unsupported(what, advice, macro.span())
    at, in_block, count = 0, False, 0
    while visible := _VISIBLE.search(bare, at):
        begin = visible.start()
        if (count := count + 1) > MAX_STATEMENTS:
            message = Message("A model has at most {limit} statements.", limit=MAX_STATEMENTS)
            raise whole.part(begin).fault(message)
        if not in_block and (matlab := _HOUSEKEEPING.match(bare, begin, begin + MAX_STATEMENT)):
            at = matlab.end()
            # A comma ends a MATLAB statement too.
            first = whole.part(begin, at).split(",", 1)[0]
            if len(first.text) == MAX_STATEMENT:
                raise first.fault(_TOO_LONG)
            at = begin + len(first.text)
            yield replace(first, is_matlab=True)
            continue
        at = bare.find(";", begin)
        if at < 0:
            raise whole.part(begin).fault(Message("This statement has no closing semicolon."))
        statement = whole.part(begin, at)
        if len(statement.text) > MAX_STATEMENT:
            raise statement.fault(_TOO_LONG)
        in_block = statement.bare.lower() != "end" and (in_block or opens_block(statement))
        yield statement


def opens_block(statement: Statement) -> bool:
    blocks = "model|steady_state_model|initval|shocks|estimated_params(_init|_bounds)?"
    return bool(re.fullmatch(blocks, statement.word.lower())) and len(statement.split("=")) == 1


def _without_comments(source: str) -> str:
    def blank(found: re.Match[str]) -> str:
        if found.group("open") is not None:
            opening = Statement("/*", "/*", found.start(), source)
            raise opening.fault(Message("This comment is never closed."), (0, 2))
        if found.group().strip() == "%{":
            opening = Statement("%{", "%{", found.start(), source)
            advice = Message(
                "MATLAB skips the lines up to %}}, but Dynare reads them. Use /* and */."
            )
            raise opening.unsupported(Message("This block comment"), advice, (0, 2))
        return re.sub(r"[^\n]", " ", found.group()) if found.group("comment") else found.group()

    return _COMMENT.sub(blank, source)
