"""GFF3 and GTF, which share their first eight columns."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote

from regdb.formats.annotation import Annotation, Gene, parse_strand
from regdb.formats.numbers import parse_coordinate
from regdb.formats.text import TextFile

_CODING = {"CDS", "stop_codon", "start_codon"}
_PARTS = _CODING | {
    "exon",
    "UTR",
    "5UTR",
    "3UTR",
    "five_prime_UTR",
    "three_prime_UTR",
    "five_prime_utr",
    "three_prime_utr",
}
_GENE = re.compile(r"(.*_)?(pseudo)?gene")
_TRANSCRIPT = re.compile(r".*(RNA|transcript|gene_segment)|pseudogene")
_GFF3_ATTRIBUTE = re.compile(r'\s*([^=;]+?)\s*=\s*("[^"]*"(?=\s*(?:;|$))|[^;]*)')
_GTF_ATTRIBUTE = re.compile(r'([^\s;"]+)\s+("[^"]*"|[^\s;"]+)|(#.*)')


class _Feature(NamedTuple):
    line: int
    chrom: str
    kind: str
    start: int
    end: int
    strand: str
    attributes: str


def _features(file: TextFile) -> Iterator[_Feature]:
    """Yield the genes, the transcripts and their parts. Other features are passed over."""
    wanted: dict[str, bool] = {}
    for number, line in file.lines():
        if line.startswith(("##FASTA", ">")):
            return
        if line.lstrip().startswith(("#", "track ", "browser ")):
            continue
        fields = line.strip().split("\t")
        if len(fields) < 8:
            fields = line.split(maxsplit=8)
        if len(fields) < 8:
            raise file.error(number, f"the line has {len(fields)} columns, but GFF3 and GTF have 9.")
        kind = fields[2].strip()
        if kind not in wanted:
            wanted[kind] = kind in _PARTS or bool(_GENE.fullmatch(kind) or _TRANSCRIPT.fullmatch(kind))
        if not wanted[kind]:
            continue
        try:
            first, last = parse_coordinate(fields[3].strip()), parse_coordinate(fields[4].strip())
            if not 1 <= first <= last:
                raise ValueError(f"{first} to {last} is no interval: count from 1, with the start first")
            strand = parse_strand(fields[6].strip())
        except ValueError as error:
            raise file.error(number, f"{error}.") from None
        attributes = fields[8].strip() if len(fields) > 8 else ""
        if attributes.startswith('"') and attributes.endswith('"'):  # As a spreadsheet quotes a cell.
            attributes = attributes[1:-1].replace('""', '"')
        yield _Feature(number, unquote(fields[0].strip()), kind, first - 1, last, strand, attributes)


def _gff3_attributes(text: str) -> dict[str, list[str]]:
    attributes: dict[str, list[str]] = {}
    for key, value in _GFF3_ATTRIBUTE.findall(re.sub(r"\s+#\s[^;=]*$", "", text) if "#" in text else text):
        items = [value[1:-1]] if value.startswith('"') and value.endswith('"') else value.split(",")
        attributes.setdefault(key, []).extend(unquote(item.strip()) for item in items if item.strip())
    return attributes


def _first(attributes: dict[str, list[str]], *keys: str) -> str:
    return next((attributes[key][0] for key in keys if attributes.get(key)), "")


class _Hierarchy:
    """Features by ID. Parents may come after their children, so genes are put together at the end."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.annotation = Annotation(file.name)
        self.genes: dict[tuple[str, str], tuple[Gene, _Feature]] = {}
        self.transcripts: list[tuple[_Feature, str, list[str], str]] = []
        self.parts: dict[tuple[str, str], tuple[_Feature, str, str]] = {}

    def add_gene(self, feature: _Feature, key: str, gene_id: str, symbol: str) -> Gene:
        gene = self.annotation.gene(feature.line, gene_id, symbol, feature.chrom, feature.start, feature.end)
        self.genes.setdefault((key, feature.chrom), (gene, feature))
        return gene

    def add_part(self, feature: _Feature, parents: list[str], gene: str = "", symbol: str = "") -> None:
        """Note an exon or the like. Its parents' extent is kept, in case they have no line of their own."""
        if feature.kind in _CODING:
            self.annotation.coding.add(feature.line, feature.chrom, feature.start, feature.end)
        self.annotation.exons.add(feature.line, feature.chrom, feature.start, feature.end)
        for parent in parents:
            so_far, _, earlier = self.parts.get((parent, feature.chrom), (feature, "", ""))
            extent = so_far._replace(start=min(so_far.start, feature.start), end=max(so_far.end, feature.end))
            self.parts[parent, feature.chrom] = (extent, gene or parent, earlier or symbol)

    def add_gff3(self, feature: _Feature) -> None:
        attributes = _gff3_attributes(feature.attributes)
        key, parents = _first(attributes, "ID"), attributes.get("Parent", [])
        symbol = _first(attributes, "Name", "gene_name", "gene", "gene_symbol", "symbol")
        if feature.kind in _PARTS:
            self.add_part(
                feature,
                parents or ([key] if key and feature.kind == "CDS" else []),
                symbol="" if parents else symbol,
            )
        elif _GENE.fullmatch(feature.kind) and not parents:
            if not (gene_id := _first(attributes, "gene_id") or key or symbol):
                raise self.file.error(feature.line, "the gene has neither an ID nor a Name. Give it one.")
            gene = self.add_gene(feature, key or gene_id, gene_id, symbol)
            gene.aliases += [
                name for role in ("Alias", "gene_synonym", "locus_tag") for name in attributes.get(role, [])
            ]
        elif parents or ((key or symbol) and "Derives_from" not in attributes):
            parents = parents or [_first(attributes, "geneID", "gene_id") or key or symbol]
            symbol = _first(attributes, "gene_name", "gene") or (symbol if parents == [key] else "")
            self.transcripts.append((feature, key, parents, symbol))

    def add_gtf(self, feature: _Feature) -> None:
        attributes: dict[str, list[str]] = {}
        for key, value, _ in _GTF_ATTRIBUTE.findall(feature.attributes):
            if value := value.strip('"'):
                attributes.setdefault(key, []).append(value)
        transcript, symbol = (
            _first(attributes, "transcript_id"),
            _first(attributes, "gene_name", "gene_symbol", "gene"),
        )
        if not (gene_id := _first(attributes, "gene_id") or symbol or transcript):
            raise self.file.error(feature.line, "the line has no gene_id, which GTF requires.")
        key = f"{gene_id}\t{transcript}\t{feature.strand}"
        if feature.kind in _PARTS:
            self.add_part(feature, [key], gene_id, symbol)
        elif _GENE.fullmatch(feature.kind) and not (transcript and _TRANSCRIPT.fullmatch(feature.kind)):
            self.add_gene(feature, gene_id, gene_id, symbol).aliases += attributes.get("gene_synonym", [])
        else:
            self.transcripts.append((feature, key, [gene_id], symbol))

    def finish(self) -> Annotation:
        listed = {(key, feature.chrom) for feature, key, _, _ in self.transcripts}
        for place, (extent, gene_key, symbol) in self.parts.items():
            if place not in listed and place not in self.genes:
                self.transcripts.append((extent, "", [gene_key], symbol))
        for feature, key, parents, symbol in self.transcripts:
            for parent in parents:
                if (parent, feature.chrom) in self.genes:
                    parent = self.genes[parent, feature.chrom][0].gene_id
                elif parent != key and (parent, feature.chrom) in listed:
                    continue  # A product of a transcript, such as a mature miRNA.
                gene = self.annotation.gene(
                    feature.line, parent, symbol, feature.chrom, feature.start, feature.end
                )
                gene.transcripts.append((feature.start, feature.end, feature.strand))
        for gene, feature in self.genes.values():
            gene.transcripts = gene.transcripts or [(feature.start, feature.end, feature.strand)]
        return self.annotation


def read_gff(file: TextFile) -> Annotation:
    """Read either dialect. A transcript without a gene is its own gene, and the reverse."""
    hierarchy = _Hierarchy(file)
    for feature in _features(file):
        if re.match(r"[^\s=;]+\s+[^\s=]", feature.attributes):
            hierarchy.add_gtf(feature)
        else:
            hierarchy.add_gff3(feature)
    return hierarchy.finish()
