"""Ask whether a factor's sites differ where a partner binds nearby, and store the answer as a model."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from regdb.arrays import Array
from regdb.bases import IUPAC, MAX_WIDTH, decode
from regdb.errors import NothingLearned, RegdbError, counted, examples
from regdb.frames import PathLike
from regdb.genome.batch import Batch
from regdb.genome.gather import gather
from regdb.genome.reader import GENOME_INPUTS, Genome
from regdb.genome.regions import Region, distinct_regions, read_regions
from regdb.kernels.matrices import BIT
from regdb.models.context import loci as locate
from regdb.models.context.alignment import align
from regdb.models.context.loci import FLANK, Loci
from regdb.models.context.sequences import MARGIN, Partners, Pieces
from regdb.models.context.study import FEWEST, Split, Study
from regdb.models.motifs.scanner import MotifScanner
from regdb.models.registry import load_motifs, save_model
from regdb.options import ContextOptions, ScanOptions
from regdb.presets import PRESETS, other_names
from regdb.runtime import Runtime
from regdb.store.manifest import digest
from regdb.store.schemas import make_table
from regdb.store.snapshot import Snapshot
from regdb.store.transaction import transaction

MAX_BASES = 30_000_000
"""Of the regions and their orthologs together."""
MAX_SITE = MARGIN - 28


def _partner_costs(snapshot: Snapshot, partner: str, threshold: float | None) -> tuple[Array, float]:
    """A cost for each base of each column, and the total that a site stays under."""
    name, _, wanted = (partner, "", "") if snapshot.get("model", partner) else partner.rpartition(":")
    if not name and re.fullmatch(f"(?i)[{''.join(IUPAC)}]{{2,{MAX_WIDTH}}}", partner):
        return np.array(
            [[float(base not in IUPAC[letter]) for base in "ACGT"] for letter in partner.upper()]
        ), 0.5
    if not name:
        raise RegdbError(
            f"--partner {partner} is neither an IUPAC word such as CAYATG nor a stored motif such as MODEL:2."
        )
    model = load_motifs(snapshot, name)
    motifs = [
        motif
        for rank, motif in enumerate(model.scoring_motifs(), 1)
        if (wanted or "1") in (str(rank), motif.name, *motif.name.split())
    ]
    if len(motifs) != 1:
        found = examples(motif.name for motif in motifs) if motifs else "none of its ranks and names"
        raise RegdbError(f"--partner must be one motif of {name}, but {wanted} fits {found}.")
    weights = np.log2(np.maximum(motifs[0].frequencies, 1e-30) / model.background)
    return -weights, -(
        min(model.parameters["threshold"], weights.max(axis=1).sum() - 1) if threshold is None else threshold
    )


@dataclass(frozen=True)
class _Regions:
    genome: Genome
    regions: list[Region]
    batch: Batch
    pieces: Pieces

    def places(self, chroms: list[str | None], starts: Array, ends: Array) -> tuple[Array, Array]:
        """Which intervals lie inside a region or on a named sequence, and where they start in the batch."""
        found = np.full(len(starts), -1)
        names = np.array([chrom or "" for chrom in chroms])
        rows = {name: np.flatnonzero(names == name) for name in set(names.tolist())}
        for member, origin in zip(self.batch.members.tolist(), self.batch.starts.tolist(), strict=True):
            region = self.regions[member]
            for name, first in ((region.name, 0), (region.chrom, region.start or 0)):
                if (own := rows.get(name)) is not None:
                    own = own[(starts[own] >= first) & (ends[own] <= first + region.length)]
                    found[own] = origin + starts[own] - first
        return np.flatnonzero(found >= 0), found[found >= 0]

    def scan_sites(self, scan: str, motif: int) -> Loci:
        snapshot = self.genome.snapshot
        entry = snapshot.require("scan", scan)
        sites = snapshot.read("sites", entry)
        if not (sites := sites.filter(sites["motif"].to_numpy() == motif)).num_rows:
            raise RegdbError(f"The scan {scan} has no site of motif {motif}. Choose another with --motif.")
        if f"model {entry.details['model']}" in snapshot.changed_inputs(entry):
            raise RegdbError(f"The model of the scan {scan} has changed since. Scan again with --force.")
        settings = json.loads(snapshot.read("scans", entry)["parameters"][0].as_py())
        options = ScanOptions(settings.get("threshold"), motif, p_value=settings.get("p_value"))
        scanner: MotifScanner = load_motifs(snapshot, entry.details["model"]).scanner(
            options, self.genome.phylogeny
        )
        rows, starts = self.places(
            sites["chrom"].to_pylist(), sites["chrom_start"].to_numpy(), sites["chrom_end"].to_numpy()
        )
        matrices, lane = scanner.matrices, 2 * (motif - 1)
        weights, threshold = (
            matrices.weights[lane, : matrices.widths[lane]] / BIT,
            matrices.ortholog_thresholds[lane] / BIT,
        )
        return locate.by_motif(
            self.pieces, starts, np.array(sites["strand"].to_pylist())[rows] == "-", weights, threshold
        )

    def given_sites(self, sites: list[Region], runtime: Runtime) -> Loci:
        """The loci's `sources` are the same for sites whose names differ only in their species."""
        if (longest := max(sites, key=lambda site: site.length)).length > MAX_SITE:
            raise RegdbError(
                f"The site {longest.name} has {longest.length:,} bp, but the limit is {MAX_SITE}. "
                "Are these the regions?"
            )
        if sites[0].letters:
            loci = locate.by_sequence(self.pieces, [site.letters[0].translate(None, b"-.") for site in sites])
            rows = np.arange(len(sites))
        else:
            starts, ends = (np.array([getattr(site, side) for site in sites]) for side in ("start", "end"))
            rows, firsts = self.places([site.chrom for site in sites], starts, ends)
            loci = locate.by_place(self.pieces, firsts, firsts + (ends - starts)[rows])
        if missing := [sites[row].name for row in np.setdiff1d(np.arange(len(sites)), rows[loci.sources])]:
            runtime.notice(f"{counted(len(missing), 'site')} in none of the regions: {examples(missing)}.")
        known = [
            word
            for each in PRESETS.values()
            for name, names in each.aliases.items()
            for word in (name, *other_names(names))
        ]
        stems = locate.name_stems([site.name for site in sites], [*known, *self.genome.phylogeny.species])
        if not sites[0].letters or np.bincount(stems).max() > max(
            len(sites) // 2, 30
        ):  # One name for all says nothing.
            stems = np.arange(len(sites))
        return Loci(loci.starts, loci.ends, stems[rows[loci.sources]])

    def site_table(self, study: Study, split: Split) -> pa.Table:
        pieces, starts, shared = self.pieces, split.aligned.starts, study.shared.starts
        anchors = pieces.anchors[shared]
        places = self.batch.region_at(anchors)
        return make_table(
            "context_sites",
            region=[self.regions[member].name for member in self.batch.members[places]],
            species=[
                self.genome.phylogeny.species[number] for number in pieces.species[pieces.piece_at(shared)]
            ],
            position=np.maximum(anchors + starts - shared - self.batch.starts[places], 0),
            strand=np.where(split.aligned.reverse, "-", "+"),
            word=[decode(word) for word in study.words(split.aligned)],
            spacer=[
                None if gap < 0 else gap
                for gap in study.partners.spacers(study.given.starts, study.given.ends).tolist()
            ],
            proximal=split.proximal,
            ortholog_group=study.groups + 1,
        )


