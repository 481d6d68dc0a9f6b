"""Alignment blocks as every alignment format hands them on."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from regdb.arrays import Array
from regdb.bases import SLACK
from regdb.kernels.maf import ROW

UNKNOWN_TOTAL = 0


@dataclass(frozen=True)
class Blocks:
    """rows: kernels.maf.ROW[n], whose letters are in `text` (uint8, then SLACK spare bytes).

    A row's `name` indexes `names`, each of the form species.contig. Its `total` is the length of the
    contig, or UNKNOWN_TOTAL. Lines are counted from 0, and `lines` of them were read.
    """

    text: Array
    rows: Array
    names: list[str]
    lines: int


@dataclass(frozen=True)
class Row:
    """One sequence of a block. On the reverse strand, `start` counts from the contig's end, as in MAF."""

    name: str
    start: int
    letters: bytes
    line: int
    reverse: bool = False
    total: int = UNKNOWN_TOTAL


def count_bases(letters: bytes) -> int:
    return len(letters) - letters.count(b"-") - letters.count(b".")


def join_blocks(blocks: Iterable[list[Row]], lines: int) -> Blocks:
    """Lay out blocks that were parsed in Python."""
    names: dict[str, int] = {}
    fields, texts, at = [], [], 0
    for number, block in enumerate(blocks):
        for row in block:
            name, columns = names.setdefault(row.name, len(names)), len(row.letters)
            fields.append(
                (
                    row.line,
                    number,
                    name,
                    row.start,
                    count_bases(row.letters),
                    row.reverse,
                    row.total,
                    at,
                    columns,
                )
            )
            texts.append(row.letters)
            at += columns
    text = np.frombuffer(bytearray().join([*texts, bytes(SLACK)]), np.uint8)
    return Blocks(text, np.array(fields, ROW), list(names), lines)
