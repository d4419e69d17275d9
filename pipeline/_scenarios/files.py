"""A plan's table and its part of summary.json."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from measlecast._scenarios.allocation import BEST, EQUAL_COVERAGE, EQUAL_DOSES, Allocation
from measlecast._scenarios.outcomes import quantiles
from measlecast._scenarios.results import Plan
from measlecast._tables import to_csv


def plan_table(plan: Plan) -> pd.DataFrame:
    """A probability has no interval, and stands in all three columns."""
    rows = []
    for option in plan.everything:
        rows += [(option.name, name, *quantiles(draws)) for name, draws in option.outcomes.items()]
        rows += [(option.name, name, *[chance] * 3) for name, chance in option.probabilities.items()]
    return pd.DataFrame(rows, columns=["scenario", "outcome", "q05", "q50", "q95"])


def write_plan(folder: Path, plan: Plan) -> None:
    (folder / "scenarios.csv").write_text(to_csv(plan_table(plan)), encoding="utf-8")


def plan_summary(plan: Plan) -> dict[str, Any]:
    """JSON has no infinity, so an unbounded end is null."""
    options = {
        option.name: {name: _interval(draws) for name, draws in option.outcomes.items()}
        | dict(option.probabilities)
        for option in plan.everything
    }
    delay = plan.delay and {"scenario": plan.delay.scenario.name, **_interval(plan.delay.per_week)}
    return {
        "from": plan.weeks[0].isoformat(),
        "until": plan.last_day.isoformat(),
        "ranking": [option.name for option in plan.ranked],
        "outcomes": options,
        "lowest_coverage": plan.sweep and plan.sweep.lowest_coverage,
        "cases_per_week_of_delay": delay,
        "outbreak_risk_by_year": {risk.label: risk.probability.tolist() for risk in plan.risks},
        "allocation": plan.allocation and _allocation(plan.allocation, plan.groups),
        "cautions": list(plan.cautions),
    }


def _allocation(allocation: Allocation, groups: tuple[str, ...]) -> dict[str, Any]:
    return {
        "doses": dict(zip(groups, allocation.doses(BEST).round().tolist(), strict=True)),
        "cases_averted": _interval(allocation.averted[BEST]),
        "p_beats_equal_doses": allocation.p_best_beats(EQUAL_DOSES),
        "p_beats_equal_coverage": allocation.p_best_beats(EQUAL_COVERAGE),
    }


def _interval(draws: np.ndarray) -> dict[str, float | None]:
    lower, median, upper = (float(end) if np.isfinite(end) else None for end in quantiles(draws))
    return {"median": median, "lower": lower, "upper": upper}
