"""Ingesting, scanning and querying the simulated alignment, and starting up."""

import tempfile
from collections.abc import Iterator
from dataclasses import astuple

import peers
from harness import Bench, Row, Timing, against, one_thread, time_once

IMOGENE_SECONDS = 25
"""Recorded for 10 motifs on 21 Mb."""


def _ingest(bench: Bench, path: object, repeats: int | None = None) -> Timing:
    command = bench.command("scaled", "ingest", "alignment", path)
    return bench.time(command, lambda: bench.new_warehouse("scaled", "--clade", "fly"), repeats)


def _queries(bench: Bench) -> Iterator[Row]:
    genes = [
        f"chr2R{copy}\t{at}\t{at + 3000}\tg{copy}_{at}\t0\t+"
        for copy in ("", *(f"_{n}" for n in range(1, 6)))
        for at in range(0, 21_000_000, 7000)
    ]
    bench.run("scaled", "ingest", "genes", bench.bed("genes", genes))
    yield Row("`top` on that scan, with 18,000 genes", bench.time(bench.command("scaled", "top", "m")))
    query = "SELECT symbol, count(*) FROM crm_genes GROUP BY ALL ORDER BY 2 DESC LIMIT 10"
    yield Row("`sql` grouping all of its `crm_genes`", bench.time(bench.command("scaled", "sql", query)))


def ingest_and_scan(bench: Bench) -> Iterator[Row]:
    yield Row("Ingest the 372 MB MAF, gzipped", _ingest(bench, bench.gzipped_maf()))
    for copies in (1, 6, 10):
        size = f"{21.146708 * copies:.0f} Mb"
        timing = _ingest(bench, bench.maf(copies))
        comparison = (
            against(
                "bx-python iterating, side by side",
                bench.time(peers.iterate_maf(bench.maf(1))).seconds,
                timing,
            )
            if copies == 1
            else ""
        )
        yield Row(
            f"Ingest {size} x 12 species ({bench.maf(copies).stat().st_size / 1e6:,.0f} MB of MAF)",
            timing,
            comparison,
        )
        if copies == 1:
            stored = sum(path.stat().st_size for path in (bench.work / "scaled").rglob("*.parquet"))
            yield Row(
                "Its size in the warehouse",
                None,
                f"{stored / 1e6:.1f} MB; the gzipped MAF has "
                f"{bench.gzipped_maf().stat().st_size / 1e6:.1f} MB",
            )

        bench.run(
            "scaled",
            "ingest",
            "motifs",
            bench.shared / "peers/imogene/blastoderm_felsenstein_10.txt",
            "--name",
            "m",
        )
        arguments = ["scan", "m", "--motifs", 10]
        timing = bench.time_afresh("scaled", *arguments)
        peer = "Imogene, as recorded" + (f", x {copies}" if copies > 1 else "")
        yield (
            row := Row(
                f"Scan {size} for 10 motifs, through to ranked CRMs",
                timing,
                against(peer, IMOGENE_SECONDS * copies, timing),
            )
        )
        if copies > 1:
            yield one_thread(row, bench.time_afresh("scaled", *arguments, threads=1))
        if copies == 6:
            yield Row(
                "Scan it again with another window",
                bench.time(bench.command("scaled", *arguments, "--window", 500, "--force")),
            )
            yield from _queries(bench)


def words(bench: Bench) -> Iterator[Row]:
    """SCRMshaw's recorded 1,405 s are for two methods at a step of 250 bp."""
    bench.arm_warehouse()
    peer = bench.shared / "peers/scrmshaw"
    for method in ("hexmcd", "imm", "auto"):
        learn = ["learn", peer / "crms.fa.gz", "--background", peer / "neg.fa.gz", "--method", method]
        parts = bench.time_afresh("arm", *learn, "--name", "m"), bench.time_afresh("arm", "scan", "m")
        seconds, cpu, megabytes = zip(*map(astuple, parts), strict=True)
        timing = Timing(sum(seconds), sum(cpu), max(megabytes))
        comparison = "" if method == "auto" else against("half of SCRMshaw's recorded run", 1405 / 2, timing)
        yield Row(f"Learn `{method}` and scan 21 Mb every 10 bp", timing, comparison)


def first_run(bench: Bench) -> Iterator[Row]:
    yield Row("`--help`", bench.time(bench.command("none", "--help")))
    demo = bench.command("none", "demo", "--output", bench.work / "demo")
    with tempfile.TemporaryDirectory() as empty:
        yield Row(
            "`demo` on the first run, which compiles the kernels", time_once(demo, {"NUMBA_CACHE_DIR": empty})
        )
    yield Row("`demo` after that", bench.time(demo))
