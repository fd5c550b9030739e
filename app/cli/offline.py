"""`alishan run` and `alishan inspect`, which need no server or database."""

import os
import sys
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from app.datasets.jumps import confirmed_jump, jump_at
from app.datasets.reading import read_dataset
from app.datasets.reading.options import Options
from app.datasets.schemas import inspection_of
from app.runs.exports import Format, export, result_in_language
from app.text import decode, parse_json
from models.checks.uploads import new_breaks
from models.country import find_profile
from models.data.series import ConfirmedJump, Dataset
from models.errors import AlishanError, InputError
from models.messages import Message
from models.specs import parse_spec
from models.translation import Language, translate


@contextmanager
def errors_in(language: Language) -> Iterator[None]:
    try:
        yield
    except AlishanError as error:
        error.message = translate(error.message, language)
        raise


def inspect_file(
    path: Path, reading: list[str], confirming: Sequence[str] = (), language: Language = "en"
) -> None:
    from app.cli.display import show_dataset, show_warnings

    data = _read_data(path, reading, confirming)
    seen = inspection_of(data).with_checks(new_breaks(Dataset({}), data)).in_language(language)
    if sys.stdout.isatty():
        show_dataset(data, seen.checks)
    else:
        show_warnings(seen)
        _print(seen.model_dump_json().encode())


def run_engine(
    engine: str,
    data_path: Path,
    spec_path: Path | None,
    model_path: Path | None,
    out: Path | None,
    reading: list[str],
    confirming: Sequence[str] = (),
    language: Language = "en",
) -> None:
    from app.cli.display import progress_bar, show_result, show_warnings
    from models.engine import ModelText
    from models.registry import find_engine
    from models.running import prepare

    find_engine(engine)
    form = _output_format(out, [data_path, spec_path, model_path]) if out else None
    data = _read_data(data_path, reading, confirming)
    spec = _read_spec(spec_path) if spec_path else {}
    model = ModelText(model_path.stem, _read_text(model_path)) if model_path else None
    with progress_bar() as progress:
        progress(0, "Preparing the series")
        _, result = prepare(engine, spec, data, model).run(progress)
    result = result_in_language(result, language)
    # Shown before it is written, so that a full disk does not lose a long run.
    if sys.stdout.isatty():
        show_result(result)
    else:
        show_warnings(result)
        _print(export(result, Format.JSON))
    if out and form:
        _write(out, export(result, form))
        print(f"Wrote {out}", file=sys.stderr)


def _print(content: bytes) -> None:
    sys.stdout.buffer.write(content + b"\n")
    sys.stdout.buffer.flush()


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        message = Message("Cannot read it: {reason}.", reason=error.strerror)
        raise InputError("unreadable-file", message) from None


@contextmanager
def _naming(source: Path | str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.code, error.detail, str(source)) from None


def _read_data(path: Path, reading: list[str], confirming: Sequence[str]) -> Dataset:
    given: dict[str, Any] = {}
    for item in reading:
        key, _, value = item.partition("=")
        if key == "names":
            title, _, name = value.rpartition("=")
            given.setdefault(key, {})[title] = name
        else:
            given[key] = (
                {"true": True, "false": False}.get(value, value) if key == "day_first" else value
            )
    with _naming("--read"):
        options = parse_spec(Options, given)
        if options.country:
            find_profile(options.country)
    with _naming(path):
        data = read_dataset(_read(path), options)
    return replace(data, confirmed=tuple(_confirmed(data, item) for item in confirming))


def _confirmed(data: Dataset, item: str) -> ConfirmedJump:
    column, _, period = item.rpartition("=")
    if not column:
        message = Message("Write it as COLUMN=PERIOD, such as cpi=2026Q3.")
        raise InputError("bad-request", message, "--confirm")
    try:
        return confirmed_jump(column, *jump_at(data, column, period))
    except InputError as error:
        raise error.at("--confirm") from None


def _read_text(path: Path) -> str:
    with _naming(path):
        return decode(_read(path))


def _read_spec(path: Path) -> object:
    text = _read_text(path)
    with _naming(path):
        if not text.strip():
            message = Message("The file is empty. For the defaults, leave out --spec.")
            raise InputError("bad-spec", message)
        if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
            return parse_json(text)
        try:
            return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        except tomllib.TOMLDecodeError as error:
            raise InputError("bad-spec", Message("Not valid TOML: {error}.", error=error)) from None


def _output_format(out: Path, inputs: list[Path | None]) -> Format:
    """Checked before the run, so that none is wasted."""
    suffix = out.suffix.lower().lstrip(".")
    if suffix not in list(Format):
        message = Message("The name must end in .json, .csv or .xlsx.")
        raise InputError("bad-output", message, "--out")
    if not out.parent.is_dir() or out.is_dir():
        message = Message("{out} is not a file in a folder that exists.", out=out)
        raise InputError("bad-output", message, "--out")
    if out.resolve() in [path.resolve() for path in inputs if path]:
        message = Message("{out} is an input, and would be overwritten.", out=out)
        raise InputError("bad-output", message, "--out")
    return Format(suffix)


def _write(out: Path, content: bytes) -> None:
    """An earlier file of that name is replaced only by a complete one."""
    draft = out.with_name(f".{out.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(out)
    except OSError as error:
        draft.unlink(missing_ok=True)
        message = Message("Cannot write {out}: {reason}.", out=out, reason=error.strerror)
        raise AlishanError("unwritable-file", message) from None
