"""Apply a model to the whole genome or to given regions."""

from typing import Annotated

import typer

from ..console import show
from ..options import (
    Conservation,
    Force,
    Model,
    MotifCount,
    Regions,
    ScanThreshold,
    Scheduler,
    Window,
    session,
)


def scan(
    context: typer.Context,
    model: Model,
    name: Annotated[
        str | None,
        typer.Option(metavar="SCAN", help="The name to store the scan under.", show_default="the model's"),
    ] = None,
    threshold: ScanThreshold = None,
    motifs: MotifCount = None,
    window: Window = None,
    step: Annotated[
        int | None,
        typer.Option(
            metavar="BP", help="The step between windows. Motif models centre theirs on sites, and need none."
        ),
    ] = None,
    conservation: Conservation = True,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Find sites and rank CRMs in the whole genome.

    Example: regdb scan blastoderm --motifs 3
    """
    current = session(context, scheduler)
    current.reporter.notice(
        current.warehouse.scan(
            model,
            name=name,
            threshold=threshold,
            motifs=motifs,
            window=window,
            step=step,
            conservation=conservation,
            force=force,
        )
    )


def score(
    context: typer.Context,
    model: Model,
    regions: Regions,
    threshold: ScanThreshold = None,
    motifs: MotifCount = None,
    window: Window = None,
    conservation: Conservation = True,
) -> None:
    """Score each of some regions.

    Example: regdb score blastoderm candidates.bed
    """
    show(
        session(context).warehouse.score(
            model, regions, threshold=threshold, motifs=motifs, window=window, conservation=conservation
        )
    )
