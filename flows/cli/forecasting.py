"""Commands: forecast and backtest."""

import typer

commands = typer.Typer()
