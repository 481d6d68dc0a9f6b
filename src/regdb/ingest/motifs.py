"""Ingest a file of motifs as a model."""

from pathlib import Path

from regdb.bases import MAX_WIDTH
from regdb.errors import counted
from regdb.formats.imogene import AT_FREQUENCY, read_imogene
from regdb.formats.text import PathLike, TextFile
from regdb.models.motifs.model import MotifModel
from regdb.models.registry import save_model
from regdb.options import check_range
from regdb.store.manifest import digest
from regdb.store.transaction import transaction
from regdb.summary import Summary


def ingest_motifs(root: Path, path: PathLike, name: str, threshold: float, force: bool) -> Summary:
    """`threshold` is what scans will use unless told otherwise. Motif files do not record one."""
    check_range("threshold", threshold, -1000, 1000)
    with transaction(root) as changes, TextFile(path) as file:
        changes.claim("model", name, force)
        file.expect("Imogene's motif file", "imogene")
        motifs = read_imogene(file)
        if (widest := max(motif.width for motif in motifs)) > MAX_WIDTH:
            raise file.error(None, f"a motif is {widest} wide, but the limit is {MAX_WIDTH}. Trim it.")
        model = MotifModel(
            motifs, {"threshold": float(threshold), "at_frequency": AT_FREQUENCY, "format": file.kind}
        )
        save_model(changes, name, model, {}, {"motifs": digest(*(motif.frequencies for motif in motifs))})
    return Summary(f"Ingested {counted(len(motifs), 'motif')} as the model {name}.", {"motifs": len(motifs)})
