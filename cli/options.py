"""What the commands share: the global settings, and options that several of them take."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Annotated, Any

import typer

from regdb import RegdbError, Warehouse

from .console import ConsoleReporter


@dataclass(frozen=True)
class Session:
    """The global options."""

    path: str | None
    threads: int | None
    scheduler: str | None
    reporter: ConsoleReporter

    @property
    def warehouse(self) -> Warehouse:
        return Warehouse(self.path, threads=self.threads, scheduler=self.scheduler, reporter=self.reporter)


def session(context: typer.Context, scheduler: str | None = None) -> Session:
    """`--scheduler` may be given before the command or after it."""
    found: Session = context.obj
    return replace(found, scheduler=scheduler or found.scheduler)


def call(context: typer.Context, method: str) -> Any:
    """Call the API with a command's arguments, which it takes under the same names."""
    arguments = dict(context.params)
    return attrgetter(method)(session(context, arguments.pop("scheduler", None)).warehouse)(**arguments)


def report(context: typer.Context, method: str) -> None:
    """Call a method that stores something, and show its summary."""
    session(context).reporter.notice(call(context, method))


def stored(*kinds: str) -> Callable[[typer.Context, str], list[str]]:
    """For the shell to complete the names of what the warehouse holds."""

    def names(context: typer.Context, incomplete: str) -> list[str]:
        try:
            warehouse = Warehouse(context.find_root().params.get("warehouse"), reporter=ConsoleReporter(True))
            rows = warehouse.status().select("kind", "name").rows()
        except RegdbError:
            return []
        return sorted({name for kind, name in rows if kind in kinds and name.startswith(incomplete)})

    return names


REGIONS_HELP = "A stored set's name, a BED or FASTA file, a folder of aligned FASTA files, or chr2R:101-600."

File = Annotated[
    str, typer.Argument(metavar="FILE", help="The file, plain or compressed, or - for standard input.")
]
Regions = Annotated[str, typer.Argument(metavar="REGIONS", help=REGIONS_HELP)]
Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="The name of a learned or ingested model.", autocompletion=stored("model")
    ),
]
Scan = Annotated[
    str, typer.Argument(metavar="SCAN", help="The name of a scan.", autocompletion=stored("scan"))
]
ModelName = Annotated[str, typer.Option("--name", metavar="MODEL", help="The name to store the model under.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what already has this name.")]
ForceFile = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
Genome = Annotated[
    str | None,
    typer.Option(
        metavar="ASSEMBLY",
        help="For the UCSC browser: its name, such as dm6.",
        show_default="the alignment's",
    ),
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same random choices.")]
Conservation = Annotated[
    bool, typer.Option("--conservation/--no-conservation", help="Use the alignment, where there is one.")
]
ScanThreshold = Annotated[
    float | None,
    typer.Option(metavar="BITS", help="The score that a site must exceed.", show_default="the model's"),
]
PValue = Annotated[
    float | None,
    typer.Option(metavar="P", help="In place of --threshold: the most that a site's exact p-value may be."),
]
Energy = Annotated[
    float | None, typer.Option(metavar="E", help="context: the energy that a site must stay under.")
]
Specificity = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="context: in place of --energy, the share of all words that pass.",
        show_default="0.0001",
    ),
]
MotifCount = Annotated[
    int | None, typer.Option(metavar="N", help="How many of the best motifs to use.", show_default="5")
]
Window = Annotated[
    int | None,
    typer.Option(metavar="BP", help="The length of a CRM.", show_default="1000 for motifs, else 500"),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Share the work among the workers of this Dask scheduler."),
]

Method = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="motifs, auto, hexmcd, imm, hexdiff, hexymf, pac, d2z, fusion or known-motifs. "
        "To rank enhancers, auto is best.",
    ),
]
Background = Annotated[
    str | None,
    typer.Option(
        metavar="REGIONS",
        help="What to learn against.",
        show_default="the stored background for motifs, else a matched one",
    ),
]
Library = Annotated[
    str | None, typer.Option(metavar="REGIONS", help="auto: known enhancers of other tissues.")
]
Width = Annotated[
    int | None, typer.Option(metavar="BP", help="motifs: their width, from 6 to 16.", show_default="10")
]
LearnThreshold = Annotated[
    float | None,
    typer.Option(metavar="BITS", help="motifs: the score that a site must exceed.", show_default="10"),
]
Evolution = Annotated[
    str | None,
    typer.Option(
        metavar="felsenstein|halpern-bruno",
        help="motifs: how sites change along the tree.",
        show_default="felsenstein",
    ),
]
Words = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="hexdiff, hexymf, pac, fusion, d2z: how many of the best words to use.",
        show_default="200; 100 for pac; all for d2z",
    ),
]
Collection = Annotated[
    str | None,
    typer.Option(
        metavar="MODEL",
        help="known-motifs: the motifs to choose from.",
        show_default="the only ingested ones",
    ),
]
