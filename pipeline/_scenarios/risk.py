"""The chance that an importation starts a large outbreak, now and as susceptibles build up."""

from dataclasses import dataclass

import numpy as np

from measlecast._inference.transmission import seasons
from measlecast._scenarios.defaults import GOAL, as_percent, at_coverage
from measlecast._scenarios.replay import NO_CHANGE, Replay, arrival_shares, replay, solve_extended
from measlecast._scenarios.settings import ScenarioSettings
from measlecast._scenarios.stage import YEAR, Stage
from measlecast.models._reproduction import r_effective
from measlecast.models._stochastic import sample_paths

_RUNS = 10_000
_SIZED_RUNS = 400
_LONGEST_OUTBREAK = 2 * YEAR
_CHANCE = 1


@dataclass(frozen=True, eq=False)
class Risk:
    """By whole years from the end of the plan. `r_effective` is draws × years.

    `sizes` are the reported cases of the large outbreaks among importations in the last year.
    """

    label: str
    probability: np.ndarray
    r_effective: np.ndarray
    sizes: np.ndarray


def risk_over_years(stage: Stage) -> tuple[Risk, ...]:
    """At each coverage of the plan, reached when the data end."""
    if not stage.levers.doses:
        return (_risk(stage, "as today", NO_CHANGE),)
    start, levels = stage.date_of(stage.data_end), stage.planning.risk_coverages
    today = " and ".join(map(as_percent, stage.today))
    options = {} if levels else {f"{today} (today)": NO_CHANGE}
    for level in levels or {GOAL} - ({stage.today[0]} if len(set(stage.today)) == 1 else set()):
        options[as_percent(level)] = at_coverage(stage, level, start)
    return tuple(_risk(stage, label, scenario) for label, scenario in options.items())


def outbreak_chance(
    stage: Stage, state: np.ndarray, scale: np.ndarray, arrivals: list[tuple[int, tuple[str, ...]]]
) -> float:
    """Over draws and chance alike. `arrivals` are numbers of cases with their ages."""
    rng, rows = stage.rng(_CHANCE), np.arange(len(stage) * -(-_RUNS // len(stage))) % len(stage)
    paths = sample_paths(
        stage.draws.model,
        stage.draws.start.parameters[rows],
        _seeded(stage, state[rows], arrivals, rng),
        [0, _LONGEST_OUTBREAK],
        rng,
        contact_scale=scale[rows],
        outbreak_only=True,
        stop_after=stage.planning.large_outbreak,
    )
    return float(np.mean(paths.infections[:, 0] >= stage.planning.large_outbreak))


def chance_afterwards(stage: Stage, state: np.ndarray) -> float:
    return outbreak_chance(stage, state, _usual_scale(stage), [(stage.planning.imported_cases, ())])


def _usual_scale(stage: Stage) -> np.ndarray:
    """Transmission without its passing changes, and averaged over the seasons."""
    values = stage.draws.values
    if "season_cosine" not in values:
        return np.ones(len(stage))
    first = stage.draws.edges[:2]
    year = seasons(stage.draws.origin, np.append(first, first[1] + np.arange(1, 13) * YEAR / 12))[1:]
    return np.exp(np.column_stack([values["season_cosine"], values["season_sine"]]) @ year.mean(axis=0))


def _seeded(
    stage: Stage, state: np.ndarray, arrivals: list[tuple[int, tuple[str, ...]]], rng: np.random.Generator
) -> np.ndarray:
    """With the arrivals as the only people infected."""
    model = stage.draws.model
    clear = np.where(np.isin(model.compartments, model.infected), 0.0, state)
    return clear + sum(rng.multinomial(cases, arrival_shares(stage, ages, state)) for cases, ages in arrivals)


def _risk(stage: Stage, label: str, scenario: ScenarioSettings) -> Risk:
    states, scale = _quiet_years(replay(stage, scenario)), _usual_scale(stage)
    return Risk(
        label=label,
        probability=np.array([chance_afterwards(stage, state) for state in states]),
        r_effective=(r_effective(stage.draws.model, stage.draws.start.parameters, states) * scale).T,
        sizes=_sizes(stage, states[-1], scale),
    )


def _quiet_years(run: Replay) -> np.ndarray:
    """Years × draws × compartments, with no measles after the plan ends."""
    stage = run.routine.stage
    changes = {**run.routine.changes(np.array([stage.end])), "contact_scale": np.zeros(1)}
    years = np.arange(stage.planning.risk_years + 1) * YEAR
    return solve_extended(stage, run.states[:, -1], years, np.empty(0), changes).states.swapaxes(0, 1)


def _sizes(stage: Stage, state: np.ndarray, scale: np.ndarray) -> np.ndarray:
    rng, rows = stage.rng(_CHANCE), np.arange(_SIZED_RUNS) % len(stage)
    infections = sample_paths(
        stage.draws.model,
        stage.draws.start.parameters[rows],
        _seeded(stage, state[rows], [(stage.planning.imported_cases, ())], rng),
        [0, _LONGEST_OUTBREAK],
        rng,
        step=0.125,
        contact_scale=scale[rows],
        outbreak_only=True,
    ).infections[:, 0]
    return (infections * stage.draws.values["reporting"][rows])[infections >= stage.planning.large_outbreak]
