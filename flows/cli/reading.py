"""Commands: ingest and init."""

import typer

commands = typer.Typer()
