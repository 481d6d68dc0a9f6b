"""Ingest alignments of the reference with other species."""

import os
import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from regdb.arrays import Array, Intervals, expand_ranges, run_edges
from regdb.bases import HALO
from regdb.errors import InputError, RegdbError, counted, examples
from regdb.frames import PathLike
from regdb.genome.chromosomes import ALIGNMENT, GENOME, MAX_LENGTH, NAMED, PIECES, Axis, Chromosomes
from regdb.ingest.catalogue import adopt_chromosomes, merged_mask
from regdb.ingest.shards import BuiltShard, ShardPlan, ShardTask, build_shard
from regdb.ingest.sources import list_sources
from regdb.ingest.spill import Seen, Spill, spill_source
from regdb.phylogeny import Phylogeny
from regdb.runtime import Runtime
from regdb.store.manifest import DataFile, Entry
from regdb.store.schemas import make_table
from regdb.store.snapshot import Snapshot
from regdb.store.tiles import SHARD_TILES, TileFile, shard_files
from regdb.store.transaction import Transaction, transaction
from regdb.summary import Summary, base_pairs

_UCSC_ASSEMBLY = re.compile(r"([a-z]{2}|[a-z]{3}[A-Z][a-z]{2})\d+")
_OTHER_ASSEMBLY = "The alignment is probably for another assembly of the genome."


def _spill_all(
    changes: Transaction,
    paths: Sequence[PathLike],
    phylogeny: Phylogeny,
    species: str | None,
    runtime: Runtime,
) -> list[Spill]:
    spill_one = partial(spill_source, changes.folder, phylogeny, species)
    sources = [source for path in paths for source in list_sources(os.fspath(path))]
    files = [file for source in sources for file in ([source] if isinstance(source, str) else source)]
    on_disk = all(os.path.isfile(file) and not os.fspath(file).startswith("/dev/") for file in files)
    if on_disk and (runtime.remote or len(sources) >= 4 * runtime.threads):
        if runtime.remote:
            sources = [
                os.path.abspath(each) if isinstance(each, str) else [path.absolute() for path in each]
                for each in sources
            ]
        spills = list(runtime.spread("Reading the files", spill_one, sources))
    else:
        with runtime.reporter.progress(
            "Reading the alignment", sum(map(os.path.getsize, files)) if on_disk else None
        ) as advance:
            spills = [spill_one(source, runtime, advance) for source in sources]
    if not any(spill.blocks for spill in spills):
        others = sorted({name for spill in spills for name in spill.source.other_species})
        problem = f"no block has a row of the reference species, {phylogeny.reference}."
        if others:
            problem += (
                f" Not in the tree: {examples(others, 8)}. Check --clade, "
                "--tree and --reference of `regdb init`."
            )
        raise InputError(
            spills[0].source.name,
            None,
            problem if any(s.without_reference for s in spills) else "it holds no alignment blocks.",
        )
    return spills


def _register(
    spill: Spill, name: str, seen: Seen, chromosomes: Chromosomes, has_genome: bool, shard_size: int
) -> tuple[int, int]:
    """Return a chromosome's start and end on the axis, or -1 twice if the genome lacks it."""
    member = chromosomes.find(name, any_case=has_genome)
    if has_genome and (member is None or member.origin == NAMED):
        return -1, -1
    member = member or chromosomes.add(name)
    if max(seen.total, seen.end) > MAX_LENGTH:
        raise spill.source.error(seen.line, f"{name} is longer than {MAX_LENGTH:,} bp, the limit.")
    length = member.length or 0
    if member.origin in (GENOME, ALIGNMENT):
        if seen.total not in (0, length) or seen.end > length:
            here = f"is {seen.total:,} bp long" if seen.total else f"reaches position {seen.end:,}"
            raise spill.source.error(
                seen.line, f"{name} {here} here, but has {length:,} bp in the warehouse. {_OTHER_ASSEMBLY}"
            )
    elif seen.total and seen.total < length:
        raise spill.source.error(
            seen.line,
            f"{name} has {seen.total:,} bp here, but the warehouse has position {length:,}. "
            f"{_OTHER_ASSEMBLY}",
        )
    else:
        if member.origin == NAMED:
            member.name = name
        member.length, member.origin = (
            seen.total or max(length, seen.end),
            ALIGNMENT if seen.total else PIECES,
        )
    start = chromosomes.place(member, shard_size)
    return start, start + (MAX_LENGTH if member.origin == PIECES else member.length or 0)


