"""Lists of genes: one on each line, many on a line, or a column of a table."""

import re
from collections.abc import Callable

from regdb.formats.delimited import read_cells
from regdb.formats.text import TextFile

_HEADING = re.compile(r"(?i)(genes?|symbols?|names?|ids?|gene.?(id|symbol|name|list)s?)")


def read_gene_list(file: TextFile, is_gene: Callable[[str], bool]) -> list[str]:
    """Of a table, read the first column with the most genes, and add that to the file's notes."""
    file.expect("a list of genes", "text", "bed")
    rows = [cells for _, cells in read_cells(file) if not cells[0].startswith("#")]
    columns = [
        [cells[at] for cells in rows if cells[at:] and cells[at]]
        for at in range(max(map(len, rows), default=0))
    ]
    hits = [sum(map(is_gene, column)) for column in columns]
    if len(rows) > 1 and any(2 * count < len(column) for count, column in zip(hits, columns, strict=True)):
        best = hits.index(max(hits))
        names = columns[best]
        if len(columns) > 1:
            file.notes.append(f"Read the genes from column {best + 1} of {file.name}.")
    else:
        names = [cell for cells in rows for cell in cells if cell]
    names = [
        word
        for name in names
        for word in ([name] if is_gene(name) else re.split(r"\s*[,;]\s*", name))
        if word
    ]
    return [name for name in names if is_gene(name) or not _HEADING.fullmatch(name)]
