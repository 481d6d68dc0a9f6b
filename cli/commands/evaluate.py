"""Measure a method on enhancers that it has not seen."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from regdb import RegdbError

from ..console import show
from ..options import (
    Background,
    Collection,
    Conservation,
    Evolution,
    Force,
    LearnThreshold,
    Library,
    Method,
    MotifCount,
    Regions,
    Scan,
    ScanThreshold,
    Seed,
    Width,
    Window,
    Words,
    call,
    session,
)


class _CrossValidatingByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(
            ctx, args if not args or args[0] in (*self.commands, "-h", "--help") else ["cv", *args]
        )


app = typer.Typer(
    cls=_CrossValidatingByDefault,
    no_args_is_help=True,
    help="Measure a method on enhancers that it has not seen.\n\n`regdb evaluate "
    "REGIONS` is short for `regdb evaluate cv REGIONS`.",
)

Name = Annotated[
    str | None,
    typer.Option(
        "--name",
        metavar="NAME",
        help="The name to store the results under.",
        show_default="the protocol and a number",
    ),
]
Against = Annotated[
    str, typer.Option(metavar="matched|flanks|REGIONS", help="What held-out enhancers are compared with.")
]
Folds = Annotated[int, typer.Option(metavar="K", help="How many folds to deal the loci into.")]
Repeats = Annotated[int, typer.Option(metavar="N", help="How many times to deal them.")]


def _options(context: typer.Context, *own: str) -> dict[str, Any]:
    """A command's options, which the API takes under the same names, but for those that it handles itself."""
    return {name: value for name, value in context.params.items() if name not in own}


def _numbers(text: str, kind: type) -> list[Any]:
    try:
        return [kind(item) for item in text.split(",") if item.strip()]
    except ValueError:
        raise RegdbError(f"{text!r} is not a list of numbers with commas between them.") from None


@app.command()
def cv(
    context: typer.Context,
    regions: Regions,
    method: Method = "motifs",
    against: Against = "matched",
    folds: Folds = 5,
    repeats: Repeats = 1,
    background: Background = None,
    library: Library = None,
    width: Width = None,
    threshold: LearnThreshold = None,
    evolution: Evolution = None,
    words: Words = None,
    collection: Collection = None,
    scan_threshold: ScanThreshold = None,
    motifs: MotifCount = None,
    window: Window = None,
    conservation: Conservation = True,
    name: Name = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Cross-validate: AUROC, average precision and recall.

    Example: regdb evaluate cv enhancers.bed --method auto --repeats 5
    """
    show(call(context, "evaluate.cv"))


@app.command()
def search(
    context: typer.Context,
    regions: Regions,
    method: Method = "motifs",
    thresholds: Annotated[
        str, typer.Option(metavar="BITS,...", help="For learning.", show_default="9,10,12")
    ] = "",
    scan_thresholds: Annotated[
        str, typer.Option(metavar="BITS,...", help="For scoring.", show_default="8,10,12")
    ] = "",
    motif_counts: Annotated[
        str, typer.Option(metavar="N,...", help="Numbers of motifs.", show_default="1,3,5,10")
    ] = "",
    word_counts: Annotated[
        str,
        typer.Option(
            metavar="N,...",
            help="Numbers of words, for methods that choose some.",
            show_default="50,100,200,400",
        ),
    ] = "",
    against: Against = "matched",
    folds: Folds = 3,
    repeats: Repeats = 1,
    background: Background = None,
    width: Width = None,
    evolution: Evolution = None,
    collection: Collection = None,
    conservation: Conservation = True,
    name: Name = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Choose the best settings, and measure them on an outer fold.

    Example: regdb evaluate search enhancers.bed --thresholds 9,10,12
    """
    lists: dict[str, Any] = {
        "thresholds": _numbers(thresholds, float),
        "scan_thresholds": _numbers(scan_thresholds, float),
        "motif_counts": _numbers(motif_counts, int),
        "word_counts": _numbers(word_counts, int),
    }
    show(session(context).warehouse.evaluate.search(**_options(context) | lists))


@app.command()
def classes(
    context: typer.Context,
    sets: Annotated[list[str], typer.Argument(metavar="REGIONS...", help="The regions of each class.")],
    method: Method = "motifs",
    background: Background = None,
    library: Library = None,
    threshold: LearnThreshold = None,
    evolution: Evolution = None,
    collection: Collection = None,
    scan_threshold: ScanThreshold = None,
    motifs: MotifCount = None,
    conservation: Conservation = True,
    name: Name = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Tell classes of enhancers apart, by leave-one-out.

    Example: regdb evaluate classes limb.bed neural.bed
    """
    show(session(context).warehouse.evaluate.classes(*sets, **_options(context, "sets")))


@app.command()
def planted(
    context: typer.Context,
    regions: Regions,
    method: Method = "motifs",
    folds: Annotated[
        int | None, typer.Option(metavar="K", help="How many folds.", show_default="one for each locus")
    ] = None,
    background: Background = None,
    library: Library = None,
    threshold: LearnThreshold = None,
    collection: Collection = None,
    window: Annotated[
        int | None,
        typer.Option(metavar="BP", help="The length of a prediction.", show_default="the enhancers' mean"),
    ] = None,
    name: Name = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Find each enhancer inside 10 kb of matched sequence.

    Example: regdb evaluate planted enhancers.bed --method hexmcd
    """
    show(call(context, "evaluate.planted"))


@app.command()
def recovery(
    context: typer.Context,
    scan: Scan,
    known: Annotated[str, typer.Argument(metavar="REGIONS", help="Known enhancers.")],
    top: Annotated[int, typer.Option(metavar="N", help="How many of the best CRMs to take.")] = 200,
    only: Annotated[
        str | None,
        typer.Option(metavar="COLUMN=VALUE", help="Which rows are enhancers. The others are reported apart."),
    ] = None,
    exclude: Annotated[
        str | None,
        typer.Option(metavar="REGIONS", help="More to leave out, as for a model learned from FASTA."),
    ] = None,
    shuffles: Annotated[
        int, typer.Option(metavar="N", help="How many random placements to compare with.")
    ] = 1000,
    name: Name = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Count the known enhancers that a scan recovers.

    Example: regdb evaluate recovery blastoderm tiles.tsv --only active=1
    """
    show(call(context, "evaluate.recovery"))
