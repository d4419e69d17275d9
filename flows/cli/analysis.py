"""Commands: analyze, simulate and reproduce."""

import typer

commands = typer.Typer()
