"""Fit a model to regions, and store it."""

from pathlib import Path

import pyarrow as pa

from regdb.background import COUNT, NAME, store_background
from regdb.errors import RegdbError, counted
from regdb.formats.text import PathLike
from regdb.genome.gather import gather
from regdb.genome.reader import GENOME_INPUTS, Genome
from regdb.genome.regions import RegionSet, distinct_regions, read_regions
from regdb.models.base import Learning
from regdb.models.registry import model_class, open_model, save_model
from regdb.options import LearnOptions
from regdb.runtime import Runtime
from regdb.store.cache import Cache
from regdb.store.manifest import digest
from regdb.store.transaction import Transaction, transaction


def _background(
    changes: Transaction, genome: Genome, source: PathLike | None, seed: int, runtime: Runtime
) -> tuple[RegionSet, dict[str, str]]:
    """Return the background, and its fingerprint if it is in the warehouse. It is drawn if there is none."""
    snapshot = changes.snapshot
    if source is None and not snapshot.get("regions", NAME):
        if not snapshot.get("genome"):
            raise RegdbError(
                "There is no genome to draw a background from. Ingest one, or give --background."
            )
        regions, entry, summary = store_background(changes, genome, COUNT, None, seed, runtime)
        runtime.notice(str(summary))
        return regions, {entry.label: entry.fingerprint}
    regions = read_regions(NAME if source is None else source, genome, runtime.reporter)
    if not regions.stored:
        return regions, {}
    if changed := snapshot.changed_inputs(snapshot.require("regions", regions.label)):
        runtime.notice(
            f"The background was drawn before a change to: {', '.join(changed)}. "
            "Renew it with `regdb background --force`."
        )
    return regions, snapshot.fingerprints(f"regions {regions.label}")


def learn(
    root: Path,
    source: PathLike,
    name: str,
    method: str,
    background_source: PathLike | None,
    parent: str | None,
    options: LearnOptions,
    force: bool,
    runtime: Runtime,
) -> pa.Table:
    kind = model_class(method)
    with transaction(root) as changes:
        changes.claim("model", name, force)
        snapshot = changes.snapshot
        genome = Genome(snapshot)
        earlier = None if parent is None else open_model(snapshot, parent)
        if earlier and earlier.method != method:
            raise RegdbError(
                f"The model {parent} is of the method {earlier.method}, "
                f"so --method {method} cannot continue from it."
            )
        training = read_regions(source, genome, runtime.reporter)
        regions = distinct_regions(training.regions)
        if len(regions) < len(training.regions):
            runtime.notice(
                "Merged overlapping or repeated training regions: "
                f"{len(training.regions):,} became {len(regions):,}."
            )
        background, inputs = _background(changes, genome, background_source, options.seed, runtime)
        controls = gather(
            genome, distinct_regions(background.regions), hide_repeats=False, orthologs=options.conservation
        )
        cache = f"background-{controls.key}"
        learning = Learning(
            gather(genome, regions, orthologs=options.conservation),
            controls.cached(Cache.of(root, cache)),
            genome.phylogeny,
            options,
            runtime,
            digest(snapshot.fingerprints(*GENOME_INPUTS)),
            earlier,
        )
        model = kind.fit(learning)
        model.parameters |= {"regions": training.label, "background": background.label}
        inputs |= snapshot.fingerprints(
            *GENOME_INPUTS, *([f"regions {training.label}"] if training.stored else [])
        )
        hashes = {"training": training.digest(), "background": background.digest()}
        save_model(
            changes,
            name,
            model,
            inputs,
            hashes,
            seed=options.seed,
            parent=parent,
            caches=[cache],
            training=regions,
        )
    runtime.notice(f"Learned the model {name} from {counted(len(regions), 'region')}.")
    return model.describe()
