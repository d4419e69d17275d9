"""The one forecasting method: `run`, `forecast` and `backtest` all deliver what `project` gives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from measlecast._forecast import ensemble, weekdays
from measlecast._forecast.counts import YEAR, Counts
from measlecast._forecast.learned import cadence, coefficients
from measlecast._forecast.mechanistic import mechanistic_paths
from measlecast._forecast.periods import as_date, check_forecastable, check_horizon, future_edges, periods_in
from measlecast._forecast.statistical import statistical_quantiles
from measlecast._population import Population

LEVELS = np.round(np.r_[0.01, 0.025, np.arange(1, 20) * 0.05, 0.975, 0.99], 3)
_MOST_CASES = 1e8


@dataclass(frozen=True, eq=False)
class Projection:
    """Each method's paths, draws × periods, for the periods between `edges`: a year at least."""

    edges: np.ndarray
    paths: Mapping[str, np.ndarray]

    @property
    def reference_date(self) -> date:
        return as_date(self.edges[0] - 1)


def project(counts: Counts, horizon: int, population: Population, seed: int) -> Projection:
    """The numbers depend only on these counts, the population and the seed."""
    check_forecastable(counts)
    check_horizon(horizon, counts.period)
    rng = np.random.default_rng([seed, abs(int(counts.stop[-1]))])
    if counts.period > 1:
        return _project_periods(counts, horizon, population, rng)
    shape = weekdays.week_shape(counts)
    weeks = weekdays.into_weeks(counts, shape)
    weekly = _project_periods(weeks, -(-horizon // 7), population, rng)
    paths = {name: weekdays.into_days(p, weeks.rate[-1], shape, rng) for name, p in weekly.paths.items()}
    return replace(weekly, edges=np.arange(weekly.edges[0], weekly.edges[-1] + 1), paths=paths)


def quantiles_of(paths: np.ndarray) -> np.ndarray:
    """Periods × LEVELS, in whole cases."""
    return np.quantile(paths, LEVELS, axis=0, method="inverted_cdf").T


def _project_periods(
    counts: Counts, horizon: int, population: Population, rng: np.random.Generator
) -> Projection:
    edges = future_edges(counts, max(horizon, periods_in(YEAR, counts.period)))
    learned = coefficients("ensemble")[cadence(counts.period)]
    priors = coefficients("mechanistic")[cadence(counts.period)]
    simulated = mechanistic_paths(counts, edges, population, priors, rng, draws=ensemble.DRAWS)
    statistical = statistical_quantiles(counts, edges, ensemble.SCORES)
    mechanistic = np.log1p(np.sort(simulated, axis=0))
    blended = ensemble.blend(statistical, mechanistic, learned["weight"], learned["spread"])
    correlation = ensemble.error_correlation(edges[1:] - edges[0], **learned["errors"])
    ranks = ensemble.correlated_ranks(correlation, rng)
    most = max(population.size or _MOST_CASES, counts.rate.max())
    paths = {
        "ensemble": ensemble.thread(blended, ranks, most),
        "mechanistic": np.minimum(simulated, most).astype(np.int64),
        "statistical": ensemble.thread(statistical, ranks, most),
    }
    return Projection(edges, paths)
