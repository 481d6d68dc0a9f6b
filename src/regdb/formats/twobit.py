"""UCSC's 2bit genomes, read through py2bit."""

from collections.abc import Iterator
from pathlib import Path

import py2bit

from regdb.formats.fasta import Record
from regdb.formats.text import TextFile


def read_twobit(file: TextFile, scratch: Path) -> Iterator[Record]:
    """Yield each chromosome, with its masked blocks in lower case.

    The library needs a plain file that it can seek in, so the bytes are first copied into `scratch`.
    """
    copy = scratch / "genome.2bit"
    with copy.open("wb") as handle:
        handle.writelines(file.raw_chunks())
    try:
        genome = py2bit.open(str(copy), True)
        try:
            for name, length in genome.chroms().items():
                yield Record(name, 0, genome.sequence(name).encode() if length else b"")
        finally:
            genome.close()
    except (RuntimeError, SystemError, UnicodeError):
        raise file.error(None, "this 2bit file is cut off or damaged. Download it again.") from None
    finally:
        copy.unlink()
