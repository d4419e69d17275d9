"""The command line. Commands import their work when called, so that help appears at once."""

import io
import sys

import typer

from measlecast._errors import InputError
from measlecast._progress import notify
from measlecast.flows.cli import analysis, fitting, forecasting, planning, reading, running
from measlecast.flows.cli.conventions import BAD_INPUT

app = typer.Typer(
    help="From a file of measles counts to fitted models, forecasts and vaccination scenarios.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for group in (running, reading, fitting, forecasting, planning, analysis):
    app.add_typer(group.commands)


def main() -> None:
    # A place's name must not crash a command whose terminal cannot show it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        notify(f"Error: {error}")
        sys.exit(BAD_INPUT)
