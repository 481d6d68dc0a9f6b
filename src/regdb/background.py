"""Draw random non-coding regions, against which enrichment is measured."""

from pathlib import Path

import numpy as np

from regdb.arrays import Array, Intervals, expand_ranges, offsets_of
from regdb.bases import UNKNOWN
from regdb.errors import RegdbError, counted
from regdb.genome.reader import Genome, Tile
from regdb.genome.regions import RegionSet, placed_region
from regdb.options import check_range, check_seed
from regdb.runtime import Runtime
from regdb.store.manifest import Entry
from regdb.store.transaction import Transaction, transaction
from regdb.summary import Summary, base_pairs

NAME = "background"
COUNT, LENGTH = 10_000, 2_000
SHORTEST = 100


def _known_stretches(tile: Tile) -> Intervals:
    return Intervals.where(tile.load().codes() != UNKNOWN, tile.start)


def free_stretches(genome: Genome, runtime: Runtime) -> Intervals:
    """Known bases outside every mask but the repeats, ordered by chromosome name and not by ingest."""
    genome.require_sequence()
    tiles = genome.tiles(genome.tile_numbers(), genome.hidden(repeats=False), orthologs=False)
    found = list(runtime.run("Finding non-coding sequence", _known_stretches, tiles))
    starts, ends = Intervals.union(*(np.concatenate(side) for side in zip(*found, strict=True)))
    order = np.argsort(genome.axis.name_ranks[genome.axis.chromosome_at(starts)], kind="stable")
    return Intervals(starts[order], ends[order])


def place_regions(free: Intervals, count: int, length: int, seed: int) -> Array:
    """Return the starts of up to `count` disjoint regions, spread at random over stretches.

    Each stretch offers as many slots as fit in it. Slots are drawn without replacement, and the bases
    that a stretch has left over are dealt at random to the gaps between its regions.
    """
    random, sizes = np.random.default_rng(seed), free.ends - free.starts
    slots = offsets_of(sizes // length)
    drawn = random.choice(slots[-1], min(count, slots[-1]), replace=False)
    counts = np.bincount(np.searchsorted(slots, drawn, "right") - 1, minlength=len(sizes))
    earlier, stretch = expand_ranges(np.zeros(len(sizes), np.int64), counts)
    gaps = random.integers(0, (sizes - counts * length)[stretch], endpoint=True)
    return free.starts[stretch] + gaps[np.lexsort((gaps, stretch))] + earlier * length


def store_background(
    changes: Transaction, genome: Genome, count: int, length: int | None, seed: int, runtime: Runtime
) -> tuple[RegionSet, Entry, Summary]:
    """Without a `length`, take the default, or less where the sequence is in pieces too short for it."""
    free, notes = free_stretches(genome, runtime), []
    sizes = free.ends - free.starts
    if length is None:
        length = LENGTH
        while length // 2 >= SHORTEST and (sizes // length).sum() < min(count, sizes.sum() / length / 10):
            length //= 2
        if length < LENGTH:
            notes.append(
                "The non-coding sequence is in short pieces, "
                f"so regions are {length:,} bp and not {LENGTH:,}."
            )
    starts = place_regions(free, count, length, seed)
    if not len(starts):
        raise RegdbError(
            f"No stretch of known, non-coding sequence is {length:,} bp long: "
            f"the longest has {sizes.max(initial=0):,}. "
            "Use `regdb background --length`, or give `learn` a --background."
        )
    if len(starts) < count:
        notes.append(f"That is fewer than {count:,}, because the genome has room for no more.")
    places = zip(
        *(column.to_pylist() for column in genome.axis.columns(starts, starts + length).values()), strict=True
    )
    regions = RegionSet(NAME, [placed_region("", *place) for place in places], stored=True)
    inputs = changes.snapshot.fingerprints("genome", "genes", "mask coding", "mask exclude")
    entry = Entry(
        "regions",
        NAME,
        changes.write(regions=regions.table(NAME)),
        {"count": count, "length": length, "seed": seed},
        inputs,
    )
    changes.put(entry)
    headline = (
        f"Drew a background of {counted(len(starts), 'non-coding region')} of {base_pairs(length)} each."
    )
    return regions, entry, Summary(headline, {"regions": len(starts), "length": length}, notes)


def draw_background(
    root: Path, count: int, length: int | None, seed: int, force: bool, runtime: Runtime
) -> Summary:
    check_range("count", count, 1, 10_000_000)
    check_range("length", length, 1, 10_000_000)
    check_seed(seed)
    with transaction(root) as changes:
        changes.claim("regions", NAME, force)
        return store_background(changes, Genome(changes.snapshot), count, length, seed, runtime)[2]
