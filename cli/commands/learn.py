"""Draw a background and learn a model."""

from typing import Annotated

import typer

from .. import console
from ..options import (
    Background,
    Collection,
    Conservation,
    Evolution,
    Force,
    LearnThreshold,
    Library,
    Method,
    Model,
    ModelName,
    Regions,
    Scheduler,
    Seed,
    Width,
    Words,
    call,
    report,
)


def background(
    context: typer.Context,
    count: Annotated[int, typer.Option(metavar="N", help="How many regions to draw.")] = 10_000,
    length: Annotated[
        int | None, typer.Option(metavar="BP", help="The length of each.", show_default="2000")
    ] = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Draw random non-coding regions, as the set `background`.

    Example: regdb background --count 5000 --force
    """
    report(context, "background")


def learn(
    context: typer.Context,
    regions: Regions,
    name: ModelName,
    method: Method = "motifs",
    background: Background = None,
    library: Library = None,
    width: Width = None,
    threshold: LearnThreshold = None,
    evolution: Evolution = None,
    keep: Annotated[
        int | None,
        typer.Option(metavar="N", help="motifs, known-motifs: how many to keep.", show_default="20; 10"),
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="motifs: refine only so many of the most enriched words.",
            show_default="all, up to 100 kb",
        ),
    ] = None,
    words: Words = None,
    order: Annotated[
        int | None,
        typer.Option(metavar="0|1", help="d2z: the order of the background's chain.", show_default="1"),
    ] = None,
    weights: Annotated[
        bool | None,
        typer.Option(
            "--weights/--no-weights", help="d2z: weigh words by their z-scores.", show_default="weights"
        ),
    ] = None,
    both_strands: Annotated[
        bool | None,
        typer.Option(
            "--both-strands/--one-strand", help="d2z: where words count.", show_default="both-strands"
        ),
    ] = None,
    collection: Collection = None,
    parent: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="MODEL",
            help="Continue from this model, and seed only from the regions that it lacks.",
        ),
    ] = None,
    conservation: Conservation = True,
    scheduler: Scheduler = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Learn a model from regions that act in one tissue.

    Example: regdb learn enhancers.bed --name blastoderm
    """
    console.show(call(context, "learn"))


def show(
    context: typer.Context,
    model: Model,
    limit: Annotated[int | None, typer.Option(metavar="N", help="How many to show.")] = None,
) -> None:
    """Show a model's motifs, or its most telling words.

    Example: regdb show blastoderm --limit 5
    """
    console.show(call(context, "show"))
