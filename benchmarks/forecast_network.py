"""Trains the statistical member's networks on the weighted interval score. Used by forecast_learn.py."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from measlecast._forecast.network import basis, hidden_layer, output_layer

LEVELS = np.array([0.01, 0.04, 0.12, 0.23, 0.36, 0.5, 0.64, 0.77, 0.88, 0.96, 0.99], dtype=np.float32)
BASIS = basis(ndtri(LEVELS)).astype(np.float32)


@dataclass(frozen=True)
class Recipe:
    hidden: int = 24
    steps: int = 2500
    batch: int = 256
    rate: float = 0.01
    decay: float = 2.5e-3
    direct_decay: float = 0.02
    jitter: float = 0.12


def gradients(weights, inputs, guess, truth):
    """Of the mean pinball loss. A quantile below zero counts as zero when the truth is zero."""
    hidden = hidden_layer(weights, inputs)
    outputs = output_layer(weights, inputs, hidden)
    slopes = np.exp(outputs[:, 1:])
    quantiles = (guess + outputs[:, 0])[:, None] + slopes @ BASIS
    pull = ((quantiles > truth[:, None]) - LEVELS) * ((quantiles > 0) | (truth[:, None] > 0))
    pull *= 2 / pull.size
    back = np.column_stack([pull.sum(axis=1), (pull @ BASIS.T) * slopes])
    inner = (back @ weights["outer"].T) * (1 - hidden**2)
    return {
        "inner": inputs.T @ inner,
        "inner_bias": inner.sum(axis=0),
        "outer": hidden.T @ back,
        "direct": inputs.T @ back,
        "outer_bias": back.sum(axis=0),
    }


def train(inputs, guess, truth, importance, recipe, seed):
    """Adam, on rows drawn in proportion to their importance."""
    rng = np.random.default_rng(seed)
    inputs, guess, truth = (values.astype(np.float32) for values in (inputs, guess, truth))
    width = inputs.shape[1]
    weights = {
        "inner": rng.normal(0, 0.7 / np.sqrt(width), (width, recipe.hidden)),
        "inner_bias": rng.normal(0, 0.5, recipe.hidden),
        "outer": rng.normal(0, 0.02, (recipe.hidden, 5)),
        "direct": np.zeros((width, 5)),
        "outer_bias": np.array([0, -0.6, -0.6, -2.2, -2.2]),
    }
    weights = {name: values.astype(np.float32) for name, values in weights.items()}
    decay = {"inner": recipe.decay, "outer": recipe.decay, "direct": recipe.direct_decay}
    mean, square = ({name: np.zeros_like(values) for name, values in weights.items()} for _ in range(2))
    batches = rng.choice(len(truth), (recipe.steps, recipe.batch), p=importance / importance.sum())
    noise = recipe.jitter * rng.standard_normal((8 * recipe.batch, width), dtype=np.float32)
    for step, rows in enumerate(batches, 1):
        first = rng.integers(7 * recipe.batch)
        jittered = inputs[rows] + noise[first : first + recipe.batch]
        rate = recipe.rate * min(step / 50, 1) * (1 - step / recipe.steps) * (1 - 0.99**step) ** 0.5
        for name, gradient in gradients(weights, jittered, guess[rows], truth[rows]).items():
            gradient += decay.get(name, 0) * weights[name]
            mean[name] += 0.1 * (gradient - mean[name])
            square[name] += 0.01 * (gradient**2 - square[name])
            weights[name] -= rate * mean[name] / (np.sqrt(square[name]) + 1e-8)
    return weights
