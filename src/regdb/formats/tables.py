"""Write tables as TSV."""

from typing import IO

import polars as pl

from regdb.formats.output import FORMULA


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
