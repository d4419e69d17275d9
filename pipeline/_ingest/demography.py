"""From a study's [population] table to the figures that models take."""

from pathlib import Path
from typing import Any

from measlecast._ingest.context import PopulationSettings
from measlecast._population import Population
from measlecast._series import CaseSeries
from measlecast._settings import parse_rate


def build_population(settings: PopulationSettings, series: CaseSeries, year: int, base: Path) -> Population:
    keys = ("size", "coverage", "second_dose_coverage", "coverage_by_year", "contacts")
    found: dict[str, Any] = {key: value for key, value in settings if key in keys and value is not None}
    found |= {key: parse_rate(value) for key, value in settings if key.endswith("_rate") and value}
    if settings.by_age:
        total = sum(settings.by_age.values())
        found = {"size": total, "age_shares": tuple(n / total for n in settings.by_age.values())} | found
    return Population(**found)
