"""UCSC's gene tables: genePred, with or without the column `bin` and the extended ones, and refFlat."""

from regdb.formats.annotation import Annotation
from regdb.formats.bed12 import add_transcript, parse_list
from regdb.formats.delimited import read_cells
from regdb.formats.numbers import parse_coordinate
from regdb.formats.text import TextFile


def _ucsc_bin(start: int, end: int) -> int:
    """The index that UCSC's database puts before a row (Kent et al. 2002, fig. 7)."""
    for first, shift in ((585, 17), (73, 20), (9, 23), (1, 26)):
        if start >> shift == (end - 1) >> shift:
            return first + (start >> shift)
    return 0


def _add_row(annotation: Annotation, line: int, cells: list[str]) -> None:
    lead = cells.pop(0) if cells[2:3] not in (["+"], ["-"], ["."]) else ""
    if len(cells) < 10:
        raise ValueError("the line has too few columns for genePred or refFlat, so the file may be cut off")
    transcript, chrom, strand = cells[:3]
    start, end, coding_start, coding_end, count = map(parse_coordinate, cells[3:8])
    lefts, rights = parse_list(cells[8]), parse_list(cells[9])
    if not count == len(lefts) == len(rights):
        raise ValueError(f"exonCount is {count}, but there are {len(lefts)} starts and {len(rights)} ends")
    if len(cells) > 11 and cells[10].isdigit():  # The extended columns: score and name2.
        gene = cells[11]
    else:
        gene = "" if lead == str(_ucsc_bin(start, end)) else lead
    if not (gene := gene or transcript):
        raise ValueError("the transcript has no name")
    exons = list(zip(lefts, rights, strict=True))
    add_transcript(
        annotation, line, (gene, gene), (chrom, start, end, strand), (coding_start, coding_end), exons
    )
    annotation.genes[gene, chrom].aliases.append(transcript or gene)


def read_genepred(file: TextFile) -> Annotation:
    """Transcripts are grouped by geneName or name2. Where there is neither, each is a gene."""
    annotation = Annotation(file.name)
    for line, cells in read_cells(file):
        if cells[0].startswith("#") or "txStart" in cells:
            continue
        try:
            _add_row(annotation, line, cells)
        except ValueError as error:
            if annotation.genes or sum(cell.isdigit() for cell in cells) > 2:  # Else it is a title.
                raise file.error(line, f"{error}.") from None
    return annotation
