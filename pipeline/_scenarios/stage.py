"""What every scenario of a plan shares: the draws, their future transmission, the weeks and the people."""

import math
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from measlecast._errors import InputError
from measlecast._inference.basis import Basis
from measlecast._inference.draws import Draws
from measlecast._inference.priors import value_at
from measlecast._population import Population
from measlecast._scenarios.ages import known_shares
from measlecast._scenarios.settings import PlanningSettings
from measlecast._settings import DAYS_IN
from measlecast.models._equations import equations
from measlecast.models._levers import Levers, levers
from measlecast.models._quantities import STANDARD
from measlecast.models._recipe import recipe
from measlecast.models._reproduction import disease_free_state

WEEK, YEAR = DAYS_IN["week"], DAYS_IN["year"]
# Planning needs these even where the fitted model does not, and then takes their priors.
BORROWED = {row.name: row for row in STANDARD if row.name in ("case_fatality", "efficacy", "immunity_delay")}

Coverages = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Stage:
    """`times` are days from the origin, a week apart, and one of them is `data_end`."""

    draws: Draws
    population: Population
    planning: PlanningSettings
    data_end: float
    times: np.ndarray
    seed: int
    _settled: dict[Coverages, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.draws)

    @property
    def levers(self) -> Levers:
        return levers(self.draws.model)

    @property
    def end(self) -> float:
        return float(self.times[-1])

    def date_of(self, day: float) -> date:
        return self.draws.origin + timedelta(days=math.floor(day))

    def take(self, rows: slice | np.ndarray) -> "Stage":
        return replace(self, draws=self.draws.take(rows))

    def rng(self, purpose: int) -> np.random.Generator:
        """The same purpose gives the same numbers, whichever scenario asks."""
        return np.random.default_rng([self.seed, purpose])

    @cached_property
    def today(self) -> Coverages:
        """The fit's coverage for each of the model's doses."""
        return tuple(float(np.median(self.draws.values[dose])) for dose in self.levers.doses)

    @cached_property
    def pool(self) -> np.ndarray:
        """People in the fitted pool, draws × groups."""
        return self.draws.start.initial @ self.levers.membership

    @cached_property
    def people(self) -> np.ndarray:
        """People in the whole population, draws × groups. The pool stands in where its size is unknown."""
        if self.population.size is None:
            return self.pool
        shares = known_shares(self.draws.model, self.population)
        shares = self.pool / self.pool.sum(axis=1, keepdims=True) if shares is None else shares
        return np.broadcast_to(self.population.size * shares, self.pool.shape)

    @property
    def counts_deaths(self) -> bool:
        return any(
            moves for (kind, _), moves in equations(self.draws.model).tallies.items() if kind == "deaths"
        )

    def parameters_at(self, coverages: Coverages | tuple[np.ndarray, ...]) -> np.ndarray:
        """The fitted parameters, with vaccination alone set to these coverages."""
        model, changed = self.draws.model, dict(zip(self.levers.doses, coverages, strict=True))
        kept = {
            dose: np.where(level == today, self.draws.values[dose], level)
            for (dose, level), today in zip(changed.items(), self.today, strict=True)
        }
        rates = recipe(model).start({**self.draws.values, **kept}).parameters
        vaccination = [name in model.vaccination for name in model.parameters]
        return np.where(vaccination, rates, self.draws.start.parameters)

    def unprotected(self, coverages: Coverages) -> np.ndarray:
        """Susceptibles once these coverages have held for ever, as a share of those with no vaccine.

        Draws × groups.
        """
        return self._susceptible(coverages) / self._susceptible((0.0,) * len(coverages))

    def _susceptible(self, coverages: Coverages) -> np.ndarray:
        if coverages not in self._settled:
            model = self.draws.model
            state = disease_free_state(model, self.parameters_at(coverages))
            exposed = np.isin(model.compartments, list(self.levers.protections))
            self._settled[coverages] = np.maximum((state * exposed) @ self.levers.membership, 1e-30)
        return self._settled[coverages]


def set_stage(basis: Basis, planning: PlanningSettings, seed: int) -> Stage:
    draws, data_end = basis.draws.take(slice(planning.draws)), float(basis.draws.edges[-1])
    ahead = data_end + WEEK * np.arange(planning.weeks + 1)
    times = np.union1d([0.0, *np.arange(data_end, 0, -WEEK)], ahead)
    rng = np.random.default_rng([seed, 0])
    borrowed = {name: value_at(row, rng.standard_normal(len(draws))) for name, row in BORROWED.items()}
    draws = replace(draws, values={**borrowed, **draws.values}).extended(times[-1], rng)
    solved = np.isfinite(draws.solve(times[[0, -1]]).states).all(axis=(1, 2))
    if solved.mean() < 0.9:
        raise InputError("The fitted model cannot be solved this far ahead. Shorten planning.horizon.")
    return Stage(draws.take(solved), basis.population, planning, data_end, times, seed)
