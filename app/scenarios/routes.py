"""/v1/scenarios"""

from typing import Annotated

from fastapi import Query, Response

from app.datasets.schemas import NAME_PATTERN
from app.runs.routes import located, runs_in_language
from app.runs.schemas import Run
from app.runs.service import list_scenarios as find_scenarios
from app.scenarios import service
from app.scenarios.schemas import Comparison, ScenarioRequest
from app.store.paging import Page
from app.web.language import Lang
from app.web.routing import IdempotencyKey, Jobs, Pages, Store, make_router, problems

router = make_router("/v1/scenarios", "scenarios")


@router.post("", status_code=202, responses=problems(429))
def submit_scenario(
    body: ScenarioRequest,
    tasks: Jobs,
    response: Response,
    language: Lang,
    key: IdempotencyKey = None,
) -> Run:
    """Queues a run that adds changes to the base's forecast, without estimating again."""
    return located(service.submit_scenario(tasks, body, key), response, language)


@router.get("")
def list_scenarios(
    database: Store,
    paging: Pages,
    language: Lang,
    base: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None,
) -> Page[Run]:
    with database.read() as connection:
        return runs_in_language(find_scenarios(connection, paging, base), language)


@router.get("/comparison", responses=problems(404, 409))
def compare_scenarios(
    database: Store,
    language: Lang,
    run: Annotated[list[str], Query(min_length=1, max_length=20, description="Of one baseline.")],
    series: Annotated[list[str] | None, Query(description="Default: all.")] = None,
) -> Comparison:
    with database.read() as connection:
        return service.compare(connection, run, series or (), language)
