from playwright.sync_api import expect

from tests.app.console.support import CHEAP_STEPS, finished_round
from tests.support.service import Service


def sign_in(user, key):
    user.field("Access key").fill(key)
    user.page.keyboard.press("Enter")


def test_each_role_sees_what_it_may_do(visit, tmp_path, simulated_file):
    with Service(tmp_path, {"ALISHAN_LONG_WORKERS": "1"}) as service:
        user = visit(service.serve())
        page = user.open()
        expect(page.locator("h1")).to_have_text("No round yet")
        expect(user.open("desk").get_by_text("needs a finished forecast")).to_be_visible()

        service.upload("data", simulated_file.read_bytes())
        steps = {"bvar": CHEAP_STEPS["bvar"]}
        public = finished_round(service, steps, name="Public")
        service.http.post(f"/v1/rounds/{public}/publish")
        draft = finished_round(service, steps, name="Private")
        keys = {}
        for role in ("admin", "analyst", "viewer"):
            reply = service.http.post("/v1/keys", json={"name": role, "role": role})
            keys[role] = reply.json()["key"]
            service.http.headers["Authorization"] = f"Bearer {keys['admin']}"

        user.refusals |= {401, 403}
        page.goto("about:blank")
        user.open()
        sign_in(user, "wrong")
        expect(page.get_by_role("alert")).to_contain_text("The key is not known")
        sign_in(user, keys["viewer"])
        expect(page.locator("h1")).to_have_text("Public")
        expect(page.locator("nav a")).to_have_text(["Latest round", "Rounds", "Data"])
        assert b"Public" in user.download("Report").path().read_bytes()
        user.section("Steps").get_by_role("link").click()
        expect(page.locator(".page-head .actions > *")).to_have_text(["Workbook", "CSV", "JSON"])
        expect(user.open(f"rounds/{draft}").get_by_role("alert")).to_contain_text("only published")
        expect(user.open("rounds").locator("form")).to_have_count(0)
        expect(user.open("desk").locator("h1")).to_have_text("For analysts")

        user.button("Sign out").click()
        sign_in(user, keys["analyst"])
        expect(page.locator("h1")).to_have_text("Scenario desk")
        user.field("Value").fill("1")
        command = user.curl()
        assert "Bearer $ALISHAN_KEY" in command
        seen = command + page.content() + " ".join(user.addresses)
        assert not any(key in seen for key in keys.values())

        service.http.delete("/v1/keys/analyst")
        user.button("Run the scenario").click()
        expect(page.locator("h1")).to_have_text("Sign in")
        expect(page.get_by_role("alert")).to_contain_text("revoked")
        assert page.evaluate("sessionStorage.length + localStorage.length") == 0
