"""The statistical member: networks that learned, across outbreaks, what follows a series like this one."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from measlecast._forecast.counts import Counts
from measlecast._forecast.features import describe
from measlecast._forecast.learned import cadence, coefficients
from measlecast._forecast.network import FEATURE_LIMIT, hidden_layer, output_layer, shifts


def statistical_quantiles(counts: Counts, edges: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Of ln(1 + count): a row for each standard normal score, a column for each future period."""
    guess, features = describe(counts, edges[:-1], edges[1:])
    model = _shipped(cadence(counts.period))
    inputs = np.column_stack([features[name] for name in model["features"]])
    return quantiles_from(model, guess, inputs, scores).T


def quantiles_from(
    model: Mapping[str, Any], guess: np.ndarray, inputs: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    scaled = np.clip((inputs - model["centre"]) / model["scale"], -FEATURE_LIMIT, FEATURE_LIMIT)
    outputs = [output_layer(net, scaled, hidden_layer(net, scaled)) for net in model["networks"]]
    return np.maximum(guess[:, None] + shifts(np.mean(outputs, axis=0), scores), 0)


@cache
def _shipped(name: str) -> dict[str, Any]:
    model = coefficients(f"statistical-{name}")
    networks = [{part: np.array(values) for part, values in net.items()} for net in model["networks"]]
    return model | {"networks": networks}
