"""Commands: demo, run and serve."""

import typer

commands = typer.Typer()
