"""Works out what an expression measures, from its form and the standard column that it reads."""

from models.country import Column, Profile
from models.data.meaning import Meaning, Measure, Unit
from models.data.periods import Frequency
from models.expressions.logs import LogForm
from models.expressions.tree import Call, Name, Node, names


def meaning_of(node: Node, form: LogForm | None, frequency: Frequency, profile: Profile) -> Meaning:
    """An expression has a column's concept only if it is that column, or a log or growth of it."""
    read = {name.name for name in names(node)}
    column = profile.columns.get(read.pop(), Column()) if len(read) == 1 else Column()
    if form is not None:
        return Meaning(column.concept, *log_measure(form, frequency))
    while isinstance(node, Call) and node.function in ("sa", "mean", "last"):
        node = node.arguments[0]
    if isinstance(node, Name) and column.unit:
        return Meaning(column.concept, Measure.LEVEL, column.unit)
    return Meaning()


def log_measure(form: LogForm, frequency: Frequency) -> tuple[Measure | None, Unit | None]:
    """The measure and the unit of a multiple of a log, or of a log difference."""
    per_year = frequency.per_year
    if form.lag == 0:
        return Measure.LOG, None
    units: dict[float, Unit] = {1: Unit.FRACTION, 100: Unit.PERCENT}
    if form.lag == 1 < per_year:
        units |= {100: Unit.PERCENT_A_PERIOD, 100 * per_year: Unit.PERCENT_A_YEAR}
    measures = {1: Measure.LOG_CHANGE, per_year: Measure.LOG_CHANGE_ON_YEAR}
    return measures.get(form.lag), units.get(form.scale)
