"""Learning motifs. Imogene's seconds are recorded baselines, not runs beside ours."""

from collections.abc import Iterator

from harness import Bench, Row, against

IMOGENE = "Imogene's recorded time"
REAL_BACKGROUND = [
    ("blastoderm", "felsenstein", 10, 210),
    ("blastoderm", "halpern-bruno", 10, 1133),
    ("blastoderm", "felsenstein", 13, 58),
    ("pns", "felsenstein", 10, 312),
]


def learn(bench: Bench) -> Iterator[Row]:
    warehouse = bench.enhancer_warehouse()
    for tissue, evolution, threshold, imogene in REAL_BACKGROUND:
        members, others = bench.enhancers(tissue)
        arguments = [
            bench.bed("training", members),
            "--background",
            bench.bed("others", others),
            "--name",
            "m",
        ]
        timing = bench.time_afresh(
            warehouse, "learn", *arguments, "--evolution", evolution, "--threshold", threshold
        )
        yield Row(
            f"Learn {tissue}, {evolution}, threshold {threshold}, against the other enhancers",
            timing,
            against(IMOGENE, imogene, timing),
        )

    bench.new_warehouse("simulated", "--clade", "fly")
    bench.run("simulated", "ingest", "alignment", bench.maf(1))
    bench.run("simulated", "background")
    arguments = ["learn", bench.shared / "data/fly-enhancers/aligned/blastoderm", "--name", "m"]
    timing = bench.time_afresh("simulated", *arguments)
    yield Row(
        "Learn blastoderm against 10,000 x 2 kb", timing, against("Imogene's extrapolated time", 3400, timing)
    )
