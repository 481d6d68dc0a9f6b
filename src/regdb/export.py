"""Write results to files for other programs. The format follows from the file's extension."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import polars as pl

from regdb.errors import RegdbError, counted
from regdb.formats.meme import meme_lines
from regdb.formats.output import track_name, writing
from regdb.formats.tables import write_bed, write_tsv
from regdb.options import check_range
from regdb.query import run_named
from regdb.runtime import Runtime
from regdb.store.snapshot import Snapshot, open_snapshot
from regdb.summary import Summary


@dataclass(frozen=True)
class _Request:
    snapshot: Snapshot
    what: str
    name: str
    limit: int | None
    runtime: Runtime

    def rows(self) -> pl.DataFrame:
        parameters = {"name": self.name, "limit": self.limit}
        return pl.DataFrame(run_named(self.snapshot, f"export_{self.what}", parameters, self.runtime))


def _tsv(request: _Request, handle: IO[bytes]) -> int:
    rows = request.rows()
    write_tsv(rows, handle, for_spreadsheets=True)
    return rows.height


def _bed(request: _Request, handle: IO[bytes]) -> int:
    rows, prefix = request.rows(), track_name(request.name)
    if request.what == "crms":
        rows = rows.with_columns(name=pl.lit(f"{prefix}_") + pl.col("rank").cast(pl.String))
    elif request.what == "sites":
        rows = rows.with_columns(name=pl.lit(f"{prefix}_motif") + pl.col("motif").cast(pl.String))
    elif request.what == "scores":
        rows = rows.with_columns(name=pl.lit(prefix))
    elif rows["chrom"].null_count():
        raise RegdbError(
            f"The set {request.name} has sequences without coordinates, which BED cannot hold. "
            "Export it as .tsv."
        )
    write_bed(rows, handle)
    return rows.height


def _meme(request: _Request, handle: IO[bytes]) -> int:
    from regdb.models.motifs.model import MotifModel
    from regdb.models.registry import load_model

    if not isinstance(model := load_model(request.snapshot, request.name), MotifModel):
        raise RegdbError(f"The model {request.name} has no motifs.")
    motifs = [
        replace(motif, name=track_name(motif.name or f"{request.name}_{rank}"))
        for rank, motif in enumerate(model.motifs[: request.limit], 1)
    ]
    handle.writelines(f"{line}\n".encode() for line in meme_lines(motifs, model.background))
    return len(motifs)


def _model(request: _Request, handle: IO[bytes]) -> int:
    from regdb.transfer import write_model

    write_model(request.snapshot, request.name, handle)
    return 1


@dataclass(frozen=True)
class _Kind:
    entry: str
    noun: str
    writers: dict[str, Callable[[_Request, IO[bytes]], int]]


KINDS = {
    "crms": _Kind("scan", "CRM", {"bed": _bed, "tsv": _tsv}),
    "sites": _Kind("scan", "site", {"bed": _bed, "tsv": _tsv}),
    "scores": _Kind("scan", "window", {"bed": _bed, "tsv": _tsv}),
    "model": _Kind("model", "model", {"json": _model}),
    "regions": _Kind("regions", "region", {"bed": _bed, "tsv": _tsv}),
    "motifs": _Kind("model", "motif", {"meme": _meme, "tsv": _tsv}),
}


def export(
    root: Path, what: str, name: str, output: Path, limit: int | None, force: bool, runtime: Runtime
) -> Summary:
    if what not in KINDS:
        raise RegdbError(f"{what!r} cannot be exported. Choose from {', '.join(KINDS)}.")
    kind, extension = KINDS[what], Path(output.name.lower().removesuffix(".gz")).suffix[1:]
    extension = "json" if what == "model" else extension  # A model has one format, under any name.
    if extension not in kind.writers:
        choices = ", ".join(f".{known}" for known in kind.writers)
        raise RegdbError(
            f"The format of {output} is not known from its extension. For {what}, use one of: {choices}."
        )
    if output.exists() and not force:
        raise RegdbError(f"{output} already exists. Choose another name, or replace it with --force.")
    check_range("limit", limit, 1, 2**62)
    with open_snapshot(root) as snapshot:
        tables = {file.table for file in snapshot.require(kind.entry, name).files}
        if (what, "window_scores" in tables) in (("sites", True), ("scores", False)) or (
            what == "motifs" and "motifs" not in tables
        ):
            raise RegdbError(f"The {kind.entry} {name} has no {what}: those belong to another method.")
        with writing(output) as handle:
            count = kind.writers[extension](_Request(snapshot, what, name, limit, runtime), handle)
    return Summary(f"Wrote {counted(count, kind.noun)} to {output}.", {what: count})
