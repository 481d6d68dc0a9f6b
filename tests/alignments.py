"""Random alignments with the awkward features of real ones."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from helpers import random_dna, reverse_complement

SPECIES = {
    "mel": "dm6",
    "sim": "droSim1",
    "ana": "droAna3",
    "pse": "dp4",
    "per": "droPer1",
    "wil": "droWil1",
    "vir": "droVir3",
}
CONTIG_SIZE = 10_000_000


@dataclass(frozen=True)
class Row:
    species: str
    contig: str
    strand: str
    start: int
    text: str
    total: int = CONTIG_SIZE

    @property
    def size(self):
        return len(self.text) - self.text.count("-")

    def flipped(self):
        strand = "+" if self.strand == "-" else "-"
        return replace(
            self, strand=strand, start=self.total - self.start - self.size, text=reverse_complement(self.text)
        )


def gapped_rows(random, reference, change):
    columns = {name: [] for name in SPECIES}
    deleting = dict.fromkeys(SPECIES, 0)
    for base in reference:
        if random.random() < 0.04:
            owners = random.choice(list(SPECIES)[1:], random.integers(1, 4))
            size = random.choice([1, 2, 5, 19, 21, 70])
            for name, letters in columns.items():
                letters += random_dna(random, size) if name in owners else "-" * size
        for name, chance in zip(SPECIES, random.random(len(SPECIES)), strict=True):
            if name != "mel" and chance < 0.008:
                deleting[name] = random.choice([1, 3, 9, 30, 128, 129], p=[0.35, 0.3, 0.15, 0.1, 0.05, 0.05])
            changed = name != "mel" and chance > 1 - change
            columns[name].append(
                "-" if deleting[name] else "ACGTACGTN"[random.integers(9)] if changed else base
            )
            deleting[name] = max(0, deleting[name] - 1)
    return {name: "".join(letters) for name, letters in columns.items()}


def random_blocks(random, chrom, reference, change=0.1, mean_block=40):
    """Blocks that cover the reference, with species that go missing, skip bases and jump elsewhere."""
    rows = gapped_rows(random, reference, change)
    width = len(rows["mel"])
    cuts = np.unique([0, *random.integers(width, size=width // mean_block), width]).tolist()
    places = dict.fromkeys(SPECIES, ("c1", "+", 1000)) | {"mel": (chrom, "+", 0)}
    blocks = []
    for left, right in pairwise(cuts):
        block = []
        for name in SPECIES:
            contig, strand, start = places[name]
            # Blocks with no reference base have no order but that of the ortholog, so they must not jump.
            if name != "mel" and (not blocks or blocks[-1][0].size) and random.random() < 0.15:
                contig, strand, start = [
                    (f"c{random.integers(3)}", strand, start),
                    (contig, "-" if strand == "+" else "+", start),
                    (contig, strand, start + int(random.choice([1, 7, 20, 21, 500]))),
                    (contig, strand, start - 3),
                ][random.integers(4)]
            row = Row(
                name,
                contig,
                strand,
                start,
                rows[name][left:right],
                len(reference) if name == "mel" else CONTIG_SIZE,
            )
            places[name] = (contig, strand, start + row.size)
            if name == "mel" or (row.size and random.random() > 0.07):
                block.append(row)
        blocks.append(block)
    return blocks


def maf_text(blocks):
    lines = ["##maf version=1"]
    for block in blocks:
        lines += ["", "a score=0"]
        lines += [
            f"s {SPECIES.get(r.species, r.species)}.{r.contig} {r.start} "
            f"{r.size} {r.strand} {r.total} {r.text}"
            for r in block
        ]
    return "\n".join(lines) + "\n"


def scrambled(random, blocks):
    """The same alignment, with blocks and rows in any order and some blocks seen from the other strand."""
    blocks = [[row.flipped() for row in block] if random.random() < 0.3 else block for block in blocks]
    return [
        [blocks[i][j] for j in random.permutation(len(blocks[i]))] for i in random.permutation(len(blocks))
    ]


def emf_text(blocks):
    lines = ["##FORMAT (compara)"]
    for block in blocks:
        for row in block:
            forward = row if row.strand == "+" else row.flipped()
            place = f"{forward.start + 1} {forward.start + row.size} {row.strand}1"
            lines.append(f"SEQ {SPECIES[row.species]} {row.contig} {place} (chr_length={row.total})")
        lines += ["DATA", *map("".join, zip(*(row.text for row in block), strict=True)), "//", ""]
    return "\n".join(lines)


def axt_text(pairs):
    lines = []
    for number, pair in enumerate(pairs):
        places = " ".join(f"{row.contig} {row.start + 1} {row.start + row.size}" for row in pair)
        lines += [f"{number} {places} {pair[1].strand} 100", pair[0].text, pair[1].text, ""]
    return "\n".join(lines)
