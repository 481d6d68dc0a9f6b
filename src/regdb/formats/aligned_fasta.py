"""Aligned FASTA: one file for each region, and one gapped record for each species.

The reference's header gives its place, as `>DroMel 2R 1001 1500` or `>dm6 chr2R:1001-1500`, counted
from 1 with both ends included.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from regdb.errors import InputError
from regdb.formats.blocks import count_bases
from regdb.formats.fasta import Record, check_dna, read_fasta
from regdb.formats.text import TextFile

_PLACE = re.compile(r"\S+\s+(\S+?)(?:\s+|:)(\d[\d,]{0,18})(?:\s+|-|\.\.)(\d[\d,]{0,18})(\s.*)?")
_SUFFIXES = re.compile(r"(\.(fa|fas|fasta|fna|mfa|afa|aln|txt))?(\.(gz|bgz|bz2|xz|zst))?$", re.I)


@dataclass(frozen=True)
class AlignedRegion:
    file: str
    records: list[Record]

    @property
    def name(self) -> str:
        return _SUFFIXES.sub("", Path(self.file).name, count=1)

    @property
    def ragged(self) -> bool:
        """Whether the records differ in length, and so are yet to be aligned."""
        return len({len(record.sequence) for record in self.records}) > 1

    def place(self, record: Record) -> tuple[str, int, int] | None:
        """A record's chromosome and half-open interval, if its header gives them."""
        if not (match := _PLACE.fullmatch(record.header)):
            return None
        first, last = (int(number.replace(",", "")) for number in match.group(2, 3))
        if (bases := count_bases(record.sequence)) != last - first + 1 or first < 1:
            problem = (
                f"the header spans {last - first + 1:,} bases from {first:,}, but the sequence has {bases:,}."
            )
            raise InputError(self.file, record.line, f"{problem} Count from 1, and include both ends.")
        return match[1], first - 1, last


def list_folder(folder: Path) -> list[Path]:
    """The files of a folder and of the folders in it, without the hidden ones and a README."""
    files = sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
        and not path.name.lower().startswith(("readme", "md5sum", "thumbs.db", "desktop.ini"))
        and path.suffix != ".fai"
    )
    if not files:
        raise InputError(str(folder), None, "the folder holds no files.")
    return files


def as_alignment(file: TextFile, records: list[Record]) -> AlignedRegion:
    """Records of different lengths pass only if none has a gap. Otherwise the alignment is damaged."""
    gapped = any(count_bases(record.sequence) < len(record.sequence) for record in records)
    for record in records:
        check_dna(file, record)
        if gapped and len(record.sequence) != len(records[0].sequence):
            raise file.error(
                record.line,
                f"{record.name} has {len(record.sequence):,} columns, but {records[0].name} has "
                f"{len(records[0].sequence):,}. Mend the alignment, or remove all gaps to have it made anew.",
            )
    return AlignedRegion(file.name, records)


def read_aligned_fasta(file: TextFile) -> AlignedRegion:
    return as_alignment(file, list(read_fasta(file, regions=True)))
