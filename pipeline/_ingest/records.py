"""From a recognised table to one record per figure: its place, age, period and value."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from measlecast._errors import InputError
from measlecast._ingest import selection
from measlecast._ingest import vocabulary as v
from measlecast._ingest.ages import group_ages, unit_of
from measlecast._ingest.cells import Column, combine, first_rows
from measlecast._ingest.figures import is_missing, is_number, parse_number, read_counts
from measlecast._ingest.layout import Layout
from measlecast._ingest.measures import is_cumulative, is_measles, is_other_disease
from measlecast._ingest.options import ReadOptions, option
from measlecast._ingest.periods import periods_of_dates
from measlecast._ingest.places import Place, identify, look_up
from measlecast._ingest.roles import with_role
from measlecast._ingest.timing import UNDATED, date_rows
from measlecast._series import ALL_AGES, QualityNote


@dataclass(frozen=True, eq=False)
class Records:
    """`frame` has place, age, start, end, part, dead, value, blank and row.

    `age` indexes `ages` and `place` indexes `places`. `part` tells apart figures that add up within an age
    group. `dead` marks a figure for deaths, and `blank` an empty cell. `label` is what the file calls the counts.
    """

    frame: pd.DataFrame
    places: list[Place]
    ages: list[str]
    label: str
    is_list: bool
    cumulative: tuple[bool, bool]
    measures: tuple[bool, bool]


def gather(layout: Layout, options: ReadOptions) -> Records:
    settled = selection.apply_conditions(layout, options)
    if layout.cases is None:
        selection.check_classes(layout, settled)
    bare = _keep_dated_rows(layout, options)
    if layout.cases is not None and options.counts is None and _lists_single_cases(layout, layout.cases):
        layout.cases = None
        layout.said.append("Every count is 1, so this is a line list.")
        selection.check_classes(layout, settled)
    indicators, summed = _settle_rows(layout, settled, options)
    age, ages, band = _ages(layout)
    place, places = _places(layout, options)
    table = layout.table
    part = combine([band, *(table.at(position).codes for position in summed)], len(table.rows))
    dead = selection.is_deaths(layout, indicators)
    label, deaths_label = _labels(layout, indicators, dead)
    cumulative = _are_cumulative(label, deaths_label, options)
    figures = _figures(layout, dead, options)
    start, end = _periods(layout, place, figures[0], options, bare=bare, totals=cumulative[0])
    keys = {"place": place, "age": age, "start": start, "end": end, "part": part, "row": table.rows}
    frame = pd.concat([pd.DataFrame(keys | figure, copy=False) for figure in figures], ignore_index=True)
    _warn_of_other_disease(layout, label)
    return Records(
        frame[frame["age"] >= 0],
        places,
        ages,
        label,
        layout.cases is None,
        cumulative,
        (True, bool(frame["value"][frame["dead"]].notna().any())),
    )


def _keep_dated_rows(layout: Layout, options: ReadOptions) -> bool:
    """Reads the dates, and drops totals and notes. Returns whether each row has one bare date."""
    dates = date_rows(layout.table, layout.clocks, options)
    ends = date_rows(layout.table, [layout.end, *layout.clocks[1:]], options) if layout.end else dates
    layout.days = np.column_stack([dates.start, ends.end])
    names = " and ".join(
        repr(clock.column.name)
        for clock in (*layout.clocks, layout.end)
        if clock and clock.column.position >= 0
    )
    layout.said.append(" ".join([f"Dated by {names or 'the column headers'}.", *dates.said]))
    undated = (layout.days == UNDATED).any(axis=1)
    if undated.any():
        _account_for(layout, undated, in_end=dates.start[undated.argmax()] != UNDATED)
        layout.keep(~undated)
    return dates.bare and not layout.end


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


def _lists_single_cases(layout: Layout, cases: int) -> bool:
    table = layout.table
    keys = with_role(table, layout.roles, "time", "place", "age")
    if table.origins or layout.deaths is not None or table.at(cases).distinct != ["1"]:
        return False
    return len(first_rows(combine((column.codes for column in keys), len(table.rows)))) < len(table.rows)


def _settle_rows(layout: Layout, settled: set[int], options: ReadOptions) -> tuple[list[int], list[int]]:
    """The columns that say what a row measures, and those whose values are summed."""
    if layout.cases is None:
        _drop_repeated_people(layout, options)
        return [], []
    indicators = selection.settle_measures(layout, settled, options)
    keys = [clock.column.position for clock in (*layout.clocks, layout.end) if clock]
    keys += [column.position for column in with_role(layout.table, layout.roles, "place", "age")]
    return indicators, selection.settle_repeats(layout, keys, indicators, settled, options)


def _drop_repeated_people(layout: Layout, options: ReadOptions) -> None:
    table = layout.table
    serials = [
        c for c in with_role(table, layout.roles, "serial") if len(pd.unique(c.codes)) > 0.7 * len(table.rows)
    ]
    if not serials or options.duplicates == "sum":
        return
    identifier = serials[-1]
    repeated = pd.Series(identifier.codes).duplicated(
        keep="last" if options.duplicates == "last" else "first"
    )
    repeats = repeated.to_numpy() & identifier.filled
    if not repeats.any():
        return
    copies = (
        repeats & pd.Series(combine((c.codes for c in table.columns), len(repeats))).duplicated().to_numpy()
    )
    dropped = repeats if options.duplicates else copies
    for rows, fate in (
        (dropped, "are counted once"),
        (repeats & ~dropped, "differ otherwise, so each is counted"),
    ):
        if rows.any():
            example = table.cell(int(rows.argmax()), identifier)
            layout.notes.append(
                QualityNote(
                    "duplicate", f"{rows.sum():,} rows repeat an identifier, such as {example}, and {fate}."
                )
            )
    layout.keep(~dropped)


def _ages(layout: Layout) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Each row's age group (-1 for a subtotal), the groups, and each row's own band."""
    size = len(layout.table.rows)
    if layout.age is None:
        return np.zeros(size, dtype=np.int16), [ALL_AGES], np.zeros(size, dtype=np.int16)
    column = _with_age_units(layout, layout.table.at(layout.age))
    try:
        groups = group_ages(column.distinct, unit_of(column.name), people=layout.cases is None)
    except KeyError as error:
        row = int(column.map(error.args[0].__eq__).argmax())
        raise InputError(
            f"{layout.table.cell(row, column)} is not an age. Write ages as 3, 5-9, 15+, <1, 6-11 months or "
            f"unknown, or name another column with {option('age_column')}."
        ) from None
    ages = list(dict.fromkeys(filter(None, groups.values())))
    others = [other.codes for other in with_role(layout.table, layout.roles, "age")]
    return (
        column.map(lambda text: ages.index(group) if (group := groups[text]) else -1, np.int16),
        ages,
        combine(others, size),
    )


