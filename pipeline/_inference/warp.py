"""A change of coordinates, learned from draws, that straightens the posterior for the sampler.

Along a few key directions the posterior bends, or narrows like a funnel. The keys stay as they are, and the
other coordinates are centred and scaled given them. The Jacobian keeps the target exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

_BENDS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
_RIDGE = 0.003


@dataclass(frozen=True, eq=False)
class Warp:
    """Keys are points @ axes[:, :keys], standardised; the rest lie along the other columns."""

    axes: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    shifts: np.ndarray
    log_scales: np.ndarray

    def forward(self, points: np.ndarray) -> np.ndarray:
        keys, rest = np.hsplit(points @ self.axes, [len(self.centre)])
        keys = (keys - self.centre) / self.spread
        features = _features(keys)
        return np.hstack([keys, (rest - features @ self.shifts) * np.exp(-features @ self.log_scales)])

    def backward(self, warped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The original points, and the log Jacobian up to a constant."""
        keys, rest = warped[:, : len(self.centre)], warped[:, len(self.centre) :]
        features = _features(keys)
        log_scales = features @ self.log_scales
        rotated = np.hstack(
            [self.centre + keys * self.spread, rest * np.exp(log_scales) + features @ self.shifts]
        )
        return rotated @ self.axes.T, log_scales.sum(axis=1)


def no_warp(size: int) -> Warp:
    return Warp(np.eye(size), np.empty(0), np.empty(0), np.zeros((1, size)), np.zeros((1, size)))


def fit_warp(points: np.ndarray, directions: np.ndarray) -> Warp:
    """`directions` are orthonormal columns."""
    others = linalg.null_space(directions.T) if directions.size else np.eye(points.shape[1])
    keys = points @ directions
    centre, spread = keys.mean(axis=0), keys.std(axis=0) + 1e-12
    features = _features((keys - centre) / spread)
    straight = np.arange(features.shape[1]) <= len(centre)
    gram = features.T @ features / len(points)

    def regress(targets: np.ndarray, penalties: np.ndarray) -> np.ndarray:
        return np.linalg.solve(gram + np.diag(penalties), features.T @ targets / len(points))

    shifts = regress(points @ others, np.where(straight, 1e-9, _RIDGE))
    residuals = points @ others - features @ shifts
    # The prior is round, so the principal axes part what the counts constrain from what they do not.
    rotation = np.linalg.eigh(residuals.T @ residuals)[1]
    sizes = np.abs(residuals @ rotation)
    # Scales use only the bounded features, so that they cannot run away beyond the draws.
    penalties = np.where(straight, 1e9, 10 * _RIDGE)
    penalties[0] = 0.0
    log_scales = regress(sizes / (sizes.mean(axis=0) + 1e-300) - 1, penalties)
    return Warp(np.hstack([directions, others @ rotation]), centre, spread, shifts @ rotation, log_scales)


def _features(keys: np.ndarray) -> np.ndarray:
    steps = np.tanh(keys[:, :, None] - _BENDS).reshape(len(keys), -1)
    return np.hstack([np.ones((len(keys), 1)), keys, steps])
