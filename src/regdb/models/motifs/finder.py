"""Find the sites of many motifs in a batch of sequence."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from regdb.arrays import Array, offsets_of
from regdb.genome.batch import Batch
from regdb.kernels.conservation import Rule
from regdb.kernels.matrices import Matrices, empty_matrices, set_motifs
from regdb.kernels.sites import HIT, count_species, judge_hits, select_sites
from regdb.kernels.words import KEY_WIDTH, WordTable, fill_table, find_hits, list_keys
from regdb.phylogeny import Phylogeny

TABLE_ENTRIES = 1 << 23
NO_RULE = Rule(np.zeros(0, np.int64), np.zeros(1, np.int64), 0)


def conservation_rule(phylogeny: Phylogeny) -> Rule:
    groups = phylogeny.other_groups()
    species = np.array([member for group in groups for member in group], np.int64)
    return Rule(
        species, offsets_of(np.array([len(group) for group in groups], np.int64)), phylogeny.min_groups
    )


def ortholog_threshold(thresholds: Array, widths: Array) -> Array:
    """S (1 - 1/W), and never stricter than for the reference."""
    return thresholds - np.abs(thresholds) / widths


def build_matrices(
    frequencies: Sequence[Array] | Array, background: Array, threshold: float | Array
) -> Matrices:
    """Prepare motifs of any widths, with one threshold in bits or one each."""
    widths = np.array([len(matrix) for matrix in frequencies], np.int64)
    thresholds = np.broadcast_to(threshold, len(widths)).astype(np.float64)
    matrices = empty_matrices(widths, thresholds, ortholog_threshold(thresholds, widths))
    padded = np.zeros((len(widths), matrices.weights.shape[1], 4))
    for index, matrix in enumerate(frequencies):
        padded[index, : len(matrix)] = matrix
    set_motifs(matrices, padded, np.array(background))
    return matrices


def subset(matrices: Matrices, motifs: Sequence[int] | Array) -> Matrices:
    lanes = (2 * np.asarray(motifs, np.int64)[:, None] + np.arange(2)).ravel()
    return Matrices(*(array[lanes] for array in matrices))


def word_tables(matrices: Matrices) -> Iterator[WordTable]:
    """Yield tables of bounded size that between them list every motif."""
    key_width = min(KEY_WIDTH, int(matrices.widths.max(initial=1)))
    entries, windows = np.empty(TABLE_ENTRIES, np.int64), np.zeros(len(matrices.widths), np.int64)
    lane = 0
    while lane < len(matrices.widths):
        lane, count = list_keys(
            matrices, lane, key_width, windows, np.empty((4 * key_width, 3), np.int64), entries
        )
        size = 4**key_width
        table = WordTable(
            key_width,
            np.zeros(size, np.uint8),
            np.zeros(size + 1, np.int32),
            np.empty(count, np.int32),
            windows,
        )
        fill_table(entries[:count], table)
        yield table


def find_words(batch: Batch, matrices: Matrices, table: WordTable) -> Array:
    """The sorted output of `find_hits`."""
    room = min(int(2 * batch.length * len(table.lanes) / 4**table.width) + 1024, 1 << 23)
    while True:
        words = np.empty(room, np.int64)
        if (count := find_hits(batch.reference, batch.length, matrices, table, words)) <= len(words):
            words[:count].sort()
            return words[:count]
        room = count


def judged_hits(batch: Batch, matrices: Matrices, table: WordTable, rule: Rule) -> Array:
    """The HITs from which `choose_sites` can choose. The rule is waived for sequence without orthologs."""
    words = find_words(batch, matrices, table)
    hits = np.empty(len(words), HIT)
    rule = rule if batch.aligned else NO_RULE
    return hits[: judge_hits(batch.reference, batch.length, batch.orthologs, rule, matrices, words, hits)]


def choose_sites(hits: Array, matrices: Matrices) -> Array:
    chosen = np.empty(len(hits), np.int64)
    return hits.take(chosen[: select_sites(hits, matrices.widths, chosen)])


@dataclass
class Finder:
    """Some motifs and a rule. The word tables are built on first use, in the process that uses them."""

    matrices: Matrices
    rule: Rule

    def __post_init__(self) -> None:
        self._lock = threading.Lock()
        self._tables: list[WordTable] | None = None

    def __reduce__(self) -> tuple[type, tuple[Matrices, Rule]]:
        return Finder, (self.matrices, self.rule)

    def hits(self, batch: Batch) -> Array:
        """HITs sorted by motif and position, with the number of species of those that are conserved."""
        with self._lock:
            self._tables = self._tables or list(word_tables(self.matrices))
        hits = np.concatenate(
            [judged_hits(batch, self.matrices, table, self.rule) for table in self._tables], dtype=HIT
        )
        if batch.aligned:
            count_species(batch.orthologs, self.matrices, hits)
        return hits
