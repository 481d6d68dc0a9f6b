"""Write tables as TSV or BED."""

from typing import IO

import polars as pl

from regdb.formats.output import FORMULA, UNSAFE_IN_TRACKS


def as_cells(rows: pl.DataFrame) -> pl.DataFrame:
    """Turn columns that a text table cannot hold, such as lists, into text."""
    columns = []
    for column in rows.iter_columns():
        if (
            isinstance(column.dtype, pl.List)
            and not column.dtype.inner.is_nested()
            and column.dtype.inner != pl.Binary
        ):
            column = column.cast(pl.List(pl.String)).list.join(",")
        elif column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
            column = pl.Series(
                column.name, [None if value is None else str(value) for value in column.to_list()], pl.String
            )
        columns.append(column)
    return pl.DataFrame(columns)


def write_tsv(rows: pl.DataFrame, handle: IO[bytes], *, for_spreadsheets: bool = False) -> None:
    """Write a header and rows.

    For spreadsheets, text that would run as a formula gets an apostrophe first.
    """
    rows = as_cells(rows).with_columns(pl.col(pl.String).replace("", None))
    if for_spreadsheets:
        rows = rows.with_columns(pl.col(pl.String).str.replace(FORMULA, "'$0"))
    for first in range(0, max(rows.height, 1), 100_000):
        handle.write(rows.slice(first, 100_000).write_csv(separator="\t", include_header=first == 0).encode())


def write_bed(rows: pl.DataFrame, handle: IO[bytes]) -> None:
    """Write BED6 sorted by bytes, from the columns chrom, chrom_start, chrom_end and name.

    A `score` is scaled so that the best is 1000, and kept as it is in a seventh column.
    """
    columns = [
        pl.col("chrom", "chrom_start", "chrom_end"),
        pl.col("name").str.replace_all(UNSAFE_IN_TRACKS, "_"),
    ]
    if "score" in rows.columns:
        scaled = (
            (1000 * pl.col("score") / pl.col("score").max().clip(1e-9)).round().clip(0, 1000).cast(pl.Int32)
        )
        strand = pl.col("strand") if "strand" in rows.columns else pl.lit(".").alias("strand")
        columns += [scaled.alias("shade"), strand, pl.col("score").round(6)]
    rows = rows.select(columns).sort("chrom", "chrom_start", "chrom_end", "name")
    for part in rows.iter_slices(100_000):
        handle.write(part.write_csv(separator="\t", include_header=False, quote_style="never").encode())
