"""An in-memory DuckDB over one snapshot."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from regdb.errors import RegdbError
from regdb.store.snapshot import Snapshot
from regdb.store.views import definitions


def _needed(statements: dict[str, str], query: str) -> list[str]:
    """The views that a query names, and those that they name. Making a view costs a few milliseconds."""
    words, needed = set(re.findall(r"\w+", query.lower())), []
    for name in reversed(statements):
        if name.removeprefix("stored.") in words:
            needed.append(statements[name])
            words |= set(re.findall(r"\w+", statements[name]))
    return needed[::-1]


@contextmanager
def connect(
    snapshot: Snapshot, threads: int, query: str | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """Open a connection with the views for one query, or with all. DuckDB's errors become ours."""
    statements = definitions(snapshot.manifest, snapshot.root.absolute())
    with tempfile.TemporaryDirectory(prefix="regdb-") as spill:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "threads": threads,
            "temp_directory": spill,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        }
        with duckdb.connect(config=settings) as connection:
            try:
                connection.execute("SET enable_progress_bar = false; CREATE SCHEMA stored")
                connection.execute(
                    "\n".join(statements.values() if query is None else _needed(statements, query))
                )
            except duckdb.Error as error:
                raise RegdbError(f"A stored file cannot be read. Run `regdb verify`. ({error})") from None
            try:
                yield connection
            except duckdb.Error as error:
                raise RegdbError(f"The query failed. {error}") from None
