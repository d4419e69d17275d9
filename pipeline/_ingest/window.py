"""Which stretch of a long series to fit when the user names none."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from measlecast._errors import InputError
from measlecast._series import CaseSeries

SHORT_DAYS = 400
LONGEST_DAYS = 3 * 365 + 1
_MONTH = 30.4
_FEWEST_PERIODS = 8


@dataclass(frozen=True)
class _Wave:
    """Positions in the series, `last` inclusive."""

    first: int
    last: int
    cases: float


def latest_outbreak(series: CaseSeries) -> tuple[date, date]:
    """The first and last day of one place's latest outbreak, or of the whole of a short series."""
    periods = _periods(series)
    waves = _waves(periods)
    largest = max(wave.cases for wave in waves)
    # Beside a large outbreak a few dozen cases are a cluster, but some hundreds are an outbreak anywhere.
    enough = min(largest, max(20.0, min(0.1 * largest, 300.0)))
    return _days(periods, max((wave for wave in waves if wave.cases >= enough), key=lambda wave: wave.last))


def largest_outbreak(series: CaseSeries) -> tuple[date, date]:
    """The first and last day of the outbreak with most cases."""
    periods = _periods(series)
    return _days(periods, max(_waves(periods), key=lambda wave: (wave.cases, wave.last)))


def _periods(series: CaseSeries) -> pd.DataFrame:
    periods = series.table.groupby(["start", "end"])["cases"].sum(min_count=1).dropna().reset_index()
    if periods.empty:
        raise InputError("No period has a count of cases. Check the place and the dates that you chose.")
    periods["days"] = (periods["end"] - periods["start"]).dt.days + 1
    return periods


def _days(periods: pd.DataFrame, wave: _Wave) -> tuple[date, date]:
    return periods["start"].iloc[wave.first].date(), periods["end"].iloc[wave.last].date()


def _waves(periods: pd.DataFrame) -> list[_Wave]:
    """Takes the highest peak left and the slopes around it, until no case is left."""
    cases = periods["cases"].to_numpy()
    starts, ends = (
        (periods[edge] - periods["start"].iloc[0]).dt.days.to_numpy() for edge in ("start", "end")
    )
    if ends[-1] < SHORT_DAYS:
        return [_Wave(0, len(cases) - 1, cases.sum())]
    month = max(1, round(_MONTH / periods["days"].median()))
    sums = periods[["cases", "days"]].rolling(month, center=True, min_periods=1).sum()
    level = (_MONTH * sums["cases"] / sums["days"]).to_numpy()
    background = float(np.quantile(level, 0.25))
    free = np.ones(len(cases), dtype=bool)
    waves: list[_Wave] = []
    while free.any() and level[free].max() > 0:
        peak = int(np.where(free, level, -1).argmax())
        first, last = (_foot(level, free, starts, peak, step, month) for step in (-1, 1))
        excess = cases[first : last + 1].sum() - background * (ends[last] - starts[first] + 1) / _MONTH
        # The tail of a wave already taken has its peak against that wave, and is no outbreak of its own.
        is_tail = not free[max(peak - month, 0) : peak + month + 1].all()
        free[first : last + 1] = False
        if not is_tail:
            stands_out = level[peak] >= 3 * background or level[peak] >= 0.25 * level.max()
            wave = _Wave(first, last, max(excess, 0.0) if stands_out else 0.0)
            waves.append(_with_margins(wave, peak, level, starts, ends, month))
    if not waves or level.max() < 2.5 * background:
        return [_Wave(min(int(np.searchsorted(starts, ends[-1] - 730)), len(cases) - 1), len(cases) - 1, 0.0)]
    return waves


def _foot(level: np.ndarray, free: np.ndarray, starts: np.ndarray, peak: int, step: int, month: int) -> int:
    """Walks down from a peak until cases die out, or to the trough before another wave."""
    floor = max(0.015 * level[peak], min(1.0, level[peak] / 2))
    here = lowest = peak
    while 0 <= here + step < len(level) and free[here + step]:
        if abs(starts[here + step] - starts[here]) > 400:
            break
        here += step
        if level[here] < floor:
            return here - step
        if level[here] <= level[lowest]:
            lowest = here
        deep = level[lowest] < 0.25 * level[peak]
        climbs = np.median(level[here::step][: 3 * month]) > 2.5 * level[lowest] + 5
        if deep and (climbs or abs(starts[here] - starts[lowest]) > 150):
            return lowest
    return here


def _with_margins(
    wave: _Wave, peak: int, level: np.ndarray, starts: np.ndarray, ends: np.ndarray, month: int
) -> _Wave:
    """Adds a lead-in and a tail, and keeps the window long enough to fit and short enough to mean one thing."""
    final = len(level) - 1
    first, last = max(wave.first - max(1, month // 4), 0), min(wave.last + month, final)
    if ends[final] - ends[last] <= 2 * _MONTH + 2:
        last = final
    while last - first + 1 < min(_FEWEST_PERIODS, final + 1):
        first, last = max(first - 1, 0), min(last + 1, final)
    while ends[last] - starts[first] >= LONGEST_DAYS and first < last:
        if first < peak and (last == final or peak - first >= last - peak):
            first += 1
        elif last == final:
            first += 1
        else:
            last -= 1
    return _Wave(first, last, wave.cases)
