"""A .mod file compiled to two programs: one for the steady state, one for the derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.arrays import Ints
from models.dsge.formulas import Cell, Dual, Formula, Tape, Value
from models.dsge.modfile import Assignment, Equation, ModFile
from models.dsge.notation import read
from models.errors import InputError, listing, suggest
from models.expressions.program import Program
from models.expressions.tree import Name, names
from models.messages import Message

MAX_SIZE = 400
"""Variables, counting one more for each lead or lag beyond the first."""
MAX_ESTIMATED = 150


@dataclass(frozen=True)
class Model:
    """Around the steady state, with s the `lagged` variables and f the `forward` ones:

        [A0  A-  A+  B] @ [x[t]; s[t-1]; E f[t+1]; e[t]] = 0

    x is the file's variables, then those that carry longer leads and lags.
    """

    file: ModFile
    value_names: list[str]
    needed: frozenset[str]
    """The parameters that the model reads."""
    titles: list[str]
    size: int
    sources: Ints
    """For each of x, the file's variable that it holds, or -1 for a shock."""
    lagged: Ints
    forward: Ints
    steady: Program
    """From the values to a *setting*: the parameters, the variables, the shocks' resting levels.
    Without a closed form the variables are a first guess."""
    linear: Program
    """From a setting to the residuals, and then the derivatives."""
    dynamic_cells: Ints
    """Each derivative's place in the matrix above, flattened; those with none go to the end."""
    static_cells: Ints
    """Its place in the Jacobian of the steady state's equations, likewise."""

    @property
    def width(self) -> int:
        return self.size + len(self.lagged) + len(self.forward) + len(self.file.shocks)

    @property
    def levels(self) -> slice:
        """Where the variables are in a setting."""
        start = len(self.file.parameters)
        return slice(start, start + len(self.file.variables))


