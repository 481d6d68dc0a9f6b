"""The Python API. Each method imports its own workflow, so that a light command starts quickly."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regdb.evaluate import Evaluate
from regdb.frames import PathLike, frame
from regdb.options import LearnOptions, ScanOptions, check_range
from regdb.reporting import Reporter
from regdb.runtime import Runtime, available_cores
from regdb.summary import Summary

if TYPE_CHECKING:
    import polars as pl


class Warehouse:
    """A folder of Parquet files, and the commands that fill and query it.

    Every call sees the warehouse as it is then, and either stores all of its result or raises
    `RegdbError` and stores nothing. Wherever a method takes regions, they can be the name of a stored
    set, a BED file, a FASTA file, or a folder of aligned FASTA files.
    """

    def __init__(
        self,
        path: PathLike | None = None,
        *,
        threads: int | None = None,
        scheduler: str | None = None,
        reporter: Reporter | None = None,
    ) -> None:
        """`path` defaults to $REGDB_WAREHOUSE, then ./warehouse, and `threads` to all cores.

        With the address of a Dask `scheduler`, its workers share the work of ingest_alignment, learn and
        scan.
        """
        check_range("threads", threads, 1, 4096)
        self.path = Path(path or os.environ.get("REGDB_WAREHOUSE") or "warehouse").expanduser()
        self._runtime = Runtime(threads or available_cores(), reporter or Reporter())
        if scheduler:
            from regdb.cluster import Cluster

            self._runtime = Cluster(
                self._runtime.threads, self._runtime.reporter, address=scheduler, root=self.path.absolute()
            )

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    @property
    def evaluate(self) -> Evaluate:
        """The protocols of `regdb evaluate`, as in `warehouse.evaluate.cv("enhancers", method="auto")`."""
        return Evaluate(self.path, self._runtime)

    def init(
        self,
        *,
        clade: str | None = None,
        tree: PathLike | None = None,
        reference: str | None = None,
        groups: PathLike | None = None,
        cut: float | None = None,
        kappa: float | None = None,
        min_groups: int | None = None,
        tile_size: int | None = None,
        force: bool = False,
    ) -> Summary:
        """Make the warehouse for a `clade` (fly or mammal), for a Newick `tree`, or for a single genome.

        With `force`, an existing warehouse gets the new tree and keeps its data.
        """
        from regdb.create import TreeOptions, init

        return init(
            self.path, TreeOptions(clade, tree, reference, groups, cut, kappa, min_groups), tile_size, force
        )

    def ingest_genome(self, file: PathLike, *, force: bool = False) -> Summary:
        """Add the chromosomes of a FASTA or 2bit file. Lower case marks repeats."""
        from regdb.ingest.genome import ingest_genome

        return ingest_genome(self.path, file, force, self._runtime)

    def ingest_alignment(self, *files: PathLike, force: bool = False) -> Summary:
        """Add MAF files or folders of aligned FASTA. With `force` they replace what they overlap."""
        from regdb.ingest.alignment import ingest_alignment

        return ingest_alignment(self.path, files, force, self._runtime)

    def ingest_genes(self, file: PathLike, *, force: bool = False) -> Summary:
        """Store the genes, TSSs and coding mask of a GFF3, GTF or BED12 file."""
        from regdb.ingest.genes import ingest_genes

        return ingest_genes(self.path, file, force)

    def ingest_mask(self, file: PathLike, *, kind: str = "repeat", force: bool = False) -> Summary:
        """Add intervals to the mask of a kind: repeat, coding or exclude. With `force` they replace it."""
        from regdb.ingest.masks import ingest_mask

        return ingest_mask(self.path, file, kind, force)

    def ingest_regions(
        self, regions: PathLike, *, name: str, append: bool = False, force: bool = False
    ) -> Summary:
        """Store regions as a named set, or add them to one."""
        from regdb.ingest.regions import ingest_regions

        return ingest_regions(self.path, regions, name, append, force, self._runtime)

    def ingest_motifs(
        self, file: PathLike, *, name: str, threshold: float = 10.0, force: bool = False
    ) -> Summary:
        """Store a motif file as a model whose scans default to `threshold` bits."""
        from regdb.ingest.motifs import ingest_motifs

        return ingest_motifs(self.path, file, name, threshold, force)

    def ingest_model(self, file: PathLike, *, name: str | None = None, force: bool = False) -> Summary:
        """Store a model that `export` wrote from any warehouse, by default under the name that it had."""
        from regdb.transfer import ingest_model

        return ingest_model(self.path, file, name, force)

    def ingest_aliases(self, file: PathLike) -> Summary:
        """Learn other names for the chromosomes, from a file with all the names of one on each line."""
        from regdb.ingest.aliases import ingest_aliases

        return ingest_aliases(self.path, file)

    def background(
        self, *, count: int = 10_000, length: int | None = None, seed: int = 0, force: bool = False
    ) -> Summary:
        """Draw disjoint non-coding regions, by default of 2 kb, as the set `background`."""
        from regdb.background import draw_background

        return draw_background(self.path, count, length, seed, force, self._runtime)

    def learn(
        self,
        regions: PathLike,
        *,
        name: str,
        method: str = "motifs",
        background: PathLike | None = None,
        library: PathLike | None = None,
        parent: str | None = None,
        width: int | None = None,
        threshold: float | None = None,
        evolution: str | None = None,
        keep: int | None = None,
        seeds: int | None = None,
        words: int | None = None,
        order: int | None = None,
        weights: bool | None = None,
        both_strands: bool | None = None,
        collection: str | None = None,
        conservation: bool = True,
        seed: int = 0,
        force: bool = False,
    ) -> "pl.DataFrame":
        """Learn and store a model, and return its motifs or its most telling words.

        For the method motifs the defaults are width 10, threshold 10 bits, the felsenstein model, 20 motifs
        kept, and the stored background, which is drawn first if there is none. With a `parent` model,
        learning continues from that one and keeps its settings. The other methods draw a matched background.
        """
        from regdb.learn import Sources, learn

        options = LearnOptions(
            width,
            threshold,
            evolution,
            keep,
            seeds,
            words,
            order,
            weights,
            both_strands,
            collection,
            conservation,
            seed,
        )
        return frame(
            learn(
                self.path,
                Sources(regions, background, library),
                name,
                method,
                parent,
                options,
                force,
                self._runtime,
            )
        )

    def show(self, model: str, *, limit: int | None = None) -> "pl.DataFrame":
        """Return a model's motifs, or its most telling words."""
        from regdb.score import show

        return frame(show(self.path, model, limit))

    def scan(
        self,
        model: str,
        *,
        name: str | None = None,
        threshold: float | None = None,
        motifs: int | None = None,
        window: int | None = None,
        step: int | None = None,
        conservation: bool = True,
        force: bool = False,
    ) -> Summary:
        """Fill `sites` and `crms` for the whole genome, under `name` or else the model's name.

        For motifs the defaults are the model's threshold, its best 5 motifs and windows of 1,000 bp. Word
        models fill `window_scores` in place of `sites`, by default with 500 bp windows every 10 bp.
        """
        from regdb.scan import scan

        options = ScanOptions(threshold, motifs, window, step, conservation)
        return scan(self.path, model, model if name is None else name, options, force, self._runtime)

    def score(
        self,
        model: str,
        regions: PathLike,
        *,
        threshold: float | None = None,
        motifs: int | None = None,
        window: int | None = None,
        conservation: bool = True,
    ) -> "pl.DataFrame":
        """Return one row for each region, in the order given, with its `name` and `score`."""
        from regdb.score import score

        options = ScanOptions(threshold, motifs, window, None, conservation)
        return frame(score(self.path, model, regions, options, self._runtime))

    def explain(self, model: str, regions: PathLike, *, limit: int = 10) -> "pl.DataFrame":
        """Return, for each region, the words or motifs that add most to its score."""
        from regdb.score import explain

        return frame(explain(self.path, model, regions, limit, self._runtime))

    def classify(
        self,
        regions: PathLike,
        *models: str,
        threshold: float | None = None,
        motifs: int | None = None,
        window: int | None = None,
    ) -> "pl.DataFrame":
        """Assign each region to one of several classes, each given by a model."""
        from regdb.score import classify

        return frame(
            classify(self.path, regions, models, ScanOptions(threshold, motifs, window), self._runtime)
        )

    def top(self, scan: str, *, limit: int = 20) -> "pl.DataFrame":
        """Return the best CRMs with their site counts, nearest gene and five surrounding genes."""
        from regdb.query import top

        return frame(top(self.path, scan, limit, self._runtime))

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> "pl.DataFrame":
        """Run DuckDB SQL over the views. `parameters` fill its `?` or `$name` marks."""
        from regdb.query import run_sql

        return frame(run_sql(self.path, query, parameters, self._runtime))

    def export(
        self, what: str, name: str, output: PathLike, *, limit: int | None = None, force: bool = False
    ) -> Summary:
        """Write a scan's crms, sites or scores, a model or its motifs, or regions, as the extension says."""
        from regdb.export import export

        return export(self.path, what, name, Path(output), limit, force, self._runtime)

    def status(self) -> "pl.DataFrame":
        """List what the warehouse holds, and which results are stale."""
        from regdb.upkeep import status

        return frame(status(self.path, self._runtime))

    def verify(self) -> Summary:
        """Check every file against its checksum. The error for damaged ones says what to rebuild."""
        from regdb.upkeep import verify

        return verify(self.path, self._runtime)

    def drop(self, name: str, *, kind: str | None = None, force: bool = False) -> Summary:
        """Remove a scan, model, set of regions or mask, or the genes, alignment, genome or cache.

        `kind` is needed where things of several kinds share the name, and `force` where others rest on it.
        """
        from regdb.upkeep import drop

        return drop(self.path, kind, name, force)

    def migrate(self) -> Summary:
        """Bring a warehouse of an older format to the current one."""
        from regdb.store.migrate import migrate

        before, after = migrate(self.path)
        done = (
            f"was migrated from format version {before} to {after}"
            if before < after
            else f"already has the current format, version {after}"
        )
        return Summary(f"The warehouse {done}.", {"before": before, "after": after})