def _groups_by_tile(
    spills: list[Spill], chromosomes: Chromosomes, tile_size: int, notes: list[str]
) -> dict[int, Array]:
    has_genome, skipped = chromosomes.has_genome, []
    parts, firsts, lasts = [], [], []
    for number, spill in enumerate(spills):
        if not spill.groups:
            continue
        bounds = np.array(
            [
                _register(spill, name, seen, chromosomes, has_genome, SHARD_TILES * tile_size)
                for name, seen in spill.chromosomes.items()
            ]
        )
        skipped += [name for name, (start, _) in zip(spill.chromosomes, bounds, strict=True) if start < 0]
        groups = np.concatenate(spill.groups)
        groups = groups[bounds[groups["chrom"], 0] >= 0]
        start, end = bounds[groups["chrom"]].T
        groups["move"], groups["spill"] = start, number
        parts.append(groups)
        firsts.append(np.maximum(start + groups["start"] - HALO, start) // tile_size)
        lasts.append((np.minimum(start + groups["end"] + HALO, end) - 1) // tile_size)
    groups = np.concatenate(parts)
    if not len(groups):
        raise chromosomes.no_name_in_common(spills[0].source.name, skipped)
    if skipped:
        notes.append(
            f"Skipped the blocks on {counted(len(set(skipped)), 'chromosome')} that the genome lacks: "
            f"{examples(dict.fromkeys(skipped))}."
        )
    tiles, owners = expand_ranges(np.concatenate(firsts), np.concatenate(lasts) - np.concatenate(firsts) + 1)
    order = np.argsort(tiles, kind="stable")
    edges = run_edges(tiles[order])
    return {int(tiles[order[start]]): groups[owners[order[start:end]]] for start, end in pairwise(edges)}


def _tasks(snapshot: Snapshot, groups: dict[int, Array], *stored: dict[int, DataFile]) -> list[ShardTask]:
    shards: dict[int, dict[int, Array]] = {}
    for tile, members in groups.items():
        shards.setdefault(tile // SHARD_TILES, {})[tile] = members
    return [
        ShardTask(
            shard,
            tiles,
            *(
                TileFile.at(snapshot.root / files[shard].path, files[shard]) if shard in files else None
                for files in stored
            ),
        )
        for shard, tiles in shards.items()
    ]


def _conflict(spills: list[Spill], axis: Axis, has_genome: bool, line: int, position: int) -> InputError:
    number = int(axis.chromosome_at(np.array(position)))
    place = f"{axis.names[number]}:{position - axis.starts[number] + 1:,}"
    other = "the genome" if has_genome else "another block"
    return spills[line >> 48].source.error(
        line & ((1 << 48) - 1), f"the reference's base at {place} differs from {other}. {_OTHER_ASSEMBLY}"
    )


def _save_reference(
    changes: Transaction, files: dict[int, DataFile], built: list[BuiltShard], axis: Axis
) -> None:
    lower = [shard.lower_case for shard in built if shard.lower_case is not None]
    union = Intervals.union(*(np.concatenate(side) for side in zip(*lower, strict=True)))
    entry = changes.snapshot.get("genome") or Entry("genome")
    masks = merged_mask(
        "repeat", changes.snapshot.read("masks", entry), make_table("masks", **axis.columns(*union))
    )
    files = files | {shard.shard: file for shard in built for file in shard.reference}
    changes.put(Entry("genome", files=[files[shard] for shard in sorted(files)] + changes.write(masks=masks)))


def _name_assembly(changes: Transaction, spills: list[Spill]) -> None:
    """UCSC's files call the reference by its assembly, which links to the browser need."""
    name, *others = {name for spill in spills for name in spill.reference_names}
    if not others and not changes.snapshot.assembly and _UCSC_ASSEMBLY.fullmatch(name):
        changes.put(Entry("assembly", details={"assembly": name}))


def _summary(
    spills: list[Spill], species: list[str], built: list[BuiltShard], notes: list[str], force: bool
) -> Summary:
    offered, before, after = (
        np.sum([getattr(shard, name) for shard in built], axis=0) for name in ("offered", "before", "after")
    )
    counts = {
        name: sum(getattr(spill, name) for spill in spills)
        for name in ("blocks", "without_reference", "duplicate_rows", "cut_short")
    }
    counts |= {
        "reference_bases": int(offered[0]),
        "overlapping_bases": int((offered + before - after)[1:].sum()),
    }
    shares = [
        f"{name} {min(1, bases / max(offered[0], 1)):.0%}"
        for name, bases in zip(species[1:], offered[1:], strict=True)
        if bases
    ]
    notes.insert(0, f"Coverage by species: {examples(shares, 40) or 'none'}.")
    if absent := [name for name, bases in zip(species, offered, strict=True) if not bases]:
        notes.append(f"In the tree but not in the alignment: {examples(absent, 20)}.")
    if others := sorted({name for spill in spills for name in spill.source.other_species}):
        notes.append(f"Ignored {counted(len(others), 'species')} outside the tree: {examples(others, 100)}.")
    if counts["without_reference"]:
        notes.append(
            f"Skipped {counted(counts['without_reference'], 'block')} without a row of the reference."
        )
    if counts["duplicate_rows"]:
        notes.append(
            f"Dropped {counted(counts['duplicate_rows'], 'second row')} of a species, "
            "keeping the one closest to the reference."
        )
    if counts["cut_short"]:
        notes.append(
            f"The columns of {counted(counts['cut_short'], 'block')} end before the SEQ lines say. "
            "They were taken as the block's first."
        )
    if count := sum(spill.source.aligned_here for spill in spills):
        notes.append(f"Aligned {counted(count, 'file')} with MAFFT.")
    if counts["overlapping_bases"]:
        rule = (
            "new blocks replaced stored ones"
            if force
            else "stored blocks were kept (--force prefers new ones)"
        )
        notes.append(
            f"{counted(counts['overlapping_bases'], 'base')} of orthologs were aligned more than once: "
            f"{rule + ', and otherwise ' if before.any() else ''}the block that starts first was used."
        )
    if not all(spill.upper_case for spill in spills if spill.blocks):
        notes.append("A file is wholly in lower case, so its case was not taken to mark repeats.")
    return Summary(
        f"Ingested {counted(counts['blocks'], 'block')} over "
        f"{base_pairs(counts['reference_bases'])} of the reference.",
        counts,
        notes,
    )


def ingest_alignment(
    root: Path, paths: Sequence[PathLike], other: str | None, force: bool, runtime: Runtime
) -> Summary:
    """Add blocks to the stored alignment. Where both have a species, the stored one stays unless `force`.

    `other` is the second species of axt files.
    """
    with transaction(root) as changes:
        snapshot = changes.snapshot
        changes.rely_on(("alignment", ""), ("genome", ""), ("tree", ""))
        phylogeny = snapshot.phylogeny()
        if phylogeny.newick is None:
            raise RegdbError(
                "An alignment needs a tree. Give one with `regdb init --force` and --clade or --tree."
            )
        if not paths:
            raise RegdbError("Name at least one alignment file or folder.")
        spills = _spill_all(changes, paths, phylogeny, other, runtime)
        chromosomes, notes = Chromosomes.load(snapshot), list[str]()
        groups = _groups_by_tile(spills, chromosomes, changes.tile_size, notes)
        axis, has_genome = Axis.of(chromosomes), chromosomes.has_genome
        entry = snapshot.get("alignment") or Entry("alignment", details={"coverage": {}})
        reference, orthologs = (
            shard_files(snapshot.get("genome"), "reference_tiles"),
            shard_files(entry, "ortholog_tiles"),
        )
        species = list(dict.fromkeys([*phylogeny.species, *entry.details["coverage"]]))
        lower_case_only = np.array([not spill.upper_case for spill in spills])
        plan = ShardPlan(
            changes.folder,
            [s.path for s in spills],
            lower_case_only,
            species,
            changes.tile_size,
            not has_genome,
            force,
        )
        built = []
        for shard in runtime.spread(
            "Stitching blocks", partial(build_shard, plan), _tasks(snapshot, groups, reference, orthologs)
        ):
            if shard.conflict:
                raise _conflict(spills, axis, has_genome, *shard.conflict)
            built.append(shard)
        if not has_genome:
            _save_reference(changes, reference, built, axis)
        orthologs |= {shard.shard: file for shard in built for file in shard.orthologs}
        gained = np.sum([shard.after - shard.before for shard in built], axis=0).tolist()
        totals = {
            name: entry.details["coverage"].get(name, 0) + bases
            for name, bases in zip(species, gained, strict=True)
        }
        coverage = {name: bases for name, bases in totals.items() if bases}
        changes.put(
            Entry(
                "alignment",
                files=[orthologs[shard] for shard in sorted(orthologs)],
                details={"coverage": coverage},
            )
        )
        adopt_chromosomes(changes, chromosomes)
        _name_assembly(changes, spills)
    return _summary(spills, species, built, notes, force)
