"""The period of each row, and what becomes of rows that have none."""

import re
from datetime import date

import numpy as np

from measlecast._errors import InputError
from measlecast._ingest import vocabulary as v
from measlecast._ingest.figures import is_missing, is_number, is_sparse, parse_number
from measlecast._ingest.layout import Layout
from measlecast._ingest.measures import is_cumulative
from measlecast._ingest.options import ReadOptions, option
from measlecast._ingest.periods import periods_of_dates
from measlecast._ingest.timing import UNDATED, date_rows, day_number
from measlecast._series import QualityNote

_STRAY_DAYS = 5 * 365


def keep_dated_rows(layout: Layout, options: ReadOptions) -> bool:
    """Reads the dates, and drops totals and notes. Returns whether each row has one bare date."""
    dates = date_rows(layout.table, layout.clocks, options)
    ends = date_rows(layout.table, [layout.end, *layout.clocks[1:]], options) if layout.end else dates
    layout.days = np.column_stack([dates.start, ends.end])
    columns = [clock.column for clock in (*layout.clocks, layout.end) if clock]
    names = dict.fromkeys(repr(column.name) if column.position >= 0 else "the headers" for column in columns)
    layout.said.append(" ".join([f"Dated by {' and '.join(names)}.", *dates.said]))
    undated = np.asarray((layout.days == UNDATED).any(axis=1))
    if layout.cases is None:
        undated = _strays(dates.start, undated)
    if undated.any():
        _account_for(layout, undated, in_end=ends.end[undated.argmax()] < dates.start[undated.argmax()])
        layout.keep(~undated)
    return dates.bare and not layout.end


def _strays(days: np.ndarray, undated: np.ndarray) -> np.ndarray:
    """A line list's mistyped years: a few cases in the future, or years away from all the others."""
    known = np.unique(days[~undated])
    if not len(known):
        return undated
    middle, today = np.median(days[~undated]), day_number(date.today())
    gaps = np.flatnonzero(np.diff(known) > _STRAY_DAYS)
    first = max((known[gap + 1] for gap in gaps if known[gap + 1] <= middle), default=known[0])
    last = min((known[gap] for gap in gaps if known[gap] >= middle), default=known[-1])
    strays = ~undated & ((days < first) | (days > (min(last, today) if middle <= today else last)))
    return undated | strays if strays.mean() <= 0.02 else undated


def _account_for(layout: Layout, undated: np.ndarray, *, in_end: bool) -> None:
    """No count is dropped for want of a date without a note or an error."""
    rest = layout.table.take(undated)
    positions = [
        clock.column.position for clock in ([layout.end] if in_end and layout.end else layout.clocks)
    ]
    summary = np.zeros(len(rest.rows), dtype=bool)
    for column in (
        column for column in rest.columns if column.position in positions or column is rest.columns[0]
    ):
        summary |= column.map(lambda text: v.is_total(text) or v.is_rate(text) or is_cumulative(text))
    if layout.cases is None:
        cases = np.where(summary, 0.0, 1.0)
    else:
        figure = rest.at(layout.cases).map(
            lambda text: np.nan_to_num(parse_number(text), nan=is_number(text)), float
        )
        cases = np.where(summary, 0.0, figure)
    clocks = [rest.at(position) for position in positions]
    unstated = np.any(
        [clock.map(lambda text: is_missing(text) or bool(v.words(text) & v.UNKNOWN)) for clock in clocks],
        axis=0,
    )
    wrong = (cases != 0) & ~unstated & (layout.cases is not None)
    too_many = (cases != 0).sum() > (0.5 if layout.cases is None else 0.2) * len(undated) + 1
    if wrong.any() or too_many or undated.all():
        row = int((wrong if wrong.any() else cases != 0).argmax())
        week_53 = (
            f" For week 53, check {option('weeks')}."
            if re.search(r"(?<!\d)53\b", clocks[0].text(row))
            else ""
        )
        beside = "".join(f" (with {clock.text(row)!r})" for clock in clocks[1:])
        raise InputError(
            f"{rest.cell(row, clocks[0])}{beside} is not a date or period that exists. "
            f"Correct it, or name another column with {option('date_column')}.{week_53}"
        )
    if cases.any():
        example = rest.cell(int((cases != 0).argmax()), clocks[0])
        message = f"{cases.sum():,.0f} cases have no usable date, such as {example}, and are left out."
        layout.notes.append(QualityNote("undated", message))


def periods_of_rows(
    layout: Layout,
    place: np.ndarray,
    cases: dict[str, np.ndarray],
    options: ReadOptions,
    *,
    bare: bool,
    totals: bool,
) -> tuple[np.ndarray, np.ndarray]:
    assert layout.days is not None
    start, end = layout.days.T
    if bare and layout.cases is not None:
        sparse = not totals and (options.gaps == "zero" or is_sparse(cases["value"]))
        periods = periods_of_dates(
            start, place, layout.clocks[0].column.name, options, totals=totals, sparse=sparse
        )
        layout.said.append(periods.said)
        return periods.start, periods.end
    if (end < start).any():
        cell = layout.table.cell(int((end < start).argmax()), (layout.end or layout.clocks[0]).column)
        raise InputError(
            f"The period ends before it starts: {cell}. Correct it, or check {option('date_order')}."
        )
    starts, ends = np.unique(start), np.unique(end)
    if (
        (end > start).all()
        and len(starts) > 1
        and np.isin(ends[:-1], starts).mean() > 0.8 > np.isin(ends[:-1] + 1, starts).mean()
    ):
        layout.said.append(
            "Each period ends on the day that the next starts, so that day is counted in the next."
        )
        return start, end - 1
    return start, end
