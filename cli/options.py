"""What the commands share: the global settings, and options that several of them take."""

from dataclasses import dataclass
from typing import Annotated

import typer

from regdb import Warehouse

from .console import ConsoleReporter


@dataclass(frozen=True)
class Session:
    warehouse: Warehouse
    reporter: ConsoleReporter
    threads: int | None


def session(context: typer.Context) -> Session:
    found: Session = context.obj
    return found


REGIONS_HELP = "A stored set's name, a BED file, a FASTA file, or a folder of aligned FASTA files."

File = Annotated[
    str, typer.Argument(metavar="FILE", help="The file, plain or compressed, or - for standard input.")
]
Regions = Annotated[str, typer.Argument(metavar="REGIONS", help=REGIONS_HELP)]
Model = Annotated[str, typer.Argument(metavar="MODEL", help="The name of a learned or ingested model.")]
Scan = Annotated[str, typer.Argument(metavar="SCAN", help="The name of a scan.")]
ModelName = Annotated[str, typer.Option("--name", metavar="MODEL", help="The name to store the model under.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what already has this name.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same random choices.")]
Conservation = Annotated[
    bool, typer.Option("--conservation/--no-conservation", help="Use the alignment, where there is one.")
]
ScanThreshold = Annotated[
    float | None,
    typer.Option(metavar="BITS", help="The score that a site must exceed.", show_default="the model's"),
]
MotifCount = Annotated[
    int | None, typer.Option(metavar="N", help="How many of the best motifs to use.", show_default="5")
]
Window = Annotated[int | None, typer.Option(metavar="BP", help="The length of a CRM.", show_default="1000")]
