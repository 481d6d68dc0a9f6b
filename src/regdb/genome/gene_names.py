"""The one way to find genes by ID, symbol or alias."""

import re
from collections.abc import Callable, Iterable, Iterator

from regdb.errors import RegdbError, examples
from regdb.store.snapshot import Snapshot


def _bare(name: str) -> str:
    """An ID without a prefix such as `gene:`, and an Ensembl or RefSeq ID without its version."""
    return re.sub(r"^(gene|FB|FlyBase|MGI(?=:MGI))[:-]|(?<=\d{6})\.\d+$", "", name)


class GeneNames:
    """Exact IDs come first, then symbols, then aliases, and only then the same in any case."""

    def __init__(self, snapshot: Snapshot) -> None:
        genes = snapshot.read("genes").select(["gene_id", "symbol", "aliases"]).to_pydict()
        rows = list(zip(*genes.values(), strict=True))
        self.symbols: dict[str, str] = {gene: symbol for gene, symbol, _ in rows}
        kinds = [
            [(gene, gene) for gene, _, _ in rows],
            [(symbol, gene) for gene, symbol, _ in rows],
            [(alias, gene) for gene, _, aliases in rows for alias in aliases or ()],
        ]
        spellings: list[tuple[Callable[[str], str], int]] = [(str, 0), (_bare, 0), (str, 1), (str, 2)]
        spellings += [(str.casefold, kind) for kind in range(3)]
        self._tiers: list[tuple[Callable[[str], str], dict[str, set[str]]]] = []
        for spell, kind in spellings:
            index: dict[str, set[str]] = {}
            self._tiers.append((spell, index))
            for name, gene in kinds[kind]:
                index.setdefault(spell(name), set()).add(gene)

    def _candidates(self, name: str) -> Iterator[set[str]]:
        return (index.get(spell(name), set()) for spell, index in self._tiers)

    def find(self, name: str) -> list[str]:
        """The IDs of all genes that fit a name equally well."""
        return sorted(next(filter(None, self._candidates(name)), set()))

    def require_any(self) -> None:
        if not self.symbols:
            raise RegdbError("The warehouse has no genes. Add them with `regdb ingest genes`.")

    def require(self, name: str) -> str:
        self.require_any()
        if len(found := self.find(name)) > 1:
            choices = examples(f"{self.symbols[gene]} ({gene})" for gene in found)
            raise RegdbError(f"{name!r} could be several genes: {choices}. Give the ID.")
        if not found:
            raise RegdbError(f"No gene has the ID, symbol or alias {name!r}. The view `genes` lists them.")
        return found[0]

    def match(self, records: Iterable[tuple[str, ...]]) -> dict[tuple[str, ...], list[str]]:
        """Pair a file's genes, each with some names, with ours. Better evidence takes a gene first.

        Case always counts, since a file of the whole genome names `Dl` even if we have only `dl`.
        """
        waiting = {record: [list(self._candidates(name)) for name in record] for record in records}
        matched: dict[tuple[str, ...], list[str]] = {}
        for tier in range(4):
            taken = {gene for genes in matched.values() for gene in genes}
            for record, found in waiting.items():
                genes = next(filter(None, (each[tier] - taken for each in found)), set())
                if record not in matched and (len(genes) == 1 or (genes and tier == 2)):
                    matched[record] = sorted(genes)
        return matched
