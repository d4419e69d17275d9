"""Settles a table's shape, and which of its columns give the dates, the ages and the counts."""

from dataclasses import dataclass, field, replace

import numpy as np

from measlecast._errors import InputError
from measlecast._ingest import vocabulary as v
from measlecast._ingest.ages import unit_of
from measlecast._ingest.cells import Column, Table, combine, first_rows, listing
from measlecast._ingest.measures import is_cumulative, likeliest, measure_of
from measlecast._ingest.options import ReadOptions, option
from measlecast._ingest.roles import Roles, assign_roles, with_role
from measlecast._ingest.tables import NoTableError
from measlecast._ingest.timing import Clock, clock_of
from measlecast._ingest.wide import FIGURES, unpivot
from measlecast._series import QualityNote

_UNITS = ("day", "week", "month", "quarter", "year")


@dataclass
class Layout:
    """A long table and its columns' uses, by position. Without `cases` it is a line list.

    `days` has each row's first and last day, once they are read.
    """

    table: Table
    roles: Roles
    clocks: list[Clock]
    end: Clock | None = None
    age: int | None = None
    cases: int | None = None
    deaths: int | None = None
    days: np.ndarray | None = None
    said: list[str] = field(default_factory=list)
    notes: list[QualityNote] = field(default_factory=list)

    def keep(self, rows: np.ndarray) -> None:
        if rows.all():
            return
        self.table = self.table.take(rows)
        self.days = None if self.days is None else self.days[rows]
        self.clocks = [replace(clock, column=self.table.at(clock.column.position)) for clock in self.clocks]
        self.end = self.end and replace(self.end, column=self.table.at(self.end.column.position))


def recognise(table: Table, options: ReadOptions) -> Layout:
    roles = assign_roles(table, options)
    table = _merged_cells_filled(table, roles)
    numeric = with_role(table, roles, "number")
    clocks = _clocks(table, roles)
    shape = ""
    is_list = options.counts == "rows" or (not options.cases_column and _is_line_list(table, roles, clocks))
    if not is_list and not options.cases_column:
        dated = any(
            clock.unit in ("day", "week") or (clock.has_year and clock.unit != "year") for clock in clocks
        )
        if wide := unpivot(table, numeric, dated=dated, by_place=bool(clocks)):
            table, shape = wide
            added = [column for column in table.columns if column.position < 0]
            roles |= assign_roles(replace(table, columns=added), ReadOptions())
            clocks = _clocks(table, roles)
    layout = Layout(table, roles, *_choose_clocks(table, clocks, options, is_list))
    layout.age = _age_column(table, roles, options)
    if is_list:
        layout.said.append("A line list: each row is one case.")
    elif table.origins:
        layout.cases = FIGURES
        layout.said.append(
            f"A column of counts for each {shape or 'period'}: {listing(table.origins.distinct, 3)}."
        )
    else:
        _choose_counts(layout, numeric, options)
    return layout


def _clocks(table: Table, roles: Roles) -> list[Clock]:
    return [clock for column in with_role(table, roles, "time") if (clock := clock_of(column, trusted=True))]


def _merged_cells_filled(table: Table, roles: Roles) -> Table:
    """A year or place written once, beside the rows that it covers."""
    keys = with_role(table, roles, "time", "place", "age")
    if len(keys) < 2 and not any(roles[column.position] == "place" for column in keys[:1]):
        return table
    columns = list(table.columns)
    for place, column in enumerate(columns[:4]):
        filled = column.filled
        if column not in keys or not filled[0] or filled.mean() > 0.6 or filled.all():
            continue
        inner = [other for other in columns[place + 1 :] if other in keys]
        down = column.filled_down()
        if inner and len(
            first_rows(combine([down.codes, *(o.codes for o in inner)], len(filled)))
        ) > 0.9 * len(filled):
            columns[place] = down
    return replace(table, columns=columns)


