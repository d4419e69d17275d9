"""From a fit and some scenarios to a plan."""

from collections.abc import Sequence
from dataclasses import replace

from measlecast._inference.basis import Basis
from measlecast._model_choice import as_input_error
from measlecast._progress import progress_bar
from measlecast._scenarios.allocation import allocate
from measlecast._scenarios.assumptions import assumptions
from measlecast._scenarios.cautions import cautions, results_on_priors
from measlecast._scenarios.checks import check_plan
from measlecast._scenarios.defaults import default_allocation, default_scenarios, response
from measlecast._scenarios.outcomes import compare
from measlecast._scenarios.questions import cost_of_delay, sweep_coverage
from measlecast._scenarios.replay import NO_CHANGE, replay
from measlecast._scenarios.results import Plan, rank
from measlecast._scenarios.risk import risk_over_years
from measlecast._scenarios.sensitivity import find_priors, swings
from measlecast._scenarios.settings import PlanningSettings, ScenarioSettings
from measlecast._scenarios.stage import set_stage

__all__ = ["Plan", "check_plan", "plan_scenarios"]


def plan_scenarios(
    basis: Basis,
    scenarios: Sequence[ScenarioSettings],
    planning: PlanningSettings,
    *,
    seed: int,
    progress: bool = False,
) -> Plan:
    """With no scenarios, compares 95% coverage and a response campaign with the baseline."""
    check_plan(scenarios, planning, basis.draws.model, basis.population, basis.series)
    with as_input_error(), progress_bar("Scenarios", len(scenarios) + 4, show=progress) as update:
        stage = set_stage(basis, planning, seed)
        scenarios = scenarios or default_scenarios(stage, basis.series)
        baseline, options = replay(stage, NO_CHANGE, weekly=True), []
        for scenario in scenarios:
            options.append(compare(replay(stage, scenario, weekly=True), baseline))
            update(advance=1, total=len(scenarios) + 4)
        risks = risk_over_years(stage)
        update(advance=1)
        sweep = sweep_coverage(baseline) if stage.levers.doses else None
        update(advance=1)
        delay = (
            cost_of_delay(stage, [*scenarios, response(basis.series)]) if stage.levers.protections else None
        )
        update(advance=1)
        doses = planning.allocation or default_allocation(stage, basis.series)
        priors = find_priors(basis, stage)
        plan = Plan(
            planning=planning,
            series=basis.series,
            groups=tuple(stage.draws.model.groups),
            today=dict(zip(stage.levers.doses, stage.today, strict=True)),
            weeks=tuple(map(stage.date_of, stage.times[:-1])),
            last_observed=stage.date_of(stage.data_end - 1),
            last_day=stage.date_of(stage.end - 1),
            baseline=compare(baseline, baseline),
            options=tuple(options),
            knows_ages=bool(stage.draws.model.groups or stage.under_five_share),
            risks=risks,
            sweep=sweep,
            delay=delay,
            allocation=allocate(stage, doses) if doses else None,
            swings=swings(stage, rank(tuple(options))[0], priors) if options else (),
        )
        update(advance=1)
        plan = replace(plan, on_priors=results_on_priors(plan, stage, priors))
        return replace(plan, cautions=cautions(plan, stage), assumptions=assumptions(plan, stage))
