"""What the commands share: their exit statuses, and how an option is declared."""

from typing import Any

import typer

BAD_INPUT = 2
NOT_CONVERGED = 3


def option(flag: str, metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
