"""Annotating many regions against a simulated mammalian gene set."""

from collections.abc import Iterator

import numpy as np

from harness import Bench, Row

CHROMOSOMES, LENGTH = 20, 130_000_000


def annotate(bench: Bench) -> Iterator[Row]:
    """Each gene has two TSSs, six exons and three terms."""
    random, genes = np.random.default_rng(0), []
    for number, start in enumerate(random.integers(LENGTH, size=30_000).tolist()):
        for first in (start, start + 3000):
            blocks = ["6", "200," * 6, ",".join(str(4000 * exon) for exon in range(6))]
            place = [f"chr{number % CHROMOSOMES}", first, first + 20_200, f"g{number}", 0, "+-"[number % 2]]
            genes.append("\t".join(map(str, [*place, first + 100, first + 20_100, 0, *blocks])))
    terms = [f"g{number // 3}\tterm {term}" for number, term in enumerate(random.integers(5000, size=90_000))]
    starts = enumerate(random.integers(LENGTH, size=100_000).tolist())
    regions = [f"chr{number % CHROMOSOMES}\t{start}\t{start + 500}\tr{number}" for number, start in starts]
    bench.new_warehouse("genes")
    bench.run("genes", "ingest", "genes", bench.bed("genes", genes))
    bench.run("genes", "ingest", "terms", bench.bed("terms", terms))
    command = bench.command("genes", "annotate", bench.bed("regions", regions))
    yield Row("`annotate` 100,000 regions from a BED file against 30,000 genes", bench.time(command))
