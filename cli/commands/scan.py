"""Apply a model to the whole genome or to given regions."""

from typing import Annotated

import typer

from ..console import show
from ..options import (
    Conservation,
    Energy,
    Force,
    Model,
    MotifCount,
    PValue,
    Regions,
    ScanThreshold,
    Scheduler,
    Specificity,
    Window,
    call,
    report,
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
    p_value: PValue = None,
    energy: Energy = None,
    specificity: Specificity = None,
    motifs: MotifCount = None,
    window: Window = None,
    step: Annotated[
        int | None,
        typer.Option(
            metavar="BP",
            help="The step between windows. Motif models centre theirs on sites, and need none.",
            show_default="10",
        ),
    ] = None,
    conservation: Conservation = True,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Find sites and rank CRMs in the whole genome.

    Example: regdb scan blastoderm --motifs 3
    """
    report(context, "scan")


def score(
    context: typer.Context,
    model: Model,
    regions: Regions,
    threshold: ScanThreshold = None,
    p_value: PValue = None,
    energy: Energy = None,
    specificity: Specificity = None,
    motifs: MotifCount = None,
    window: Window = None,
    conservation: Conservation = True,
) -> None:
    """Score each of some regions.

    Example: regdb score blastoderm candidates.bed
    """
    show(call(context, "score"))


def explain(
    context: typer.Context,
    model: Model,
    regions: Regions,
    limit: Annotated[int, typer.Option(metavar="N", help="How many words to show for each region.")] = 10,
) -> None:
    """Show the words or motifs that make regions score.

    Example: regdb explain blastoderm chr2R:5,865,267-5,865,750
    """
    show(call(context, "explain"))


def classify(
    context: typer.Context,
    regions: Regions,
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="One model for each class, all of one method.")
    ],
    threshold: ScanThreshold = None,
    motifs: MotifCount = None,
    window: Window = None,
) -> None:
    """Assign regions to one of several classes.

    Example: regdb classify new.bed limb neural
    """
    show(
        session(context).warehouse.classify(
            regions, *models, threshold=threshold, motifs=motifs, window=window
        )
    )
