"""Write a file whole or not at all, and keep users' text from being read as anything else."""

import gzip
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from regdb.errors import RegdbError

FORMULA = r"^[=@]|^[-+].*[^\d.]"
"""The start of a cell that a spreadsheet would run."""
UNSAFE_IN_TRACKS = r'[\s\x00-\x1f\x7f"]'


def track_name(text: str) -> str:
    """Make a name safe for one column of a BED or GFF line, or for a MEME header."""
    return re.sub(UNSAFE_IN_TRACKS, "_", text) or "_"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if no error occurs."""
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        yield partial
        os.replace(partial, path)
    except OSError as error:
        raise RegdbError(f"{path} cannot be written ({error.strerror or error}).") from None
    finally:
        if os.path.lexists(partial):
            partial.unlink()


@contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file through `replacing`, compressed if its name ends in .gz."""
    with replacing(path) as partial, partial.open("wb") as handle:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, handle, mtime=0) as compressed:
                yield cast(IO[bytes], compressed)
        else:
            yield handle
