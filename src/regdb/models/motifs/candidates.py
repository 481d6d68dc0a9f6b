"""The refined matrices of a training set, which a model keeps so that learning can continue from it."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from regdb.arrays import Array
from regdb.bases import ALPHABET


@dataclass(frozen=True)
class Candidates:
    """frequencies: float64[n, width, 4].

    `copies` seeds led to each; `seeds` has the first, as uint8[n, width].
    """

    frequencies: Array
    seeds: Array
    copies: Array

    def __len__(self) -> int:
        return len(self.copies)

    @classmethod
    def merge(cls, *parts: "Candidates") -> "Candidates":
        """Join equal matrices, and sort by seed, so that the order in which they came has no effect."""
        frequencies, seeds, copies = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("frequencies", "seeds", "copies")
        )
        by_seed = np.argsort(word_numbers(seeds), kind="stable")
        _, first, inverse = np.unique(as_keys(frequencies[by_seed]), return_index=True, return_inverse=True)
        order = np.argsort(first)
        totals = np.bincount(inverse, copies[by_seed], len(first)).astype(np.int64)
        return cls(frequencies[by_seed[first[order]]], seeds[by_seed[first[order]]], totals[order])

    def seed_words(self) -> list[str]:
        letters = np.frombuffer(ALPHABET.encode(), np.uint8)[self.seeds]
        return [word.decode() for word in as_keys(letters).tolist()]

    def columns(self) -> dict[str, pa.Array | Array | list[str]]:
        size = self.frequencies.shape[1] * 4
        edges = pa.array(np.arange(len(self) + 1) * size, pa.int32())
        frequencies = pa.ListArray.from_arrays(edges, pa.array(self.frequencies.ravel()))
        return {"seed": self.seed_words(), "copies": self.copies, "frequencies": frequencies}

    @classmethod
    def from_table(cls, table: pa.Table, width: int) -> "Candidates":
        frequencies = table["frequencies"].combine_chunks().values.to_numpy().reshape(-1, width, 4)
        letters = np.frombuffer("".join(table["seed"].to_pylist()).encode(), np.uint8).reshape(-1, width)
        seeds = np.searchsorted(list(ALPHABET.encode()), letters).astype(np.uint8)
        return cls(frequencies, seeds, table["copies"].to_numpy())


def as_keys(rows: Array) -> Array:
    """View each row as one opaque value, which can be sorted and compared."""
    size = int(np.prod(rows.shape[1:]))
    return np.ascontiguousarray(rows).reshape(len(rows), size).view(f"V{size * rows.itemsize}").ravel()


def word_numbers(words: Array) -> Array:
    """Number uint8[n, width] words in alphabetical order."""
    return words @ 4 ** np.arange(words.shape[1] - 1, -1, -1)
