"""The coefficients that ship with the package. benchmarks/forecast_learn.py writes them."""

import json
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

TRAINED_UNTIL = date(2016, 12, 31)


def cadence(period: float) -> str:
    """Which set of coefficients serves counts of this length."""
    return "monthly" if period > 20 else "weekly"


@cache
def coefficients(name: str) -> dict[str, Any]:
    return dict(json.loads(files(__package__).joinpath(f"{name}.json").read_text(encoding="utf-8")))
