"""From a file of measles counts to fitted models, forecasts and vaccination scenarios."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from measlecast._errors import InputError

if TYPE_CHECKING:
    from measlecast._analysis.api import analyze, reproduce, simulate
    from measlecast._forecast.api import backtest, forecast
    from measlecast._ingest.api import ingest, init
    from measlecast._scenarios.api import scenarios
    from measlecast._study.api import fit, least_squares, load_run
    from measlecast.flows.api import demo, run, serve

__all__ = [
    "InputError",
    "analyze",
    "backtest",
    "demo",
    "fit",
    "forecast",
    "ingest",
    "init",
    "least_squares",
    "load_run",
    "reproduce",
    "run",
    "scenarios",
    "serve",
    "simulate",
]

# Loaded on first use, so that importing the package starts neither Numba nor Prefect.
_HOMES = {
    "_analysis": ("analyze", "reproduce", "simulate"),
    "_forecast": ("backtest", "forecast"),
    "_ingest": ("ingest", "init"),
    "_scenarios": ("scenarios",),
    "_study": ("fit", "least_squares", "load_run"),
    "flows": ("demo", "run", "serve"),
}


def __getattr__(name: str) -> Any:
    for package, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"measlecast.{package}.api"), name)
    raise AttributeError(f"module 'measlecast' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