@lru_cache(maxsize=16)
def build_model(source: str) -> Model:
    file = read(source)
    if len(file.estimated) > MAX_ESTIMATED:
        message = Message("At most {limit} parameters are estimated.", limit=MAX_ESTIMATED)
        raise InputError("bad-model", message, "model")
    _refuse_too_large(len(file.variables) + len(file.shocks) // 2)
    tape = Tape(len(file.parameters) + len(file.variables) + len(file.shocks))
    residuals = _residuals(file, tape)
    rows = [dict(residual.slopes) for residual in residuals]
    carriers = _carriers(file, rows)
    columns = {
        cell: index for index, cell in enumerate([*((x, 0) for x in file.variables), *carriers])
    }
    size, count = len(columns), len(file.variables)

    entries: list[tuple[int, Cell | None, tuple[int, int] | None, Value]] = []
    for row, slopes in enumerate(rows):
        entries += [(row, cell, _column(cell, columns, file), x) for cell, x in slopes.items()]
    for row, cell in enumerate(carriers, count):
        entries += [(row, None, (0, row), -1.0), (row, None, _column(cell, columns, file), 1.0)]
    used = {place for _, _, place, _ in entries if place}
    if unused := [
        x
        for index, x in enumerate(file.variables)
        if not {(0, index), (1, index), (2, index)} & used
    ]:
        message = Message("No equation has {names}.", names=listing(unused))
        raise InputError("bad-model", message, "model")
    # Neither list may be empty, and a column of zeros does no harm.
    lagged, forward = (sorted(i for block, i in used if block == b) or [0] for b in (1, 2))
    blocks = (range(size), lagged, forward, range(len(file.shocks)))
    order = {place: at for at, place in enumerate((b, i) for b, x in enumerate(blocks) for i in x)}
    dynamic = [row * len(order) + order[p] if p else size * len(order) for row, _, p, _ in entries]
    static = [
        row * count + columns[cell[0], 0] if cell and cell[0] not in file.shocks else count**2
        for row, cell, _, _ in entries
    ]
    value_names = file.value_names
    return Model(
        file=file,
        value_names=value_names,
        needed=_needed(file),
        titles=[line.title for line in file.model if isinstance(line, Equation)],
        size=size,
        sources=np.array([-1 if x in file.shocks else columns[x, 0] for x, _ in columns]),
        lagged=np.array(lagged),
        forward=np.array(forward),
        steady=_steady_program(file, value_names),
        linear=tape.program([*(x.value for x in residuals), *(entry[3] for entry in entries)]),
        dynamic_cells=np.array(dynamic),
        static_cells=np.array(static),
    )


def _refuse_too_large(size: int) -> None:
    if size > MAX_SIZE:
        message = Message(
            "A model has at most {limit} variables, counting long leads and lags as more.",
            limit=MAX_SIZE,
        )
        raise InputError("bad-model", message, "model")


def _residuals(file: ModFile, tape: Tape) -> list[Dual]:
    """Each equation's left side minus its right, with every date of a variable at one level."""
    levels = dict(zip([*file.parameters, *file.variables, *file.shocks], tape.inputs, strict=True))
    parameters, local, residuals = set(file.parameters), dict[str, Dual](), []

    def lower(formula: Formula) -> Dual:
        def lookup(node: Name, lead: int) -> Dual:
            name = node.name
            if name not in levels and name not in local:
                message = Message(
                    "'{name}' is not declared. {hint}",
                    name=name,
                    hint=suggest(name, [*levels, *local]),
                )
                raise formula.fault(message, node)
            if name in local or name in parameters:
                if lead:
                    message = Message(
                        "{name} is not a variable, so it has no lead or lag. Is a * missing?",
                        name=name,
                    )
                    raise formula.fault(message, node)
                return local.get(name) or Dual(levels[name])
            return Dual(levels[name], {(name, lead - (name in file.predetermined)): 1.0})

        return tape.dual(formula, lookup)

    for line in file.model:
        if isinstance(line, Assignment):
            if line.name in levels or line.name in local:
                message = Message("The name '{name}' is already taken.", name=line.name)
                raise line.formula.statement.fault(message)
            local[line.name] = lower(line.formula)
            continue
        residual = tape.binary(
            "-", lower(line.left), lower(line.right) if line.right else Dual(0.0)
        )
        if file.is_linear and not residual.is_linear:
            message = Message("The model is declared linear, but this is not.")
            raise line.left.statement.fault(message)
        residuals.append(residual)
    return residuals


def _carriers(file: ModFile, rows: list[dict[Cell, Value]]) -> list[Cell]:
    """x(-3) is the lag of a variable that holds x(-2), and so on. A shock's lag needs one too."""
    carriers: dict[Cell, None] = {}
    for name, lead in dict.fromkeys(cell for row in rows for cell in row):
        if lead and name in file.shocks:
            carriers |= {(name, step): None for step in range(0, lead, -1)}
        elif lead:
            sign = 1 if lead > 0 else -1
            carriers |= {(name, step): None for step in range(sign, lead, sign)}
        _refuse_too_large(len(file.variables) + len(carriers))
    return list(carriers)


def _column(cell: Cell, columns: Mapping[Cell, int], file: ModFile) -> tuple[int, int] | None:
    """The block of the matrix, and the variable or shock. No future shock is expected."""
    name, lead = cell
    if lead is None or (lead > 0 and name in file.shocks):
        return None
    if lead == 0:
        return (3, file.shocks.index(name)) if name in file.shocks else (0, columns[cell])
    return (1, columns[name, lead + 1]) if lead < 0 else (2, columns[name, lead - 1])


def _steady_program(file: ModFile, value_names: list[str]) -> Program:
    tape = Tape(len(value_names))
    given: dict[str, Value] = dict(zip(file.parameters, tape.inputs, strict=False))
    constants = {x: value for x, value in file.values({}).items() if x not in value_names}
    guessed: dict[str, Value] = {
        **constants,
        **given,
        **dict.fromkeys(file.variables + file.shocks, 0.0),
    }
    for item in file.initial:
        if item.name not in file.variables + file.shocks:
            message = Message(
                "initval sets '{name}', which is neither a variable nor a shock.", name=item.name
            )
            raise item.formula.statement.fault(message)
        guessed[item.name] = tape.value(item.formula, guessed)
    known = given | {name: guessed[name] for name in file.shocks}
    for item in file.steady_state:
        if item.name in file.shocks or item.name in file.estimated:
            message = Message(
                "steady_state_model sets {name}, which is a shock or is estimated.", name=item.name
            )
            raise item.formula.statement.fault(message)
        known[item.name] = tape.value(item.formula, known)
    levels = guessed | known
    return tape.program([levels[x] for x in (*file.parameters, *file.variables, *file.shocks)])


def _needed(file: ModFile) -> frozenset[str]:
    def read_by(*formulas: Formula | None) -> set[str]:
        return {name.name for formula in formulas if formula for name in names(formula.node)}

    needed: set[str] = set()
    for line in file.model:
        needed |= (
            read_by(line.formula)
            if isinstance(line, Assignment)
            else read_by(line.left, line.right)
        )
    for item in reversed(file.steady_state):
        needed = needed - {item.name} | read_by(item.formula)
    return frozenset((needed | read_by(*(x.formula for x in file.initial))) & set(file.parameters))
