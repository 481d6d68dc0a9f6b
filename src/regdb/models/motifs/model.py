"""A ranked list of motifs as a model."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pyarrow as pa

from regdb.arrays import Array, run_edges
from regdb.bases import base_frequencies
from regdb.errors import RegdbError
from regdb.formats.motif import Motif
from regdb.models.base import Learning, Model, Scanner, TableReader
from regdb.models.motifs.candidates import Candidates, candidates_table
from regdb.models.motifs.counting import Histograms
from regdb.models.motifs.finder import conservation_rule
from regdb.models.motifs.inheritance import change_of, trace_motifs
from regdb.models.motifs.scanner import MotifScanner
from regdb.options import ScanOptions
from regdb.phylogeny import Phylogeny
from regdb.store.schemas import make_table

SCAN_MOTIFS = 5
WINDOW = 1000
_FIELDS = (
    "name",
    "seed",
    "score",
    "chi2",
    "train_hits",
    "train_sites",
    "train_density",
    "background_density",
    "histogram",
    "parent_motif",
)


@dataclass
class MotifModel(Model):
    """`parameters` has at least `threshold` and `at_frequency`."""

    motifs: list[Motif]
    parameters: dict[str, Any]
    candidates: tuple[Candidates, Histograms] | None = None
    method: ClassVar[str] = "motifs"

    @property
    def background(self) -> Array:
        return base_frequencies(self.parameters["at_frequency"])

    @classmethod
    def fit(cls, learning: Learning) -> Self:
        from regdb.models.motifs.learning import learn_motifs

        learned = learn_motifs(learning)
        model = cls(learned.motifs, learned.parameters, learned.candidates)
        if parent := learning.parent:
            earlier = cls.load(parent.parameters, parent.read).motifs
            model.motifs, report = trace_motifs(
                model.motifs, earlier, model.background, model.parameters["threshold"]
            )
            model.parameters["parent"] = parent.name
            learning.runtime.notice(f"Compared with {parent.name}: {report}")
        return model

    @classmethod
    def load(cls, parameters: dict[str, Any], read: TableReader) -> Self:
        columns = read("motif_columns")
        frequencies = np.column_stack([columns[base].to_numpy() for base in "acgt"])
        matrices = np.split(frequencies, run_edges(columns["motif"].to_numpy())[1:-1])
        rows = read("motifs").select(_FIELDS).to_pylist()
        return cls([Motif(matrix, **row) for matrix, row in zip(matrices, rows, strict=True)], parameters)

    def tables(self, name: str) -> dict[str, pa.Table]:
        ranks, widths = np.arange(1, len(self.motifs) + 1), [motif.width for motif in self.motifs]
        values = {
            field: [getattr(motif, field) for motif in self.motifs]
            for field in (*_FIELDS, "consensus", "pattern")
        }
        frequencies = np.concatenate([motif.frequencies for motif in self.motifs])
        candidates = {"motif_candidates": candidates_table(name, *self.candidates)} if self.candidates else {}
        return candidates | {
            "motifs": make_table("motifs", model=name, motif=ranks, **values),
            "motif_columns": make_table(
                "motif_columns",
                model=name,
                motif=np.repeat(ranks, widths),
                position=np.concatenate([np.arange(width) for width in widths]),
                **dict(zip("acgt", frequencies.T, strict=True)),
            ),
        }

    def describe(self) -> pa.Table:
        shown = [
            "motif",
            "consensus",
            "pattern",
            "score",
            "train_sites",
            "train_density",
            "background_density",
            "chi2",
        ]
        table = replace(self, candidates=None).tables("")["motifs"]
        if "parent" not in self.parameters:
            return table.select(shown)
        changes = [change_of(rank, motif) for rank, motif in enumerate(self.motifs, 1)]
        return table.select([*shown, "parent_motif"]).append_column("change", pa.array(changes))

    def scanner(self, options: ScanOptions, phylogeny: Phylogeny) -> Scanner:
        motifs, window = self.motifs[: options.motifs or SCAN_MOTIFS], options.window or WINDOW
        if window < (widest := max(motif.width for motif in motifs)):
            raise RegdbError(f"--window must be at least {widest}, the width of the motifs.")
        threshold = self.parameters["threshold"] if options.threshold is None else float(options.threshold)
        return MotifScanner(
            motifs,
            self.background,
            threshold,
            window,
            conservation_rule(phylogeny) if options.conservation else None,
        )
