"""Ingesting and scanning the simulated alignment."""

from collections.abc import Iterator

from harness import Bench, Row, against

IMOGENE_SECONDS = 25


def scan(bench: Bench) -> Iterator[Row]:
    bench.new_warehouse("simulated", "--clade", "fly")
    bench.run("simulated", "ingest", "alignment", bench.maf(1))
    bench.run(
        "simulated",
        "ingest",
        "motifs",
        bench.shared / "peers/imogene/blastoderm_felsenstein_10.txt",
        "--name",
        "m",
    )
    timing = bench.time_afresh("simulated", "scan", "m", "--motifs", 10)
    yield Row(
        "Scan 21 Mb x 12 species for 10 motifs",
        timing,
        against("Imogene's recorded time", IMOGENE_SECONDS, timing),
    )
