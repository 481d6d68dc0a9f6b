"""MEME's minimal motif format."""

from collections.abc import Iterator, Sequence

from regdb.arrays import Array
from regdb.bases import ALPHABET
from regdb.formats.motif import Motif


def meme_lines(motifs: Sequence[Motif], background: Array) -> Iterator[str]:
    """Write motifs whose names hold no white space."""
    yield from ("MEME version 4", "", f"ALPHABET= {ALPHABET}", "", "strands: + -", "")
    yield "Background letter frequencies"
    yield " ".join(f"{base} {frequency:.6f}" for base, frequency in zip(ALPHABET, background, strict=True))
    for motif in motifs:
        yield ""
        yield f"MOTIF {motif.name} {motif.consensus}"
        yield f"letter-probability matrix: alength= 4 w= {motif.width} nsites= {motif.train_sites or 20} E= 0"
        for column in motif.frequencies / motif.frequencies.sum(axis=1, keepdims=True):
            yield " " + " ".join(f"{frequency:.6f}" for frequency in column)
