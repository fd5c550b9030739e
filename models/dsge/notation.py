"""Reads Dynare's .mod notation. What it cannot honour it refuses, by name and line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from models.dsge import estimated
from models.dsge.formulas import FUNCTIONS, Formula
from models.dsge.modfile import Assignment, Equation, ModFile
from models.dsge.statements import NAME, Statement, opens_block, statements
from models.errors import InputError, listing, suggest
from models.expressions.tree import Call, names
from models.messages import Message
from models.results import Check

MAX_NAMES = 3000
MAX_BLOCKS = 50

_RUNS = ("stoch_simul", "estimation", "simul", "perfect_foresight_solver", "calib_smoother")
_COMMANDS = re.compile(
    "|".join(_RUNS)
    + "|steady|check|resid|forecast|identification|dynare_sensitivity|model_diagnostics|model_info"
    "|model_comparison|perfect_foresight_setup|(plot_|realtime_)?shock_decomposition|rplot"
    r"|write_latex_\w+|collect_latex_files|generate_trace_plots|dynasave|datatomfile"
    "|dynatype|set_dynare_seed"
    "|save_params_and_steady_state|model_local_variable|bvar_density|bvar_forecast"
    "|initial_condition_decomposition|squeeze_shock_decomposition"
)
# With these, Dynare's numbers would differ from ours.
_TELLING_OPTIONS = re.compile(
    r"\b(loglinear|logdata|prefilter|presample|first_obs|nobs|lik_init|diffuse_filter|dsge_var\w*"
    r"|noconstant|(?:one_sided_)?hp_filter|bandpass_filter|relative_irf|order(?=\s*=\s*[2-9]))\b",
    re.I,
)
_SWALLOWED = re.compile(
    r"=|\((?![\d. ]+\))"
    r"|\b(var|varexo|varobs|parameters|predetermined_variables|model|initval|shocks)\b"
)
_MODEL_OPTIONS = ("linear", "use_dll", "block", "bytecode", "no_static", "cutoff", "mfs")
_DECLARED = re.compile(rf"[\s,]*({NAME})\s*(?:'\s*')?\s*(\([^()]*\))?[\s,]*")
_ASSIGNED = re.compile(rf"\b({NAME})\s*=(?!=)")


@dataclass
class _Reader:
    file: ModFile = field(default_factory=ModFile)
    passed: list[Message] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    """The values with which the file has already run a command."""
    blocks: int = 0

    def read(self, source: str) -> ModFile:
        stream = statements(source)
        for statement in stream:
            word = statement.word.lower()
            if statement.is_matlab:
                self._pass_over(statement)
            elif _ASSIGNED.match(statement.bare):
                self._calibrate(statement)
            elif opens_block(statement):
                self._block(statement, list(_until_end(statement, stream)))
            elif word in ("var", "varexo", "parameters"):
                self._declare(statement)
            elif word in ("varobs", "predetermined_variables"):
                self._choose(statement)
            elif _COMMANDS.fullmatch(word):
                self._pass_over(statement)
            else:
                advice = Message("If the model does not need it, remove it.")
                raise statement.unsupported(f"'{statement.word}'", advice)
        if self.passed:
            message = Message(
                "Passed over, with their options: {commands}.", commands=listing(self.passed, 20)
            )
            self.file.notes.insert(0, Check.ok("commands", message))
        return self.file

    def _pass_over(self, statement: Statement) -> None:
        word = statement.word.lower()
        # Without its semicolon a command would swallow the statement after it.
        if not statement.is_matlab and _SWALLOWED.search(_after_options(statement)):
            raise statement.fault(Message("This command has no closing semicolon."))
        if word == "estimation" and (logs := re.search(r"\bloglinear\b", statement.bare, re.I)):
            advice = Message("Define each observable as a log in the model block.")
            raise statement.unsupported(Message("The option loglinear"), advice, logs.span())
        self.passed.append(_with_line(statement.word, statement))
        if options := _TELLING_OPTIONS.findall(statement.bare):
            message = Message(
                "Line {line}: {options} would change Dynare's figures.",
                line=statement.line,
                options=listing(options),
            )
            advice = Message(
                "They have no effect here. The spec sets the sample, `demean` and the engine."
            )
            self.file.notes.append(Check.warning("commands", message, advice))
        if word in _RUNS:
            self.used |= {item.name for item in self.file.calibration}

    def _declare(self, statement: Statement) -> None:
        file, rest = self.file, statement.after_word()
        if rest.bare.startswith("("):
            raise statement.unsupported(Message("An option of {command}", command=statement.word))
        kinds = {"var": file.variables, "varexo": file.shocks, "parameters": file.parameters}
        at = 0
        while at < len(rest.bare):
            found = _DECLARED.match(rest.bare, at)
            if not found:
                message = Message("A name is expected. Is a semicolon missing?")
                raise rest.fault(message, (at, at + 1))
            name, at = found.group(1), found.end()
            if name in (*kinds, "model", "varobs", "end"):
                raise rest.fault(Message("A semicolon is missing before this."), found.span(1))
            if name.lower() in dict(FUNCTIONS):
                message = Message("'{name}' is the name of a function.", name=name)
                raise rest.fault(message, found.span(1))
            if any(name in taken for taken in kinds.values()):
                raise rest.fault(Message("'{name}' is declared twice.", name=name), found.span(1))
            if sum(map(len, kinds.values())) == MAX_NAMES:
                message = Message("A model declares at most {limit} names.", limit=MAX_NAMES)
                raise rest.fault(message, found.span(1))
            kinds[statement.word.lower()].append(name)
            if label := _tag(rest.text[found.start() : at], "long_name"):
                file.labels[name] = label

    def _choose(self, statement: Statement) -> None:
        file, rest = self.file, statement.after_word()
        chosen = file.observed if statement.word.lower() == "varobs" else file.predetermined
        for found in re.finditer(r"[^\s,]+", rest.bare):
            name = found.group()
            if name not in file.variables:
                message = Message(
                    "No variable is named '{name}'. {hint}",
                    name=name,
                    hint=suggest(name, file.variables),
                )
                raise rest.fault(message, found.span())
            if name in chosen:
                raise rest.fault(Message("'{name}' is listed twice.", name=name), found.span())
            chosen.append(name)

    def _calibrate(self, statement: Statement) -> None:
        item = _assignment(statement)
        if item.name in self.file.variables + self.file.shocks:
            message = Message("Only a parameter takes a value here. Use initval or shocks.")
            raise statement.fault(message)
        self._set(item, statement)

    def _set(self, item: Assignment, statement: Statement) -> None:
        if item.name in self.used:
            advice = Message(
                "A run has one calibration. Keep one here, and vary it with `parameters`."
            )
            what = Message("Setting {name} again after a command", name=item.name)
            raise statement.unsupported(what, advice)
        self.file.calibration.append(item)

    def _block(self, opening: Statement, body: list[Statement]) -> None:
        file, word = self.file, opening.word.lower()
        self.blocks += 1
        if self.blocks > MAX_BLOCKS:
            message = Message("A model has at most {limit} blocks.", limit=MAX_BLOCKS)
            raise opening.fault(message)
        allowed = {
            "model": _MODEL_OPTIONS,
            "initval": ("all_values_required",),
            "estimated_params_init": ("use_calibration",),
        }.get(word, ())
        options = _options(opening, allowed)
        if word == "model":
            file.is_linear |= "linear" in options
            file.model += map(_model_line, body)
        elif word == "steady_state_model":
            file.steady_state += map(_assignment, body)
        elif word == "initval":
            file.initial += map(_assignment, body)
        elif word == "shocks":
            self._shocks(iter(body))
        else:
            estimated.read_block(file, word, body, use_calibration=bool(options))

    def _shocks(self, body: Iterator[Statement]) -> None:
        for statement in body:
            word = statement.word.lower()
            subject, *value = statement.after_word().split("=")
            named = subject.split(",")
            match word, len(named), len(value):
                case "var", 1, 0:
                    size = next(body, statement)
                    if size.word.lower() in ("periods", "values"):
                        advice = Message("Give the path as a change of kind `shock`.")
                        raise size.unsupported(Message("A deterministic shock"), advice)
                    if size.word.lower() != "stderr":
                        raise statement.fault(Message("'stderr VALUE;' must follow this."))
                    item = Assignment(self.file.stderr(subject), Formula.of(size.after_word()))
                case "var", 1, 1:
                    variance = Formula.of(value[0]).node
                    root = Formula(Call("sqrt", (variance,), place=variance.place), value[0])
                    item = Assignment(self.file.stderr(subject), root)
                case "var" | "corr", 2, 1:
                    name = self.file.pair("cov" if word == "var" else "corr", *named)
                    item = Assignment(name, Formula.of(value[0]))
                case _:
                    message = Message(
                        "Write 'var e; stderr VALUE;', 'var e = VARIANCE;', 'var e, u = "
                        "COVARIANCE;' or 'corr e, u = VALUE;'."
                    )
                    raise statement.fault(message)
            self._set(item, statement)


def read(source: str) -> ModFile:
    file = _Reader().read(source)
    equations = sum(isinstance(line, Equation) for line in file.model)
    if not equations:
        raise InputError("bad-model", Message("The text has no 'model; ... end;' block."), "model")
    if equations != len(file.variables):
        message = Message(
            "The model has {equations} equations for {variables} variables.",
            equations=equations,
            variables=len(file.variables),
        )
        raise InputError("bad-model", message, "model")
    file.notes += _stray_values(file)
    return file


def _stray_values(file: ModFile) -> Iterator[Check]:
    """A misspelt parameter is, to Dynare too, a constant that nothing reads."""
    formulas = [item.formula for item in file.calibration + file.initial]
    used = {name.name for formula in formulas for name in names(formula.node)}
    for item in file.estimated.values():
        used.update(re.findall(NAME, item.statement.bare))
    used.update(file.value_names)
    if stray := [x for x in file.calibration if x.name not in used]:
        message = Message(
            "These are not declared as parameters, and have no effect: {names}.",
            names=listing(_with_line(x.name, x.formula.statement) for x in stray),
        )
        advice = Message("Check their spelling, or remove them.")
        yield Check.warning("calibration", message, advice)


def _with_line(name: str, statement: Statement) -> Message:
    return Message("{name} (line {line})", name=name, line=statement.line)


def _until_end(opening: Statement, stream: Iterator[Statement]) -> Iterator[Statement]:
    for statement in stream:
        if statement.bare.lower() == "end":
            return
        if re.search(r"(^|\s)end(\s|$)", statement.bare):
            raise statement.fault(Message("A semicolon is missing before or after 'end'."))
        yield statement
    raise opening.fault(Message("This block has no 'end;'."))


def _options(opening: Statement, allowed: tuple[str, ...]) -> list[str]:
    rest = opening.after_word()
    if not rest.bare:
        return []
    if not re.fullmatch(r"\([^()]*\)", rest.bare):
        raise opening.fault(Message("A semicolon is missing after this."))
    options = rest.part(1, -1).split(",")
    for option in options:
        if option.word.lower() not in allowed:
            what = Message(
                "The option '{option}' of {block}", option=option.word, block=opening.word
            )
            raise option.unsupported(what)
    return [option.word.lower() for option in options]


def _after_options(command: Statement) -> str:
    rest, depth = command.after_word().bare, 0
    for at, character in enumerate(rest):
        depth += (character == "(") - (character == ")")
        if not depth:
            return rest[at + (character == ")") :]
    return rest


def _assignment(statement: Statement) -> Assignment:
    found = _ASSIGNED.match(statement.bare)
    if not found:
        raise statement.fault(Message("'NAME = VALUE;' is expected here."))
    value = statement.part(found.end())
    if (second := _ASSIGNED.search(value.bare)) and not re.search("[<>!]", value.bare):
        raise value.fault(Message("A semicolon is missing before this."), second.span(1))
    return Assignment(found.group(1), Formula.of(value))


def _model_line(statement: Statement) -> Assignment | Equation:
    if statement.bare.startswith("#"):
        return _assignment(statement.part(1))
    title = ""
    while tags := re.match(r"\[[^\]]*\]", statement.bare):
        for tag in statement.part(1, tags.end() - 1).split(","):
            if tag.word.lower() in ("static", "dynamic", "mcp", "bind", "relax"):
                raise tag.unsupported(Message("The tag '{tag}'", tag=tag.word))
        title = _tag(statement.text[: tags.end()], "name") or title
        statement = statement.part(tags.end())
    if compared := re.search(r"[<>!]=?|==", statement.bare):
        raise statement.unsupported(f"'{compared.group()}'", place=compared.span())
    left, *right = statement.split("=")
    if len(right) > 1:
        raise right[1].fault(Message("This equation has a second '='. Is a semicolon missing?"))
    line = Message("line {line}", line=statement.line)
    title = _with_line(f"'{title}'", statement) if title else line
    return Equation(title, Formula.of(left), Formula.of(right[0]) if right else None)


def _tag(text: str, name: str) -> str:
    found = re.search(rf"""\b{name}\s*=\s*(['"])(.*?)\1""", text)
    return found.group(2) if found else ""