def _is_line_list(table: Table, roles: Roles, clocks: list[Clock]) -> bool:
    numeric = [column for column in with_role(table, roles, "number") if column.sample]
    measures = [measure_of(column.name) for column in numeric]
    if (
        not clocks
        or "cases" in measures
        or unpivot(table.take(np.arange(1)), numeric, dated=True, by_place=False)
    ):
        return False
    keys = with_role(table, roles, "time", "place", "stratum", "indicator", "disease", "age")
    size = len(table.rows)
    repeats = len(first_rows(combine((column.codes for column in keys), size))) < size
    ages = with_role(table, roles, "age")
    per_date = np.bincount(combine((clock.column.codes for clock in clocks), size))
    is_grid = not repeats and len(per_date) > 1 and per_date.min() == per_date.max() > 1
    personal = with_role(table, roles, "outcome", "class") or any(
        sum(text.isdigit() for text in age.sample) > len(age.sample) / 2 for age in ages
    )
    if any(measure != "deaths" for measure in measures):
        return bool(personal) and not is_grid and "rate" not in measures
    if measures and not all(set(column.distinct) <= {"", "0", "1", "2", "9", "99"} for column in numeric):
        return False
    about_people = personal or ages or with_role(table, roles, "serial", "stratum")
    return bool(repeats or about_people or any(clock.column.words & v.ONSET for clock in clocks))


def _choose_clocks(
    table: Table, clocks: list[Clock], options: ReadOptions, is_list: bool
) -> tuple[list[Clock], Clock | None]:
    """The clocks that together date a row, and the one that ends its period, if any."""
    named = table.find(options.date_column, "date_column") if options.date_column else None
    if named and not any(clock.column is named for clock in clocks):
        raise InputError(
            f"{table.cell(int(named.filled.argmax()), named)} is not a date. Check {option('date_column')}."
        )
    events = [clock for clock in clocks if not clock.column.words & v.NOT_EVENT or clock.column is named]
    events = events or [clock for clock in clocks if not is_list]
    if not events:
        raise NoTableError(
            f"Found no dates, weeks or months in the columns {listing(column.name for column in table.columns)}. "
            f"Name the column that has them with {option('date_column')}."
        )
    choices = [
        _completed(clock, events) for clock in sorted(events, key=lambda clock: _UNITS.index(clock.unit))
    ]
    choices = [choice for choice in choices if choice] or [[events[0]]]
    if named:
        choices = [choice for choice in choices if choice[0].column is named] or choices
    choices = [choice for choice in choices if any(clock.has_year for clock in choice)] or choices
    variety = [
        len(first_rows(combine((c.column.codes for c in choice), len(table.rows)))) for choice in choices
    ]
    days = [choice[0] for choice in choices if choice[0].unit == "day" and len(choice) == 1]
    if is_list and len(days) > 1:
        return [_date_of_case(days)], None
    best = choices[int(np.argmax(variety))]
    if best[0].unit != "day" or is_list:
        return best, None
    all_days = [clock for clock in events if clock.unit == "day"]
    starts = [clock for clock in all_days if clock.column.words & v.START]
    ends = [clock for clock in all_days if clock.column.words & v.END and clock not in starts]
    if starts and ends and (not named or named in (starts[0].column, ends[0].column)):
        return _completed(starts[0], events) or [starts[0]], ends[0]
    if not named and (bounds := starts or ends) and len(bounds[0].column.distinct) >= max(variety):
        return _completed(bounds[0], events) or best, None
    return best, None


def _completed(clock: Clock, clocks: list[Clock]) -> list[Clock] | None:
    """A clock with the others that it needs: a day its month, and a week or month its year."""
    parts = [clock]
    if clock.unit == "day" and all(text.isdigit() and len(text) <= 2 for text in clock.column.sample[:5]):
        months = [other for other in clocks if other.unit == "month"]
        if not months or clock.column.words & v.WEEK:
            return None
        parts.append(months[0])
    years = [other for other in clocks if other.unit == "year"]
    if years and not any(part.has_year for part in parts):
        of_weeks = v.WEEK | {"iso", "epi"}
        parts.append(
            max(years, key=lambda year: bool(year.column.words & of_weeks) == (clock.unit == "week"))
        )
    return parts


