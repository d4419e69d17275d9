"""Draws of everything that a model needs to run. Scenarios and forecasts start from these."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from measlecast._inference.transmission import midpoints, seasons
from measlecast.models import Model
from measlecast.models._recipe import Start, recipe
from measlecast.models._reproduction import r_effective
from measlecast.models._solver import Trajectories, solve

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True, eq=False)
class Draws:
    """Time is in days from the start of `origin`, and transmission is constant between `edges`.

    `values` has an array over draws for each quantity, fixed ones too, and each population figure.
    `deviations` (draws × segments) is log transmission without its seasons; `step` is its usual spacing.
    """

    model: Model
    values: Mapping[str, np.ndarray]
    origin: date
    edges: np.ndarray
    deviations: np.ndarray
    step: float

    def __len__(self) -> int:
        return len(self.deviations)

    @cached_property
    def start(self) -> Start:
        return recipe(self.model).start(self.values)

    @cached_property
    def contact_scale(self) -> np.ndarray:
        """The factor on transmission, draws × segments."""
        if "season_cosine" not in self.values:
            return np.exp(self.deviations)
        amplitudes = np.column_stack([self.values["season_cosine"], self.values["season_sine"]])
        return np.exp(self.deviations + amplitudes @ seasons(self.origin, self.edges).T)

    def day(self, when: date) -> float:
        return float((when - self.origin).days)

    def take(self, rows: np.ndarray | slice) -> "Draws":
        values = {name: value[rows] for name, value in self.values.items()}
        return replace(self, values=values, deviations=self.deviations[rows])

    def spread_out(self) -> "Draws":
        """Reordered so that the first few come from every ensemble, and from many walkers."""
        return self.take(np.argsort(np.arange(len(self)) * _GOLDEN_RATIO % 1))

    def extended(self, until: float, rng: np.random.Generator) -> "Draws":
        """With transmission that goes on varying up to this day."""
        added = max(0, math.ceil((until - self.edges[-1]) / self.step))
        edges = np.append(self.edges, self.edges[-1] + self.step * np.arange(1, added + 1))
        deviations = np.pad(self.deviations, ((0, 0), (0, added)))
        if "variation" in self.values:
            gaps = np.diff(midpoints(edges))
            for segment in range(len(self.edges) - 1, len(edges) - 1):
                kept = np.exp(-gaps[segment - 1] / self.values["variation_memory"])
                shock = self.values["variation"] * np.sqrt(1 - kept**2) * rng.standard_normal(len(self))
                deviations[:, segment] = kept * deviations[:, segment - 1] + shock
        return replace(self, edges=edges, deviations=deviations)

    def solve(self, times: ArrayLike) -> Trajectories:
        """`times` starts at 0. Counts are infections: reported cases are these times values["reporting"]."""
        changes = {"contact_scale": self.contact_scale, "import_force": self.start.import_force[:, None]}
        return solve(
            self.model,
            self.start.parameters,
            self.start.initial,
            times,
            breaks=self.edges[1:-1],
            changes=changes,
            tolerance=1e-6,
        )

    def r_effective(self, times: np.ndarray) -> np.ndarray:
        """Draws × times, which rise from 0."""
        states = self.solve(times).states
        segments = np.searchsorted(self.edges[1:-1], times, side="right")
        by_time = [r_effective(self.model, self.start.parameters, state) for state in states.swapaxes(0, 1)]
        return np.column_stack(by_time) * self.contact_scale[:, segments]


def negative_binomial(rng: np.random.Generator, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Counts with variance mean + mean² / dispersion, and NaN where the mean is."""
    rate = mean * rng.gamma(np.broadcast_to(dispersion, mean.shape)) / dispersion
    return np.where(np.isnan(rate), np.nan, rng.poisson(np.nan_to_num(rate).clip(0, 1e15)))
