"""How often random sequence reaches a score."""

import numpy as np

from regdb.arrays import Array

STEP = 0.05


def _chances_of_loss(weights: Array, background: Array, size: int) -> Array:
    """The chance that a word scores 0, 1, ...

    size - 1 steps below the best, each weight's loss being rounded.
    """
    chances = np.zeros(size)
    chances[0] = 1
    for losses in np.rint((weights.max(axis=1, keepdims=True) - weights) / STEP).astype(np.int64):
        before, chances = chances, np.zeros(size)
        for loss, frequency in zip(losses, background, strict=True):
            chances[loss:] += frequency * before[: max(size - loss, 0)]
    return chances


def hit_chance(weights: Array, background: Array, threshold: float) -> float:
    """Estimate the chance that a word is above a threshold. weights: float64[width, 4], in bits."""
    size = int(np.ceil((weights.max(axis=1).sum() - threshold) / STEP))
    return float(_chances_of_loss(weights, background, size).sum()) if size > 0 else 0.0


def threshold_for(weights: Array, background: Array, chance: float) -> float:
    """Estimate the threshold that a word exceeds with some chance. The best word always does."""
    best = weights.max(axis=1).sum()
    reached = np.cumsum(_chances_of_loss(weights, background, int((best + 10) / STEP) + 1))
    return float(best - (max(int(np.searchsorted(reached, chance, "right")), 1) - 0.5) * STEP)
