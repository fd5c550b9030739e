"""Pulls a dataset's sources into one new vintage, if anything changed."""

import hashlib
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace

from app.datasets.differences import merged
from app.datasets.intake import Draft, store_draft
from app.datasets.naming import Memory
from app.datasets.reading import read_dataset, renamed
from app.settings import Settings
from app.sources.fetching import fetch
from app.sources.schemas import Pull, Source
from app.sources.service import record_pull
from app.store.database import Database
from app.store.idempotency import Idempotency
from models.data.series import Dataset
from models.errors import AlishanError, InputError, listing
from models.expressions.evaluation import Evaluator, columns
from models.expressions.parser import parse
from models.messages import Message


def pull(
    database: Database,
    settings: Settings,
    dataset: str,
    sources: Sequence[Source],
    before_fetch: Callable[[], object] = lambda: None,
) -> Pull:
    """A failed source leaves its series as they were. The vintage's file holds the replies."""
    errors: dict[str, str] = {}
    read, replies = {}, io.BytesIO()
    with zipfile.ZipFile(replies, "w") as archive:
        for source in (x for x in sources if x.kind != "derived"):
            before_fetch()
            try:
                content = fetch(source, settings)
                read[source.name] = _chosen(source, read_dataset(content, source.options))
                archive.writestr(zipfile.ZipInfo(source.name), content, zipfile.ZIP_DEFLATED)
            except AlishanError as error:
                errors[source.name] = str(error)

    def draft(data: Dataset, memory: Memory) -> Draft:
        notes = []
        for source in sorted(
            (x for x in sources if x.name not in errors), key=lambda x: x.kind == "derived"
        ):
            try:
                data = merged(data, read.get(source.name) or _derived(source, data), source.merge)
                notes += [f"{source.name}: {note}" for note in data.notes]
            except InputError as error:
                errors[source.name] = str(error)
        notes += [f"{name} failed, so its series are as they were." for name in errors]
        return Draft(replace(data, notes=tuple(notes)), memory, is_repeat=True)

    outcome = Pull(dataset=dataset, vintage=None, created=False, errors={}, notes=[])
    if read or not errors:
        unkeyed = Idempotency("pulls", None, b"")
        vintage, created = store_draft(
            database, dataset, "pull.zip", replies.getvalue(), draft, unkeyed
        )
        outcome = Pull(
            dataset=dataset,
            vintage=vintage.vintage,
            created=created,
            errors={},
            notes=vintage.notes * created,
            checks=vintage.checks * created,
        )
    record_pull(database, sources, errors)
    return outcome.model_copy(update={"errors": errors})


def _chosen(source: Source, data: Dataset) -> Dataset:
    def plain(text: str) -> str:
        return unicodedata.normalize("NFKC", text)

    def fits(title: str, pattern: str) -> bool:
        """Rows of a lower frequency are wanted only by a pattern that says so."""
        is_lower = re.search(r" \((annual|quarterly)\)$", title) and not pattern.endswith(
            title[-7:]
        )
        return not is_lower and bool(
            re.fullmatch(".*".join(map(re.escape, plain(pattern).split("*"))), plain(title))
        )

    series = {}
    for name, pattern in source.series.items():
        found = [title for title in data.series if fits(title, pattern)]
        if len(found) != 1:
            message = Message(
                "'{pattern}' must fit one title, and fits {count}. There are {titles}.",
                pattern=pattern,
                count=len(found),
                titles=listing(found or data.series, 30),
            )
            raise InputError("bad-source", message, f"series.{name}")
        series[name] = data.series[found[0]]
    return renamed(replace(data, series=series or data.series), {})


def _derived(source: Source, data: Dataset) -> Dataset:
    """Each may use those before it."""
    series, known = {}, dict(data.series)
    country = source.options.country or data.country
    for name, text in source.series.items():
        tree = parse(text)
        frequencies = [x.frequency for x in columns(tree, text, Dataset(known)).values()]
        if not frequencies:
            message = Message("The expression reads no series.")
            raise InputError("bad-source", message, f"series.{name}")
        lowest = min(frequencies, key=lambda x: x.per_year)
        evaluator = Evaluator(text, Dataset(known, country=country), lowest)
        series[name] = known[name] = evaluator.series(tree)
        if not len(series[name]):
            message = Message("The expression has no values.")
            raise InputError("bad-source", message, f"series.{name}")
    digest = hashlib.sha256(repr(source.series).encode()).hexdigest()
    return renamed(Dataset(series, digest, country=country), {})