def _date_of_case(days: list[Clock]) -> Clock:
    """Onset is what an epidemic curve plots, unless too many cases lack it."""
    fullest = max(clock.column.filled.sum() for clock in days)
    usable = [clock for clock in days if clock.column.filled.sum() >= 0.9 * fullest]
    onsets = [clock for clock in days if clock.column.words & v.ONSET]
    rashes = [clock for clock in onsets if clock.column.words & {"rash", "exantema", "eruption"}]
    if (onset := next((clock for clock in rashes + onsets if clock in usable), None)) or (
        len(usable) == 1 and not onsets
    ):
        return onset or usable[0]
    counts = ", ".join(f"{clock.column.name!r} ({clock.column.filled.sum():,} rows)" for clock in days)
    raise InputError(
        f"Cases could be dated by {counts}. Choose with {option('date_column', days[0].column.name)}."
    )


def _age_column(table: Table, roles: Roles, options: ReadOptions) -> int | None:
    if options.age_column:
        return table.find(options.age_column, "age_column").position
    ages = [
        column for column in with_role(table, roles, "age") if any(map(str.isdigit, "".join(column.sample)))
    ]
    best = max(ages, key=lambda age: (unit_of(age.name), age.filled.sum(), len(age.distinct)), default=None)
    return best.position if best else None


def _choose_counts(layout: Layout, numeric: list[Column], options: ReadOptions) -> None:
    table = layout.table
    numeric = [column for column in numeric if column.sample] or numeric
    by_measure = {
        measure: [column for column in numeric if measure_of(column.name) == measure]
        for measure in ("cases", "deaths", "rate", "")
    }
    if options.cases_column:
        cases = table.find(options.cases_column, "cases_column")
    else:
        unnamed = [column for column in by_measure[""] if len(column.name) > 1] or by_measure[""]
        cases = _only_likely(by_measure["cases"] or unnamed, numeric, by_measure["rate"], table)
    if measure_of(cases.name) == "rate" and options.counts != "new":
        raise _not_counts([cases])
    deaths = [column for column in by_measure["deaths"] if column is not cases]
    alike = [column for column in deaths if is_cumulative(column.name) == is_cumulative(cases.name)] or deaths
    names = likeliest([column.name for column in alike])
    dead = next((column for column in alike if [column.name] == names), None)
    dead = table.find(options.deaths_column, "deaths_column") if options.deaths_column else dead
    layout.cases, layout.deaths = cases.position, dead.position if dead else None
    unused = [column.name for column in numeric if column not in (cases, dead)]
    layout.said.append(
        f"Cases come from {cases.name!r}"
        + (f", deaths from {dead.name!r}" if dead else "")
        + (f"; not used: {listing(unused, 4)} (--cases-column changes this)." if unused else ".")
    )


def _only_likely(
    candidates: list[Column], numeric: list[Column], rates: list[Column], table: Table
) -> Column:
    if not candidates:
        if rates:
            raise _not_counts(rates)
        raise NoTableError(
            f"None of the columns {listing(column.name for column in table.columns)} counts cases. Name the one "
            f"that does with {option('cases_column')}, or give {option('counts', 'rows')} if each row is a case."
        )
    names = likeliest([column.name for column in candidates], [column.name for column in numeric])
    left = [column for column in candidates if column.name in names]
    if len(left) > 1:
        raise InputError(
            f"The cases could be in any of the columns {listing(column.name for column in left)} "
            f"(first figures in row {table.rows[0]}). Choose with {option('cases_column', left[0].name)}."
        )
    return left[0]


def _not_counts(rates: list[Column]) -> InputError:
    return InputError(
        f"Column {listing(column.name for column in rates)} holds rates or percentages, not counts of cases. "
        f"Give a file of counts; if these are counts, say so with {option('cases_column')} and --counts new."
    )
