"""From a file as its publisher wrote it to a case series."""

import hashlib
from pathlib import Path

import pandas as pd

from measlecast._errors import InputError
from measlecast._ingest.options import ReadOptions, option
from measlecast._series import COLUMNS, CaseSeries, age_bounds


def read_cases(source: str | Path | pd.DataFrame, options: ReadOptions) -> CaseSeries:
    rows = source.copy() if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    digest = hashlib.sha256(rows.to_csv().encode()).hexdigest()
    names = {}
    if "iso3" in rows:
        names = dict(zip(rows["iso3"], rows["country"], strict=True))
        days = pd.to_datetime(rows[["year", "month"]].assign(day=1))
        rows = pd.DataFrame({"start": days, "location": rows["iso3"], "cases": rows["measles_total"]})
    rows = rows.rename(columns={rows.columns[0]: "start"} if "start" not in rows else {})
    rows["start"] = pd.to_datetime(rows["start"])
    if "cases" not in rows:
        rows = rows.melt("start", var_name="age_group", value_name="cases")
    step = rows["start"].drop_duplicates().sort_values().diff().median()
    monthly = step.days > 27
    rows["end"] = rows["start"] + (pd.offsets.MonthEnd() if monthly else step - pd.Timedelta(days=1))
    for column, default in (("location", "all"), ("age_group", "all"), ("deaths", float("nan"))):
        rows[column] = rows.get(column, default)
    rows["cases"] = rows["cases"].astype(float).mask(rows["cases"] < 0)
    rows["age"] = rows["age_group"].map(lambda label: age_bounds(label)[0])
    if names and options.location:
        rows = rows[
            (rows["location"] == options.location) | (rows["location"].map(names) == options.location)
        ]
    table = rows.sort_values(["location", "start", "age"])[list(COLUMNS)].reset_index(drop=True)
    return CaseSeries(table, "table" if isinstance(source, pd.DataFrame) else str(source), digest, names)


def one_place(series: CaseSeries) -> CaseSeries:
    """Refuses a series of several places."""
    if len(series.locations) > 1:
        raise InputError(f"The file has {len(series.locations)} places. Choose with {option('location')}.")
    return series
