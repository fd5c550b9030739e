import re

from tests.support import eventually
from tests.support.service import Service


def test_the_demo_starts_one_round_that_fills_in_and_is_labelled(tmp_path):
    with Service(tmp_path, {"ALISHAN_LONG_WORKERS": "1"}) as service:
        service.serve("--demo")
        waiting, link = re.findall(r"curl '(\S+)'", service.api.log.read_text())
        first = eventually(lambda: (x := service.get(link))["source"] and x)
        assert (first["source"], first["provisional"], first["simulated"]) == ("bvar", True, True)
        assert all("simulated" in item["label"] for item in first["series"].values())
        service.stop()
        (round_,) = service.serve("--demo").get("/v1/rounds")["items"]
        assert (round_["id"] in waiting, round_["status"]) == (True, "running")
