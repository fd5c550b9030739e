import re

from tests.support import eventually
from tests.support.service import Service


def test_the_demo_runs_one_whole_default_round_and_is_labelled(tmp_path):
    with Service(tmp_path) as service:
        service.serve("--demo")
        waiting, headlines = re.findall(r"curl '(\S+)'", service.api.log.read_text())
        first = eventually(lambda: (x := service.get(headlines))["source"] and x)
        assert (first["source"], first["provisional"]) == ("bvar", True)
        # Started again half way, it takes up the same round.
        service.stop()
        service.serve("--demo")
        (round_,) = service.get("/v1/rounds")["items"]
        assert round_["id"] in waiting
        link = f"/v1/rounds/{round_['id']}"
        eventually(lambda: service.get(link, wait=60)["status"] != "running", seconds=1500)
        last = service.get(f"{link}/headlines")
    assert {step["status"] for step in last["steps"]} == {"succeeded"}
    assert (last["source"], last["simulated"], last["vintage"]) == ("combination", True, 1)
    assert {"gdp.yoy", "inflation.annual", "rstar", "real_rate", "gap.min"} <= {*last["series"]}
    assert all("simulated" in item["label"] for item in last["series"].values())
    assert len({row["step"] for row in last["scenarios"]}) == 4
