"""Read and write the warehouse's Parquet files."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from regdb.errors import RegdbError
from regdb.store.manifest import DataFile, file_checksum
from regdb.store.schemas import arrow_schema

ROW_GROUP_SIZE = 1 << 18
_INCOMPRESSIBLE = ("high", "low")


def _options(schema: pa.Schema) -> dict[str, Any]:
    if schema.names == arrow_schema("window_scores").names:
        encodings = {
            "chrom_start": "DELTA_BINARY_PACKED",
            "chrom_end": "DELTA_BINARY_PACKED",
            "score": "BYTE_STREAM_SPLIT",
        }
        return {"compression": "zstd", "use_dictionary": ["scan", "chrom"], "column_encoding": encodings}
    if "tile" not in schema.names:
        return {"compression": "zstd"}
    paths = [column.name + (".list.element" if pa.types.is_list(column.type) else "") for column in schema]
    return {
        "compression": {path: "none" if path in _INCOMPRESSIBLE else "zstd" for path in paths},
        "use_dictionary": ["species", "contigs.list.element"],
        "column_encoding": {
            path: "DELTA_BINARY_PACKED" for path in paths if "span_" in path or "contig_" in path
        },
        "write_statistics": ["tile"],
    }


class TableWriter:
    """Streams one table into a staging folder, under a name that its content decides."""

    def __init__(self, folder: Path, table: str) -> None:
        self.folder, self.table = folder, table
        self._path = folder / f"{secrets.token_hex(8)}.partial"
        self._writer: pq.ParquetWriter | None = None
        self._rows = 0
        self._tiles: list[int] = []

    def write(self, data: pa.Table, tile: int | None = None) -> None:
        """Append rows. Those of a tile make one row group."""
        if not data.num_rows:
            return
        if self._writer is None:
            schema = arrow_schema(self.table)
            self._writer = pq.ParquetWriter(
                pa.OSFile(str(self._path), "wb"),
                schema,
                write_page_checksum=True,
                store_schema=False,
                **_options(schema),
            )
        self._writer.write_table(data, ROW_GROUP_SIZE)
        self._rows += data.num_rows
        if tile is not None:
            self._tiles.append(tile)

    def finish(self) -> list[DataFile]:
        """Close and sync the file. A table without rows has none."""
        if self._writer is None:
            return []
        self._writer.close()
        self._writer.where.close()
        with self._path.open("rb+") as handle:
            os.fsync(handle.fileno())
        checksum, size = file_checksum(self._path), self._path.stat().st_size
        name = f"{self.table}-{checksum[:24]}.parquet"
        self._path.rename(self.folder / name)
        return [DataFile(self.table, f"data/{name}", checksum, size, self._rows, self._tiles)]


def write_table(folder: Path, table: str, data: pa.Table) -> list[DataFile]:
    writer = TableWriter(folder, table)
    writer.write(data)
    return writer.finish()


@contextmanager
def open_file(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pa.memory_map(str(path)) as source:
            yield pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
    except (OSError, pa.ArrowInvalid) as error:
        reason = "is missing" if isinstance(error, FileNotFoundError) else "cannot be read"
        raise RegdbError(f"{path} {reason}. Run `regdb verify` to learn what to rebuild.") from None


def read_files(root: Path, table: str, files: Iterable[DataFile]) -> pa.Table:
    schema = arrow_schema(table)
    parts = []
    for file in files:
        with open_file(root / file.path) as source:
            parts.append(source.read(use_threads=False))
    return pa.concat_tables(parts) if parts else schema.empty_table()
