"""One emcee ensemble. It shares nothing with the others, so that R-hat across them means something."""

from collections.abc import Callable

import emcee
import numpy as np

from measlecast._inference.mixture import Mixture, fit_mixture
from measlecast._inference.moves import DifferentialMove, LogDensity, MixtureMove

_OVERDISPERSION = 1.5
_COMPONENTS = 3
_TUNING_STEPS = 16


class Ensemble:
    """After `run`, `chain` holds that round's snapshots × walkers × coordinates."""

    def __init__(
        self,
        log_density: LogDensity,
        centre: np.ndarray,
        covariance: np.ndarray,
        walkers: int,
        rng: np.random.Generator,
    ) -> None:
        self.rng = rng
        factor = np.linalg.cholesky(covariance + 1e-10 * np.eye(len(centre)))
        self.mixture_move = MixtureMove(log_density, rng, Mixture(np.ones(1), centre[None], factor[None]))
        moves = [(self.mixture_move, 0.9), (DifferentialMove(log_density, rng), 0.1)]
        self.sampler = emcee.EnsembleSampler(walkers, len(centre), log_density, vectorize=True, moves=moves)
        offsets = _OVERDISPERSION * rng.standard_normal((walkers, len(centre))) @ factor.T
        for _ in range(30):
            offsets[~np.isfinite(log_density(centre + offsets))] /= 2
        # emcee picks each step's move with a generator of its own.
        chooser = np.random.RandomState(rng.integers(2**32)).get_state()
        self.state = emcee.State(centre + offsets, log_density(centre + offsets), random_state=chooser)

    @property
    def chain(self) -> np.ndarray:
        return np.asarray(self.sampler.get_chain())

    def run(self, snapshots: int, spacing: int, *, tune: bool, tick: Callable[[int], None]) -> None:
        self.sampler.reset()
        steps = self.sampler.sample(
            self.state, iterations=snapshots, thin_by=spacing, tune=tune, skip_initial_state_check=True
        )
        for self.state in steps:
            tick(spacing)

    def adapt(self, tick: Callable[[int], None]) -> None:
        """Between rounds: learn proposals from the last one, and bring back walkers stranded far out."""
        chain, heights = self.chain, self.sampler.get_log_prob()
        settled = len(chain) // 4
        level = heights[-settled - 1 :].mean(axis=0)
        stranded = ~(level >= np.median(level) - 5 - 4 * np.sqrt(chain.shape[2]))
        donors = self.rng.choice(np.flatnonzero(~stranded), stranded.sum())
        self.state.coords[stranded] = self.state.coords[donors]
        self.state.log_prob[stranded] = self.state.log_prob[donors]
        points = chain[settled:, ~stranded].reshape(-1, chain.shape[2])
        self.mixture_move.mixture = fit_mixture(points, _COMPONENTS)
        self.run(1, _TUNING_STEPS, tune=True, tick=tick)
