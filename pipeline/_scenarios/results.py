"""A plan's results, with everything that its files and pages need."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from measlecast._scenarios.allocation import Allocation
from measlecast._scenarios.outcomes import Option
from measlecast._scenarios.questions import Delay, Sweep
from measlecast._scenarios.risk import Risk
from measlecast._scenarios.sensitivity import Swing
from measlecast._scenarios.settings import PlanningSettings
from measlecast._series import CaseSeries


@dataclass(frozen=True, eq=False)
class Plan:
    """`weeks` are the first days of the weekly figures, and `last_day` is the last day counted.

    `today` is the fit's coverage by dose. `swings` belong to the best option. `cautions` are this plan's
    own warnings, most important first; the fit's are in its Basis.
    """

    planning: PlanningSettings
    series: CaseSeries
    groups: tuple[str, ...]
    today: Mapping[str, float]
    weeks: tuple[date, ...]
    last_observed: date
    last_day: date
    baseline: Option
    options: tuple[Option, ...]
    risks: tuple[Risk, ...]
    sweep: Sweep | None
    delay: Delay | None
    allocation: Allocation | None
    swings: tuple[Swing, ...]
    cautions: tuple[str, ...]
    assumptions: tuple[str, ...]

    @property
    def everything(self) -> tuple[Option, ...]:
        return (self.baseline, *self.options)

    @property
    def ranked(self) -> list[Option]:
        return rank(self.options)


def rank(options: tuple[Option, ...]) -> list[Option]:
    return sorted(options, key=lambda option: -option.median("cases_averted"))