def _read(genome: Genome, regions: list[Region], conservation: bool, runtime: Runtime) -> _Regions:
    copies = 1 + conservation * len(genome.aligned_species)
    if (bases := sum(region.length * (len(region.letters) or copies) for region in regions)) > MAX_BASES:
        raise RegdbError(
            f"The regions and their orthologs have up to {bases:,} bp, but the limit is {MAX_BASES:,}. "
            "Give fewer."
        )
    batch = gather(genome, regions, masks=False, orthologs=conservation).load(runtime)
    return _Regions(genome, regions, batch, Pieces.of(batch))


def study_context(
    root: Path,
    source: PathLike,
    sites: PathLike,
    name: str,
    options: ContextOptions,
    force: bool,
    runtime: Runtime,
) -> pa.Table:
    with transaction(root) as changes:
        changes.claim("model", name, force)
        genome, snapshot = Genome(changes.snapshot), changes.snapshot
        costs = _partner_costs(snapshot, options.partner, options.partner_threshold)
        given = read_regions(source, genome, runtime.reporter)
        own = [
            region for region in given.regions if region.letters
        ]  # Two species can have the same sequence.
        regions = distinct_regions(region for region in given.regions if not region.letters)
        regions += sorted(
            {(each.name, each.content): each for each in own}.values(),
            key=lambda each: (each.name, each.content),
        )
        read = _read(genome, regions, options.conservation, runtime)
        labels, hashes = [f"regions {given.label}"] * given.stored, {"training": given.digest()}
        if is_scan := isinstance(sites, str) and bool(snapshot.get("scan", sites)):
            found = read.scan_sites(os.fspath(sites), options.motif)
            labels.append(f"scan {os.fspath(sites)}")
        else:
            listed = read_regions(sites, genome, runtime.reporter, sequences=[each.name for each in own])
            found, hashes["sites"] = read.given_sites(listed.regions, runtime), listed.digest()
        pieces = read.pieces
        found, loci = locate.one_for_each_place(pieces, found, options.width)
        if len(loci.starts) < 2 * FEWEST:
            raise NothingLearned(
                f"Only {counted(len(loci.starts), 'site')} lie in the regions, but {2 * FEWEST} are needed."
            )

        shared = align(
            pieces, loci, options.width, options.restarts, np.random.default_rng([options.seed, 0])
        )
        consensus = np.apply_along_axis(
            np.bincount, 0, pieces.words(shared.starts, shared.reverse, options.width), minlength=4
        ).argmax(axis=0)
        shared = shared.moved(
            0, bool((consensus % 2 == 1).mean() > 0.5)
        )  # Show the strand with more A and G.
        flanked = (
            None
            if is_scan
            else pieces.words(shared.starts - FLANK, shared.reverse, options.width + 2 * FLANK)
        )
        groups = locate.ortholog_groups(pieces, shared.starts, flanked, loci.sources)
        study = Study(pieces, found, loci, shared, groups, Partners.find(pieces, *costs), options)
        runtime.notice(
            f"Located {counted(len(groups), 'site')} in {counted(groups.max() + 1, 'ortholog group')}, "
            f"and {len(study.partners.starts):,} of the partner."
        )
        model, best = study.run(runtime)
        model.results["context_sites"] = read.site_table(study, best)
        model.parameters |= {"regions": given.label, "sites": os.fspath(sites)}
        hashes["partner"] = digest(*costs)
        save_model(
            changes,
            name,
            model,
            snapshot.fingerprints(*GENOME_INPUTS, *labels),
            hashes,
            seed=options.seed,
            training=regions,
        )
    tests = dict(
        zip(*model.results["context_tests"].select(["test", "value"]).to_pydict().values(), strict=True)
    )
    runtime.notice(
        "Stored the matrices of spacers from {} to {} bp as the model {}.\n".format(*best.window, name)
        + "  The classes' energies differ at p = {p_value:.2g}, "
        "or {group_p_value:.2g} by whole ortholog groups.\n"
        "  Hits of the proximal matrix have a partner with an odds ratio of {odds_ratio:.2f} (p = "
        "{odds_ratio_p_value:.2g}).\n"
        "  AUROC: {or_gate_auroc:.3f} for the OR gate, {combined_auroc:.3f} for one matrix. "
        "The views context_tests and context_curves have more.".format(**tests)
    )
    return model.describe()
