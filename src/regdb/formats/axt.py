"""UCSC's pairwise axt alignments. The format does not name its two species."""

import re
from collections.abc import Iterator

from regdb.errors import InputError
from regdb.formats.blocks import Blocks, Row, block_texts, count_bases, join_blocks
from regdb.formats.text import TextFile, decode

_PLACE = rb"\s+(\S+)\s+(\d{1,12})\s+(\d{1,12})"
_HEADER = re.compile(rb"\d+" + _PLACE + _PLACE + rb"\s+([-+])(\s+\S+)?")


def _last_header(data: bytes) -> int:
    at = len(data)
    while (at := data.rfind(b"\n", 0, at)) >= 0:
        if data[at + 1 : at + 2].isdigit():
            return at + 1
    return 0


def split_axt(file: TextFile) -> Iterator[bytearray]:
    return block_texts(file, _last_header)


def _row(species: str, place: tuple[bytes, ...], reverse: bool, line: int, letters: bytes) -> Row:
    first, last = int(place[1]), int(place[2])
    if not re.fullmatch(rb"[-A-Za-z]+", letters):
        raise InputError(
            "", line + 1, "the aligned bases hold a character that is neither a letter nor a gap."
        )
    if (bases := count_bases(letters)) != last - first + 1 or first < 1:
        problem = f"the header spans {first:,} to {last:,}, but this row has {bases:,} bases."
        raise InputError("", line + 1, f"{problem} The file is damaged or cut off.")
    return Row(f"{species}.{decode(place[0])}", first - 1, letters, line, reverse)


def parse_axt(species: tuple[str, str], piece: bytearray) -> Blocks:
    """Parse one piece. An error has no file name, and counts lines from the start of the piece."""
    stripped = enumerate(line.strip() for line in bytes(piece).split(b"\n"))
    lines = [(number, line) for number, line in stripped if line and not line.startswith(b"#")]
    blocks = []
    for at in range(0, len(lines), 3):
        (number, header), *rows = lines[at : at + 3]
        if not (match := _HEADER.fullmatch(header)):
            fields = "its number, the chromosome, start and end in each species, the strand and a score"
            raise InputError("", number + 1, f"a block should start here, with {fields}.")
        if len(rows) < 2 or len(rows[0][1]) != len(rows[1][1]):
            problem = "this block needs two rows of one length. The file is damaged or cut off."
            raise InputError("", number + 1, problem)
        blocks.append(
            [
                _row(species[0], match.group(1, 2, 3), False, *rows[0]),
                _row(species[1], match.group(4, 5, 6), match[7] == b"-", *rows[1]),
            ]
        )
    return join_blocks(blocks, piece.count(b"\n"))
