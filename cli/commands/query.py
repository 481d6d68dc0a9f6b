"""Get results out."""

from typing import Annotated

import typer

from ..console import show
from ..options import Scan, session


def top(
    context: typer.Context,
    scan: Scan,
    limit: Annotated[int, typer.Option(metavar="N", help="How many CRMs to show.")] = 20,
) -> None:
    """Show the best CRMs of a scan, with their sites and genes."""
    show(session(context).warehouse.top(scan, limit=limit))


def sql(
    context: typer.Context, query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB SQL.")]
) -> None:
    """Query the warehouse's views.

    To list them: regdb sql "SHOW TABLES"
    """
    show(session(context).warehouse.sql(query))


def export(
    context: typer.Context,
    what: Annotated[
        str, typer.Argument(metavar="crms|sites|scores|motifs|regions|model", help="What to write.")
    ],
    name: Annotated[str, typer.Argument(metavar="NAME", help="The scan, model or set.")],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Its extension gives the format: .bed, .tsv, .meme or .json, with or without .gz.",
        ),
    ],
    limit: Annotated[int | None, typer.Option(metavar="N", help="Write only the best N.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write results to a file.

    Example: regdb export crms blastoderm --output crms.bed
    """
    current = session(context)
    current.reporter.notice(current.warehouse.export(what, name, output, limit=limit, force=force))
