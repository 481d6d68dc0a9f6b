"""Score given regions with a model."""

from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from regdb.arrays import Array
from regdb.errors import counted, examples
from regdb.formats.text import PathLike
from regdb.genome.gather import BatchSource, Sequences, gather
from regdb.genome.reader import Genome
from regdb.genome.regions import read_regions
from regdb.models.base import Scanner
from regdb.models.registry import load_model
from regdb.options import ScanOptions
from regdb.runtime import Runtime
from regdb.store.snapshot import open_snapshot


def _score_batch(scanner: Scanner, source: BatchSource) -> dict[str, Array]:
    batch = source.load()
    aligned = np.full(len(batch.members), batch.aligned)
    return {
        "member": batch.members,
        "visible": batch.visible_bases(),
        "aligned": aligned,
        **scanner.score(batch),
    }


def score_sequences(scanner: Scanner, sequences: Sequences, runtime: Runtime) -> dict[str, Array]:
    """The scanner's columns in the order of the regions, with each one's `visible` bases and whether it is
    `aligned`.
    """
    parts = list(runtime.run("Scoring", partial(_score_batch, scanner), sequences.sources))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(columns.pop("member"))
    return {name: column[order] for name, column in columns.items()}


def score(root: Path, model: str, source: PathLike, options: ScanOptions, runtime: Runtime) -> pa.Table:
    """One row for each region, in the order given."""
    with open_snapshot(root) as snapshot:
        genome = Genome(snapshot)
        scanner = load_model(snapshot, model).scanner(options, genome.phylogeny)
        regions = read_regions(source, genome, runtime.reporter)
        columns = score_sequences(
            scanner, gather(genome, regions.regions, orthologs=scanner.reads_orthologs), runtime
        )
    if (unaligned := int((~columns.pop("aligned")).sum())) and scanner.reads_orthologs:
        runtime.notice(
            f"Scored {counted(unaligned, 'region')} that have no alignment without the conservation filter."
        )
    if empty := [regions.regions[index].name for index in np.flatnonzero(columns.pop("visible") == 0)]:
        runtime.notice(f"{counted(len(empty), 'region')} with no known, unmasked base: {examples(empty)}.")
    places = regions.table("")
    return pa.table(
        {
            "name": places["name"],
            "score": columns.pop("score"),
            **{name: places[name] for name in ("chrom", "chrom_start", "chrom_end")},
            **columns,
        }
    )
