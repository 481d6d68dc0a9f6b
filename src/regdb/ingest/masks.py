"""Ingest intervals to hide from learning and scanning."""

from pathlib import Path

from regdb.errors import RegdbError, counted
from regdb.formats.intervals import read_intervals
from regdb.formats.text import TextFile
from regdb.frames import PathLike
from regdb.genome.chromosomes import Chromosomes
from regdb.ingest.catalogue import merged_columns, merged_mask, save_chromosomes, stored_names
from regdb.store.manifest import Entry
from regdb.store.schemas import make_table
from regdb.store.transaction import transaction
from regdb.summary import Summary, base_pairs

KINDS = ("repeat", "coding", "exclude")


def ingest_mask(root: Path, path: PathLike, kind: str, force: bool) -> Summary:
    """Add a file's intervals to the mask of a kind, or with `force` replace those of earlier files."""
    if kind not in KINDS:
        raise RegdbError(f"{kind!r} is not a kind of mask. Choose from {', '.join(KINDS)}.")
    with transaction(root) as changes:
        with TextFile(path) as file:
            table = read_intervals(file)
        chromosomes, notes = Chromosomes.load(changes.snapshot), list[str]()
        names = stored_names(table, chromosomes, "interval", notes)
        mask = make_table("masks", kind=kind, **merged_columns(names, table.starts, table.ends))
        bases = int((mask["chrom_end"].to_numpy() - mask["chrom_start"].to_numpy()).sum())
        if (earlier := changes.snapshot.get("mask", kind)) and not force:
            mask = merged_mask(kind, changes.snapshot.read("masks", earlier), mask)
            notes.append(f"Added to the earlier {kind} mask. Use --force to replace it instead.")
        changes.put(Entry("mask", kind, changes.write(masks=mask)))
        save_chromosomes(changes, chromosomes)
    if table.skipped_lines:
        notes.append(f"Passed over {counted(table.skipped_lines, 'line')} of title or heading.")
    count = len(names) - names.count(None)
    return Summary(
        f"Ingested {counted(count, 'interval')} that mask {base_pairs(bases)} as {kind}.",
        {"intervals": count, "bases": bases},
        notes,
    )
