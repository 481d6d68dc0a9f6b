"""The JSON API."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query

from regdb.web.jobs import Jobs
from regdb.web.questions import Questions, Rows

Scan = Annotated[str | None, Query(description="A scan's name. It may be left out where there is one scan.")]
Limit = Annotated[int, Query(ge=1, le=10_000)]


def api_routes(ask: Questions, jobs: Jobs) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/status")
    def status() -> Rows:
        """What the warehouse holds."""
        return ask.warehouse.status().to_dicts()

    @router.get("/top")
    def top(
        scan: Scan = None,
        gene: str | None = None,
        term: str | None = None,
        within: str | None = None,
        region: str | None = None,
        exclude_training: bool = False,
        limit: Limit = 20,
    ) -> Rows:
        """The best CRMs of a scan: in all, near a gene or a term's genes, or in a region."""
        filters: dict[str, Any] = {"gene": gene, "term": term, "within": within, "region": region}
        return ask.warehouse.top(scan, limit=limit, exclude_training=exclude_training, **filters).to_dicts()

    @router.get("/annotate")
    def annotate(
        region: Annotated[list[str], Query(description="As in chr2R:101-600.")], genes: int = 5
    ) -> Rows:
        """The genes, context and terms of one region or more."""
        return ask.annotate(region, genes)

    @router.get("/enrich")
    def enrich(
        scan: Scan = None,
        top: Limit = 200,
        namespace: str | None = None,
        exclude_training: bool = False,
        limit: Limit = 50,
    ) -> Rows:
        """The terms that are over-represented near the best CRMs."""
        return ask.enrich(scan, top=top, namespace=namespace, exclude_training=exclude_training)[:limit]

    @router.get("/genes")
    def genes(name: str) -> Rows:
        """The genes with an ID, symbol or alias, and their terms."""
        return [gene | {"terms": ask.terms_of(gene["gene_id"])} for gene in ask.genes(name)]

    @router.get("/terms")
    def terms(text: str) -> Rows:
        """The terms with this ID or with this in their names, and how many genes have each."""
        return ask.terms(text)

    @router.get("/jobs/{key}")
    def job(key: str) -> dict[str, Any]:
        """How far a job of the form has come."""
        if key not in jobs.by_key:
            raise HTTPException(404, "There is no such job.")
        return {
            name: getattr(jobs.by_key[key], name) for name in ("state", "step", "share", "notices", "error")
        }

    return router
