"""Write intervals for genome browsers: BED, BED12, GFF3, bedGraph, bigWig and bigBed.

Rows have chrom, chrom_start, chrom_end and name, and may have score and strand.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

import polars as pl

from regdb.errors import RegdbError
from regdb.formats.output import UNSAFE_IN_TRACKS

PLACE = ["chrom", "chrom_start", "chrom_end"]
_AUTOSQL = """table regdb
"Intervals with a true score"
(
string chrom; "Chromosome"
uint chromStart; "Start, from 0"
uint chromEnd; "End, excluded"
string name; "Name"
uint score; "Score from 0 to 1000"
char[1] strand; "Strand"
double trueScore; "Score as regdb gives it"
)
"""


def write_lines(rows: pl.DataFrame, handle: IO[bytes]) -> None:
    for part in rows.iter_slices(100_000):
        handle.write(part.write_csv(separator="\t", include_header=False, quote_style="never").encode())


def _sorted(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort(PLACE, maintain_order=True)


def bed_columns(rows: pl.DataFrame) -> pl.DataFrame:
    """BED4, or BED6 with the best score scaled to 1000 and the true one after it. Sorted by bytes."""
    columns = [pl.col(PLACE), pl.col("name").str.replace_all(UNSAFE_IN_TRACKS, "_")]
    if "score" in rows.columns:
        scaled = (1000 * pl.col("score") / pl.col("score").max().clip(1e-9)).round().clip(0, 1000)
        strand = pl.col("strand") if "strand" in rows.columns else pl.lit(".").alias("strand")
        columns += [scaled.cast(pl.Int32).alias("shade"), strand, pl.col("score").round(6)]
    return _sorted(rows).select(columns)


def bed12_columns(rows: pl.DataFrame) -> pl.DataFrame:
    """`blocks` are drawn thick. BED12 needs a block at each end, so a thin one of 1 bp is added there."""
    extras = []
    for start, end, sites in _sorted(rows).select("chrom_start", "chrom_end", "blocks").iter_rows():
        blocks = [(site["start"], site["end"]) for site in sites or ()] or [(start, end)]
        thick = blocks[0][0], blocks[-1][1]
        blocks = [(start, start + 1)] * (thick[0] > start) + blocks + [(end - 1, end)] * (thick[1] < end)
        sizes, starts = zip(*((str(last - first), str(first - start)) for first, last in blocks), strict=True)
        extras.append("\t".join(map(str, [*thick, 0, len(blocks), ",".join(sizes), ",".join(starts)])))
    name = pl.format("{}|{}", "name", "score")
    return bed_columns(rows).with_columns(name=name, score=pl.Series(extras, dtype=pl.String))


def _escaped(value: Any) -> str:
    items = value if isinstance(value, list) else [value]
    return ",".join(quote(str(item), safe=" !\"#$'()*+-./:<>?@[]^_`{|}~") for item in items)


def gff3_lines(rows: pl.DataFrame, kind: str) -> Iterator[str]:
    """`kind` is a term of the Sequence Ontology. Every further column becomes an attribute."""
    yield "##gff-version 3"
    for number, row in enumerate(_sorted(rows).iter_rows(named=True), 1):
        chrom, start, end = (row.pop(column) for column in PLACE)
        score, strand = f"{row.pop('score'):.6f}" if "score" in row else ".", row.pop("strand", ".")
        row = {"ID": f"{kind}_{number}", "Name": row.pop("name"), **row}
        attributes = ";".join(f"{key}={_escaped(value)}" for key, value in row.items() if value is not None)
        chrom = quote(chrom, safe=".:^*$@!+_?-|")
        yield f"{chrom}\tregdb\t{kind}\t{start + 1}\t{end}\t{score}\t{strand}\t.\t{attributes}"


def disjoint_bins(rows: pl.DataFrame, step: int | None) -> pl.DataFrame:
    """Windows that overlap each keep the `step` bases at their centre."""
    rows = _sorted(rows).select(*PLACE, pl.col("score").round(6))
    if step is None:
        return rows
    start = pl.col("chrom_start") + (pl.col("chrom_end") - pl.col("chrom_start") - step).clip(0) // 2
    return rows.with_columns(chrom_start=start, chrom_end=pl.min_horizontal(start + step, "chrom_end"))


def _write_big(
    path: Path, extension: str, rows: pl.DataFrame, lengths: dict[str, int], **options: str
) -> None:
    """pybigtools takes the format from the name."""
    import pybigtools

    if not rows.height:
        raise RegdbError("There is nothing to write, and a bigWig or bigBed file cannot be empty.")
    if unknown := set(rows["chrom"].unique()) - lengths.keys():
        raise RegdbError(
            f"The length of {min(unknown)} is not known, which this format needs. Ingest the genome."
        )
    named = path.with_name(f"{path.name}.{extension}")
    try:
        named.touch()
        pybigtools.open(str(named), "w").write(lengths, rows.iter_rows(buffer_size=1 << 16), **options)
        # It does not report a failed write, but ends a whole file as it begins.
        with named.open("rb") as handle:
            signature = handle.read(4)
            handle.seek(-len(signature), 2)
            if not signature.strip(b"\0") or handle.read() != signature:
                raise OSError("the disk may be full")
        named.replace(path)
    finally:
        named.unlink(missing_ok=True)


def write_bigwig(bins: pl.DataFrame, lengths: dict[str, int], path: Path) -> None:
    _write_big(path, "bw", bins, lengths)


def write_bigbed(rows: pl.DataFrame, lengths: dict[str, int], path: Path) -> None:
    bed = bed_columns(rows if "score" in rows.columns else rows.with_columns(score=0.0))
    bed = bed.select(*PLACE, pl.concat_str(pl.exclude(PLACE), separator="\t"))
    _write_big(path, "bb", bed, lengths, autosql=_AUTOSQL)
