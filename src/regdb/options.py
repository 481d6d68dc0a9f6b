"""The settings of learning and scanning. None stands for the method's or the model's own default."""

import math
from dataclasses import dataclass

from regdb.errors import RegdbError


def check_range(name: str, value: float | None, low: float, high: float = math.inf) -> None:
    if value is not None and not (low <= value <= high and math.isfinite(value)):
        bounds = f"at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
        raise RegdbError(f"--{name} must be {bounds}, not {value}.")


def check_seed(seed: int) -> None:
    check_range("seed", seed, 0, 2**63 - 1)


@dataclass(frozen=True)
class LearnOptions:
    width: int | None = None
    threshold: float | None = None
    evolution: str | None = None
    keep: int | None = None
    seeds: int | None = None
    words: int | None = None
    order: int | None = None
    weights: bool | None = None
    both_strands: bool | None = None
    collection: str | None = None
    conservation: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("keep", self.keep, 1, 1000)
        check_range("seeds", self.seeds, 1)
        check_range("words", self.words, 1, 2080)
        check_range("order", self.order, 0, 1)
        check_seed(self.seed)


@dataclass(frozen=True)
class ScanOptions:
    threshold: float | None = None
    motifs: int | None = None
    window: int | None = None
    step: int | None = None
    conservation: bool = True
    p_value: float | None = None

    def __post_init__(self) -> None:
        if self.p_value is not None and self.threshold is not None:
            raise RegdbError("Give either --threshold or --p-value, not both.")
        check_range("p-value", self.p_value, 1e-20, 0.5)
        check_range("threshold", self.threshold, -1000, 1000)
        check_range("motifs", self.motifs, 1)
        check_range("window", self.window, 1, 1_000_000)
        check_range("step", self.step, 1, 1_000_000)
