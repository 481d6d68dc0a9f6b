"""Draw a background and learn a model."""

from typing import Annotated

import typer

from ..console import show
from ..options import Conservation, Force, ModelName, Regions, Scheduler, Seed, session


def background(
    context: typer.Context,
    count: Annotated[int, typer.Option(metavar="N", help="How many regions to draw.")] = 10_000,
    length: Annotated[
        int | None, typer.Option(metavar="BP", help="The length of each.", show_default="2000")
    ] = None,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Draw random non-coding regions, as the set `background`."""
    current = session(context)
    current.reporter.notice(current.warehouse.background(count=count, length=length, seed=seed, force=force))


def learn(
    context: typer.Context,
    regions: Regions,
    name: ModelName,
    method: Annotated[str, typer.Option(metavar="motifs", help="The kind of model.")] = "motifs",
    background: Annotated[
        str | None,
        typer.Option(
            metavar="REGIONS",
            help="What to measure enrichment against.",
            show_default="the stored background",
        ),
    ] = None,
    width: Annotated[
        int | None,
        typer.Option(metavar="BP", help="The width of the motifs, from 6 to 16.", show_default="10"),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="BITS", help="The score that a site must exceed.", show_default="10"),
    ] = None,
    evolution: Annotated[
        str | None,
        typer.Option(
            metavar="felsenstein|halpern-bruno",
            help="How sites change along the tree.",
            show_default="felsenstein",
        ),
    ] = None,
    keep: Annotated[
        int | None, typer.Option(metavar="N", help="How many motifs to keep.", show_default="20")
    ] = None,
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
    model = session(context, scheduler).warehouse.learn(
        regions,
        name=name,
        method=method,
        background=background,
        parent=parent,
        width=width,
        threshold=threshold,
        evolution=evolution,
        keep=keep,
        conservation=conservation,
        seed=seed,
        force=force,
    )
    show(model)
