"""Write a file whole or not at all, and keep users' text from being read as anything else."""

import gzip
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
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
    partial = path.parent / f".{secrets.token_hex(6)}.partial"
    try:
        yield partial
        os.replace(partial, path)
    except OSError as error:
        raise RegdbError(f"{path} cannot be written ({error.strerror or error}).") from None
    finally:
        if os.path.isdir(partial):
            shutil.rmtree(partial)
        elif os.path.lexists(partial):
            partial.unlink()


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """Like `replacing`, for a folder."""
    path = path.resolve()
    with replacing(path) as partial:
        partial.mkdir()
        yield partial
        if path.exists():
            shutil.rmtree(path.rename(partial.with_suffix(".old")))


@contextmanager
def opened(path: Path, compressed: bool = False) -> Iterator[IO[bytes]]:
    with path.open("wb") as handle:
        if compressed:
            with gzip.GzipFile("", "wb", 6, handle, mtime=0) as packer:
                yield cast(IO[bytes], packer)
        else:
            yield handle


def write_text(path: Path, lines: Iterable[str], compressed: bool = False) -> None:
    with opened(path, compressed) as handle:
        handle.writelines(f"{line}\n".encode() for line in lines)
