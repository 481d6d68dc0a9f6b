"""Which genes have which terms: GAF 2.0 to 2.2, or any table."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, islice

from regdb.errors import examples
from regdb.formats.delimited import read_cells
from regdb.formats.text import TextFile

_ASPECTS = {"P": "biological_process", "F": "molecular_function", "C": "cellular_component"}
_HEADINGS = {
    "gene": (r".*gene.?id.*|.*fbgn.?(id|#)?", r"gene|.*symbol.*|gene.?name"),
    "term": (r"(.*term|go).?(id|accession)", r"(.*[ _])?terms?|go|term.?name|phenotype|anatomy|tissue"),
    "term-name": (r".*term.?name",),
}


@dataclass
class GeneTerms:
    """`pairs` holds a gene's names, best first, and a term. `labels` has terms' names and namespaces."""

    pairs: set[tuple[tuple[str, ...], str]] = field(default_factory=set)
    labels: dict[str, tuple[str, str]] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    columns: tuple[str, ...] = ()


def read_gaf(file: TextFile, accepts: Callable[[str], bool]) -> GeneTerms:
    """`accepts` says whether an evidence code counts."""
    found = GeneTerms()
    for number, line in file.lines():
        if line.lstrip('" ').startswith("!"):
            continue
        cells = [cell.strip('" ') for cell in line.split("\t", 14)]
        if len(cells) < 14:
            raise file.error(
                number, f"the line has {len(cells)} columns, but GAF has 15 to 17. Is it cut off?"
            )
        if not cells[1] or not re.fullmatch(r"\w+:\w+", cells[4]):
            raise file.error(number, "column 2 needs a gene's ID, and column 5 a term such as GO:0007389.")
        if "NOT" in re.split(r"[|,\s]", cells[3].upper()):
            found.skipped["with the qualifier NOT"] += 1
        elif not accepts(cells[6].upper()):
            found.skipped["by their evidence code"] += 1
        else:
            found.pairs.add(((cells[1], cells[2]), cells[4]))
            found.labels[cells[4]] = cells[4], _ASPECTS.get(cells[8], "")
    return found


def _column(file: TextFile, role: str, wanted: str | None, heading: list[str]) -> int | None:
    """Find a column by its name or its number from 1, or else by a telling heading."""
    words = [cell.lstrip("# ").lower() for cell in heading]
    if wanted is None:
        matches = (
            i for pattern in _HEADINGS[role] for i, word in enumerate(words) if re.fullmatch(pattern, word)
        )
        return next(matches, None)
    if wanted.lower() in words:
        return words.index(wanted.lower())
    if wanted.isdecimal() and 1 <= int(wanted) <= len(words):
        return int(wanted) - 1
    raise file.error(None, f"--{role}-column {wanted} is none of its columns: {examples(heading, 12)}.")


def read_term_table(file: TextFile, gene: str | None, term: str | None, name: str | None) -> GeneTerms:
    """The first row is a heading if it names a column. Two columns without one are gene and term."""
    rows = read_cells(file)
    start = list(islice(rows, 50))
    widest = max((sum(map(bool, cells)) for _, cells in start if cells[0][:1] != "#"), default=0)
    if widest < 2:
        raise file.error(None, "it needs a column of genes and a column of terms.")
    full = [at for at, (_, cells) in enumerate(start) if sum(map(bool, cells)) >= max(2, widest - 1)]
    first = next(at for at in full if start[at][1][0][:1] != "#")
    if first - 1 in full and any(
        _column(file, role, None, start[first - 1][1]) is not None for role in _HEADINGS
    ):
        first -= 1
    heading, wanted = start[first][1], dict(zip(_HEADINGS, (gene, term, name), strict=True))
    genes, terms, names = (_column(file, role, each, heading) for role, each in wanted.items())
    headed = any(each and not each.isdecimal() for each in wanted.values()) or any(
        _column(file, role, None, heading) is not None for role in _HEADINGS
    )
    if widest == 2:
        genes = int(terms == 0) if genes is None else genes
        terms = 1 - genes if terms is None else terms
    if genes is None or terms is None or genes == terms:
        problem = f"say which of its columns ({examples(heading, 12)}) to read, "
        problem += "with --gene-column and --term-column."
        raise file.error(start[first][0], problem)

    found = GeneTerms(columns=tuple(heading[i] if headed else f"number {i + 1}" for i in (genes, terms)))
    for number, cells in chain(start[first + headed :], rows):
        if cells[0].startswith("#"):
            continue
        if len(cells) > len(heading) and any(cells[len(heading) :]):
            raise file.error(number, f"the line has {len(cells)} columns, but the first has {len(heading)}.")
        cells += [""] * (len(heading) - len(cells))
        if not cells[genes] or not cells[terms]:
            found.skipped["without a gene or a term"] += 1
            continue
        found.pairs.add(((cells[genes],), cells[terms]))
        found.labels[cells[terms]] = (cells[terms] if names is None else cells[names] or cells[terms]), ""
    return found
