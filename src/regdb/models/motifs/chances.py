"""How often random sequence reaches a score."""

import numpy as np

from regdb.arrays import Array

STEP = 0.05


def hit_chance(weights: Array, background: Array, threshold: float) -> float:
    """Estimate the chance that a word is above a threshold. The float64[width, 4] bits are rounded."""
    best = weights.max(axis=1, keepdims=True)
    size = int(np.ceil((best.sum() - threshold) / STEP))
    if size <= 0:
        return 0.0
    chances = np.zeros(size)
    chances[0] = 1
    for losses in np.rint((best - weights) / STEP).astype(np.int64):
        before, chances = chances, np.zeros(size)
        for loss, frequency in zip(losses, background, strict=True):
            chances[loss:] += frequency * before[: max(size - loss, 0)]
    return float(chances.sum())
