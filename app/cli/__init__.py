"""The `alishan` command. Each command imports what it needs, so that `--help` answers at once."""

import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from models import __version__
from models.errors import AlishanError, InputError
from models.translation import Language

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

cli = typer.Typer(
    help="Macroeconomic forecasts, as a service or straight from a file.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Reading = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OPTION=VALUE", help="How to read the data, such as calendar=roc. Repeatable."
    ),
]
Confirming = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=PERIOD", help="A jump that is real, not a slip. Repeatable."),
]
InLanguage = Annotated[Language, typer.Option(help="Of checks and errors.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@cli.command()
def run(
    engine: Annotated[
        str, typer.Argument(metavar="ENGINE", help="Such as var, natural-rate, macro or dsge.")
    ],
    data: Annotated[Path, typer.Option(metavar="FILE", help="The data, as `inspect` reads them.")],
    spec: Annotated[Path | None, typer.Option(metavar="FILE", help="JSON or TOML.")] = None,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="A model's text.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=".json, .csv or .xlsx.")] = None,
    read: Reading = None,
    confirm: Confirming = None,
    language: InLanguage = "en",
) -> None:
    """Run an engine on a file, with no server. Piped, it prints the result as JSON."""
    from app.cli.offline import errors_in, run_engine

    with errors_in(language):
        run_engine(engine, data, spec, model, out, read or [], confirm or [], language)


@cli.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    read: Reading = None,
    confirm: Confirming = None,
    language: InLanguage = "en",
) -> None:
    """Show the series that a data file holds. Piped, it prints them as JSON."""
    from app.cli.offline import errors_in, inspect_file

    with errors_in(language):
        inspect_file(file, read or [], confirm or [], language)


@cli.command()
def serve(
    host: str = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    demo: Annotated[
        bool, typer.Option("--demo", help="Load a simulated economy, and run a round on it.")
    ] = False,
) -> None:
    """Serve the API and the console. It runs its own workers unless ALISHAN_BROKER_URL is set."""
    from app.cli.service import serve_api

    serve_api(host, port, demo)


@cli.command()
def worker(
    queue: Annotated[
        Literal["quick", "long"] | None, typer.Option(help="Serve only this one. Default: both.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only ask whether this machine's workers answer.")
    ] = False,
) -> None:
    """Run Celery workers, for a service on Postgres and Redis."""
    from app.cli.service import check_workers, serve_queues

    raise typer.Exit(check_workers(queue) if check else serve_queues(queue))


@cli.command()
def migrate() -> None:
    """Create the database's tables, or bring them up to this version."""
    from app.cli.service import migrate_database

    migrate_database()


@cli.command()
def backup(file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Write everything in the database to a new file. The service may keep running."""
    from app.cli.backup import write_backup

    write_backup(file)


@cli.command()
def restore(file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Load a backup into an empty database, embedded or Postgres, and bring it up to date."""
    from app.cli.backup import restore_backup

    restore_backup(file)


@cli.command()
def pull(
    dataset: Annotated[
        str | None, typer.Argument(metavar="[DATASET]", help="Default: all that have sources.")
    ] = None,
) -> None:
    """Fetch a dataset's sources, and make a vintage if anything changed."""
    from app.cli.service import pull_sources

    raise typer.Exit(pull_sources(dataset))


keys = typer.Typer(help="Make, list and revoke access keys.", no_args_is_help=True)
cli.add_typer(keys, name="keys")
KeyName = Annotated[str, typer.Argument(metavar="NAME")]


@keys.command("create")
def keys_create(
    name: KeyName, role: Annotated[Literal["viewer", "analyst", "admin"], typer.Option()]
) -> None:
    """Print a new key. From then on, every caller needs one."""
    from app.cli.keys import create_key

    create_key(name, role)


@keys.command("list")
def keys_list() -> None:
    """Print a line of JSON for each key."""
    from app.cli.keys import list_keys

    list_keys()


@keys.command("revoke")
def keys_revoke(name: KeyName) -> None:
    """Refuse this key from now on."""
    from app.cli.keys import revoke_key

    revoke_key(name)


def main() -> None:
    # Work is spread over processes, so each gets one thread. This must be set before NumPy loads.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    try:
        cli(prog_name="alishan")
    except AlishanError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
