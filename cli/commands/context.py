"""Find cooperating factors."""

from typing import Annotated

import typer

from ..console import show
from ..options import Conservation, Energy, Force, ModelName, Regions, Seed, Specificity, call


def context(
    context: typer.Context,
    regions: Regions,
    sites: Annotated[
        str, typer.Option(metavar="FILE|SCAN", help="The factor's sites: FASTA, BED, or a scan.")
    ],
    partner: Annotated[
        str,
        typer.Option(metavar="WORD|MODEL:MOTIF", help="An IUPAC word, or a stored motif by rank or name."),
    ],
    name: ModelName,
    width: Annotated[int, typer.Option(metavar="BP", help="The width of the matrices, from 4 to 14.")] = 9,
    motif: Annotated[int, typer.Option(metavar="N", help="Which of a scan's motifs the sites are of.")] = 1,
    partner_threshold: Annotated[
        float | None, typer.Option(metavar="BITS", help="For a stored motif.", show_default="the model's")
    ] = None,
    spacer: Annotated[int, typer.Option(metavar="BP", help="The length of a window of spacers.")] = 30,
    windows: Annotated[int, typer.Option(metavar="N", help="How many windows to try.")] = 3,
    restarts: Annotated[int, typer.Option(metavar="N", help="How many times to start each alignment.")] = 30,
    permutations: Annotated[
        int, typer.Option(metavar="N", help="How many to calibrate p-values with.")
    ] = 1000,
    energy: Energy = None,
    specificity: Specificity = None,
    conservation: Conservation = True,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Test whether a factor's sites differ near a partner's.

    Example: regdb context enhancers.fa --sites dorsal.fa --partner CAYATG --name dorsal
    """
    show(call(context, "context"))