def _with_age_units(layout: Layout, ages: Column) -> Column:
    """Line lists may give an age's unit in a column of its own, or infants' ages in a column of months."""
    from measlecast._ingest.cells import column_of

    for other in with_role(layout.table, layout.roles, "age"):
        is_units = other.sample and all(text.isalpha() for text in other.sample) and other.words & v.INDICATOR
        if other is ages or not (is_units or unit_of(other.name) < unit_of(ages.name)):
            continue
        codes = combine([ages.codes, other.codes], len(ages.codes))
        pairs = [(ages.text(row), other.text(row)) for row in first_rows(codes)]
        if is_units:
            texts = [f"{age} {unit}" if is_number(age) else age for age, unit in pairs]
        else:
            texts = [
                f"{parse_number(small) * unit_of(other.name):.1f}"
                if is_missing(age) and is_number(small)
                else age
                for age, small in pairs
            ]
        ages = column_of(texts, codes, ages.name, ages.position)
    return ages


def _places(layout: Layout, options: ReadOptions) -> tuple[np.ndarray, list[Place]]:
    table = layout.table
    columns = with_role(table, layout.roles, "place")
    finest = table.find(options.place_column, "place_column") if options.place_column else None
    if layout.cases is None and not finest and len(columns) > 1:
        # A line list can name places down to the street, so take the widest level that answers the question.
        levels = sorted(columns, key=lambda column: (len(column.distinct) == 1, len(column.distinct)))
        known = (
            [[Place(text, text) for text in column.distinct] for column in levels]
            if options.locations
            else []
        )
        asked = [
            c
            for c, places in zip(levels, known, strict=False)
            if all(look_up(name, places) for name in options.locations)
        ]
        columns = (asked or levels)[:1]
    elif finest and layout.cases is None:
        columns = [finest]
    place, places, source = identify(columns, len(table.rows), finest=finest)
    if len(places) > 1:
        from_headers = all(column.position < 0 for column in columns)
        layout.said.append(
            f"{len(places):,} places, named by {'the column headers' if from_headers else source}."
        )
    return place, places


