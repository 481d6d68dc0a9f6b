"""Tables whose columns are separated by tabs, commas or semicolons."""

import csv
from collections.abc import Iterator

from regdb.formats.text import TextFile


def read_cells(file: TextFile) -> Iterator[tuple[int, list[str]]]:
    """Yield the cells of each line that has any. Spaces separate them only where nothing else does."""
    sample = [line for line in file.head.split(b"\n")[:200] if line.strip() and line[:1] not in b"#!"]
    delimiter = next(
        (mark for mark in "\t;," if 2 * sum(mark.encode() in line for line in sample) > len(sample)), None
    )
    for number, line in file.lines():
        try:
            if '"' in line:
                cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
            else:
                cells = line.split(delimiter)
        except csv.Error as error:
            raise file.error(number, f"the line cannot be split into columns ({error}).") from None
        if any(cells := [cell.strip().replace("\xa0", " ") for cell in cells]):
            yield number, cells
