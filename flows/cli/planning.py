"""Commands: scenarios."""

import typer

commands = typer.Typer()