def _labels(layout: Layout, indicators: list[int], dead: np.ndarray) -> tuple[str, str]:
    """All that the file calls its cases, and its deaths."""
    table = layout.table
    if layout.cases is None:
        return "", ""
    cases, deaths = (
        " ".join(
            [
                table.at(layout.cases).name,
                *(text for p in indicators for text in table.at(p).take(rows).distinct),
            ]
        )
        for rows in (~dead, dead)
    )
    if dead.all():
        raise InputError(f"The figures are deaths ({deaths}). Give a file that also counts cases.")
    return cases, deaths if layout.deaths is None else table.at(layout.deaths).name


def _are_cumulative(cases: str, deaths: str, options: ReadOptions) -> tuple[bool, bool]:
    cumulative = options.counts == "cumulative" or (options.counts is None and is_cumulative(cases))
    follows = cumulative and not v.words(deaths) & v.NEW
    return cumulative, follows or is_cumulative(deaths)


def _figures(layout: Layout, dead: np.ndarray, options: ReadOptions) -> list[dict[str, np.ndarray]]:
    table = layout.table
    no = np.zeros(len(table.rows), dtype=bool)
    if layout.cases is None:
        died = selection.deaths_in_list(layout, options)
        cases = {"dead": no, "value": np.ones(len(no)), "blank": no}
        return [cases] if died is None else [cases, {"dead": ~no, "value": died.astype(float), "blank": no}]
    figures = []
    for position, is_dead in ((layout.cases, dead), (layout.deaths, ~no)):
        if position is not None:
            column = table.at(position)
            values, said = read_counts(table, column, options.decimal)
            layout.said += said
            figures.append(
                {"dead": is_dead, "value": _whole(layout, column, values, options), "blank": ~column.filled}
            )
    return figures


def _whole(layout: Layout, column: Column, values: np.ndarray, options: ReadOptions) -> np.ndarray:
    fractional = np.abs(values - np.round(values)) > 1e-6
    if fractional.any():
        cell = layout.table.cell(int(fractional.argmax()), column)
        if not options.counts:
            raise InputError(
                f"{cell} is not a whole number, so these look like rates, not counts of cases. Choose a column "
                f"of counts with {option('cases_column')}, or round these with {option('counts', 'new')}."
            )
        layout.notes.append(
            QualityNote("rounded", f"{fractional.sum():,} figures, such as {cell}, were rounded.")
        )
    return np.round(values)


def is_sparse(values: np.ndarray) -> bool:
    """Whether counts go down to one but never to zero, as where only cases are written down."""
    given = values[~np.isnan(values)]
    return not (given == 0).any() and bool((given == 1).sum() >= max(3, 0.1 * len(given)))


def _periods(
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


def _warn_of_other_disease(layout: Layout, label: str) -> None:
    diseases = [column.distinct[0] for column in with_role(layout.table, layout.roles, "disease")]
    if not any(map(is_measles, [label, *diseases])):
        for text in [text for text in (*diseases, label) if is_other_disease(text)][:1]:
            layout.notes.append(
                QualityNote("not measles", f"The file calls its figures {text[:80]!r}, which is not measles.")
            )
