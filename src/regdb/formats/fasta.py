"""FASTA, with lines of any length."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from regdb.formats.text import MAX_LINE, TextFile, decode

MAX_RECORD = 1 << 31
MAX_HELD = 1 << 28
"""The bases that a file of regions may hold. A longer chromosome waits in a temporary file until it ends."""
_LETTERS = bytes(range(65, 91)) + bytes(range(97, 123))
_BLANKS = b"\n \t\x0b\x0c"


@dataclass(frozen=True)
class Record:
    """`line` is that of the header, and `name` its first word."""

    header: str
    line: int
    sequence: bytes

    @property
    def name(self) -> str:
        return self.header.split(maxsplit=1)[0]


def _pieces(file: TextFile) -> Iterator[tuple[int, bool, bytes]]:
    """Yield whole header and comment lines, marked True, and the text between them in pieces."""
    line, rest, at_line_start = 1, b"", True
    for chunk in file.chunks():
        data, rest, at = rest + chunk, b"", 0
        comments = b";" in data or b"#" in data
        while at < len(data):
            if at_line_start and data[at] in b">;#":
                end = data.find(b"\n", at) + 1
                if not end:
                    rest = data[at:]
                    break
                yield line, True, data[at:end]
                line += 1
            else:
                end = data.find(b"\n", at) + 1 if comments else data.find(b">", at + 1)
                end = end if end > 0 else len(data)
                yield line, False, data[at:end]
                line += data.count(b"\n", at, end)
                at_line_start = data[end - 1] == ord("\n")
            at = end
        if len(rest) > MAX_LINE:
            raise file.error(line, f"the header is longer than {MAX_LINE >> 20} MB. Is this the right file?")
    if rest:
        yield line, True, rest


def _letters(file: TextFile, line: int, data: bytes, allowed: bytes) -> bytes:
    letters = data.translate(None, _BLANKS)
    if strange := letters.translate(None, allowed):
        line += data.count(b"\n", 0, data.index(strange[:1]))
        hint = " Gaps belong in aligned FASTA only." if strange[:1] in b"-." else ""
        raise file.error(line, f"{decode(strange[:1])!r} cannot be part of a DNA sequence.{hint}")
    return letters


def _taken(held: IO[bytes]) -> bytes:
    held.seek(0)
    data = held.read()
    held.seek(0)
    held.truncate()
    return data


def read_fasta(file: TextFile, *, regions: bool = False) -> Iterator[Record]:
    """Yield each record, with its letters as written. `regions` may have gaps, and MAX_HELD bases in all."""
    file.expect("a FASTA file", "fasta")
    allowed = _LETTERS + (b"-." if regions else b"")
    header, header_line, total = None, 0, 0
    with tempfile.SpooledTemporaryFile(MAX_HELD) as held:
        for line, whole_line, data in _pieces(file):
            if whole_line and data.startswith(b">"):
                if header is not None:
                    yield Record(header, header_line, _taken(held))
                header, header_line = decode(data[1:]).strip(), line
                if not header:
                    raise file.error(line, "the header has no name. Write one after the >.")
            elif not whole_line and (letters := _letters(file, line, data, allowed)):
                if header is None:
                    raise file.error(
                        line, "there is sequence before the first header. Start each with >NAME."
                    )
                total += held.write(letters)
                if held.tell() >= MAX_RECORD:
                    raise file.error(header_line, "the sequence is longer than 2.1 Gb, the limit. Split it.")
                if regions and total > MAX_HELD:
                    raise file.error(line, "the file has over 268 Mb, the limit for regions. Is it a genome?")
        if header is not None:
            yield Record(header, header_line, _taken(held))
        elif regions:
            raise file.error(None, "it holds no sequence.")


def check_dna(file: TextFile, record: Record) -> None:
    """Refuse protein and RNA, which would otherwise be read as mostly unknown bases."""
    sample = record.sequence[:10_000].upper().translate(None, b"-.NX")
    if len(sample) >= 30 and len(sample.translate(None, b"ACGTRYSWKMBDHV")) > len(sample) // 10:
        raise file.error(record.line, f"{record.name} looks like protein or RNA, but DNA is needed.")
