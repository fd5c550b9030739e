"""Two quarters of a real service. The test is a second scheduler, whose calendar runs ahead."""

import json
from datetime import datetime

import pytest

from app.schedules.firing import fire_schedules
from app.settings import Settings
from app.store.database import Database
from tests.support import eventually
from tests.support.rounds import STEPS, economy, runs_of
from tests.support.service import Service, production
from tests.support.standin import stand_in


@pytest.mark.parametrize("mode", ["embedded", "celery"])
def test_a_schedule_fires_and_the_next_quarter_explains_its_revision(mode, request, tmp_path):
    stores = [request.getfixturevalue(x) for x in ("postgres", "redis") if mode == "celery"]
    environment = production(*stores) if stores else {}
    settings = Settings(
        home=tmp_path / "home", database_url=environment.get("ALISHAN_DATABASE_URL")
    )
    replies = {"panel": [economy(1), economy()], "hook": 204}
    with Service(tmp_path, environment) as service, stand_in(replies) as (address, seen):
        http = (service.start_as_compose_does() if stores else service.serve()).http
        source = {"name": "panel", "dataset": "data", "kind": "url", "code": f"{address}/panel"}
        http.post("/v1/sources", json=source)
        http.post("/v1/webhooks", json={"name": "h", "url": f"{address}/hook", "secret": "s" * 16})
        schedule = {"name": "q", "dataset": "data", "cron": "0 8 5 2,5,8,11 *", "pull": True}
        times = http.post("/v1/schedules", json=schedule | {"steps": STEPS}).json()["next"]
        database, made = Database(settings), []
        for due in times[:2]:
            fire_schedules(database, settings, datetime.fromisoformat(due))
            fired = eventually(lambda: service.get("/v1/schedules/q")["firings"][0]["round"])
            assert service.get(f"/v1/rounds/{fired}", wait=140)["status"] == "succeeded"
            assert http.post(f"/v1/rounds/{fired}/publish").status_code == 200
            made.append(service.get("/v1/rounds/latest"))
        database.close()

        old, new = made
        assert (old["vintage"], new["vintage"], new["previous"]) == (1, 2, old["id"])
        assert len(service.get("/v1/rounds")["items"]) == 2
        before, after = (service.result(runs_of(x)["bvar"])["series"]["gdp"] for x in made)
        rows = service.result(runs_of(new)["bvar.revision"])["tables"]["revision"]
        row = next(x for x in rows if x["variable"] == "gdp")
        assert row["total"] == after["values"][0] - before["values"][1]
        assert row["total"] == pytest.approx(row["new_data"] + row["re_estimation"])
        assert {x["step"] for x in new["revisions"]} == {"bvar", "gap"}
        eventually(lambda: len(seen) == 6)
        told = [json.loads(x[1]) for x in seen if isinstance(x, tuple)]
        assert [(x["event"], x["round"]["id"]) for x in told] == [
            (f"round.{event}", x["id"]) for x in made for event in ("finished", "published")
        ]
