"""Start from a list of genes."""

from typing import Annotated

import typer

from ..console import show
from ..options import Force, ModelName, Seed, call, report

app = typer.Typer(no_args_is_help=True, help="Start from co-expressed genes, without known enhancers.")


@app.command()
def find(
    context: typer.Context,
    species: Annotated[str, typer.Option(metavar="NAME", help="The aligned species to compare with.")],
    name: Annotated[str, typer.Option(metavar="SET", help="The name to store them under.")] = "footprints",
    identity: Annotated[float, typer.Option(metavar="PERCENT", help="What a window must exceed.")] = 60,
    window: Annotated[int, typer.Option(metavar="BP", help="The length of that window.")] = 100,
    join: Annotated[int, typer.Option(metavar="BP", help="Join pieces that are less far apart.")] = 100,
    mismatches: Annotated[
        int, typer.Option(metavar="N", help="The most in any --span of a conserved stretch.")
    ] = 2,
    span: Annotated[int, typer.Option(metavar="BP", help="The length in which those are counted.")] = 8,
    transitions: Annotated[
        int, typer.Option(metavar="N", help="A footprint has more conserved 6-mers than this.")
    ] = 300,
    include_coding: Annotated[
        bool, typer.Option("--include-coding", help="Look in coding sequence too.")
    ] = False,
    include_repeats: Annotated[
        bool, typer.Option("--include-repeats", help="Let repeats count as conserved.")
    ] = False,
    force: Force = False,
) -> None:
    """Find the non-coding sequence that is conserved in another species.

    Example: regdb footprints find --species dp4
    """
    report(context, "footprints.find")


@app.command()
def sample(
    context: typer.Context,
    genes: Annotated[
        str,
        typer.Argument(metavar="GENES", help="A file of gene IDs or symbols, or a list such as eve,Kr,hb."),
    ],
    name: ModelName,
    footprints: Annotated[
        str, typer.Option(metavar="SET", help="The footprints to choose from.")
    ] = "footprints",
    within: Annotated[
        str, typer.Option(metavar="DISTANCE", help="How far from a gene they may lie.")
    ] = "50kb",
    per_gene: Annotated[int, typer.Option(metavar="N", help="The most to choose for one gene.")] = 2,
    restarts: Annotated[int, typer.Option(metavar="N", help="How many runs to take the best of.")] = 8,
    lists: Annotated[
        int, typer.Option(metavar="N", help="How many random gene lists to compare with.")
    ] = 100,
    temperature: Annotated[float, typer.Option(metavar="BITS", help="That of the first cycle.")] = 20,
    cycles: Annotated[int, typer.Option(metavar="N", help="The most cycles of annealing.")] = 30,
    updates: Annotated[int, typer.Option(metavar="N", help="The most moves of annealing.")] = 50,
    sensitivity: Annotated[
        float,
        typer.Option(metavar="SHARE", help="The share of left-out footprints that the threshold is to pass."),
    ] = 0.8,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Choose the most alike footprints near some genes, as a model and a set.

    Example: regdb footprints sample genes.txt --name stripes
    """
    show(call(context, "footprints.sample"))
