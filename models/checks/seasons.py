"""`seasonality`: an input that keeps its seasonal pattern, in a model with no terms for one."""

from collections.abc import Iterator, Sequence

from models.data.periods import Period
from models.inputs import Variable
from models.messages import Message
from models.results import Check
from models.seasonal import seasonality


def unadjusted_variables(variables: Sequence[Variable], first: Period) -> Iterator[Check]:
    """`first` is where the sample starts."""
    for variable in variables:
        history = variable.history.cut(first.start(variable.history.frequency))
        if seasonality(history):
            yield unadjusted(variable.name)


def unadjusted(name: str) -> Check:
    message = Message("{name} has a seasonal pattern, which the model has no terms for.", name=name)
    return Check.warning("seasonality", message, Message("Adjust it with sa()."), series=[name])
