"""What a page is made of, and the templates that lay it out."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import jinja2

_HEADINGS = {
    "p_value": "p",
    "q_value": "q",
    "gene_id": "Gene ID",
    "term_id": "ID",
    "term_name": "Term",
    "symbol": "Gene",
    "crms": "CRMs",
}


@dataclass(frozen=True)
class Link:
    text: str
    url: str


@dataclass(frozen=True)
class Count:
    """A number in a table, shaded by its `share` of the largest."""

    value: int
    share: float


@dataclass(frozen=True)
class Picture:
    """`name` is safe as a file's, and `files` has the picture in each format asked for, always with svg."""

    name: str
    caption: str
    files: dict[str, bytes]

    @property
    def url(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.files["svg"]).decode()


@dataclass(frozen=True)
class Table:
    """Rows by column name. A column with no value at all is not shown."""

    rows: Sequence[Mapping[str, Any]]

    @property
    def columns(self) -> list[str]:
        names = self.rows[0] if self.rows else ()
        return [name for name in names if any(row[name] not in (None, "") for row in self.rows)]

    @property
    def numeric(self) -> set[str]:
        return {
            name for row in self.rows for name, value in row.items() if type(value) in (int, float, Count)
        }


@dataclass(frozen=True)
class Gallery:
    """Pictures side by side, or if `wide` one under the other."""

    pictures: Sequence[Picture]
    wide: bool = False


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Section:
    """An item that is a string is a paragraph."""

    title: str
    items: list[str | Table | Gallery | Command] = field(default_factory=list)

    def pictures(self) -> list[Picture]:
        found: list[Any] = []
        for item in self.items:
            if isinstance(item, Table):
                found += [cell for row in item.rows for cell in row.values()]
            elif isinstance(item, Gallery):
                found += item.pictures
        return [each for each in found if isinstance(each, Picture)]


def heading(column: str) -> str:
    return _HEADINGS.get(column, column[:1].upper() + column[1:].replace("_", " "))


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() or abs(value) >= 1000 else f"{value:.3g}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


@cache
def templates(*packages: str) -> jinja2.Environment:
    """Those of the report, after those of other packages. All that they are given is escaped."""
    loaders = [jinja2.PackageLoader(package) for package in (*packages, "regdb.report")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"heading": heading, "shown": shown, "kind": lambda value: type(value).__name__}
    return environment
