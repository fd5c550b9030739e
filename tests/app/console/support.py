"""A user at a browser, and the rounds that the tests look at."""

import json
import re

from playwright.sync_api import expect

HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(2)>"
CHEAP_STEPS = {
    "bvar": {"title": "Bayesian VAR", "engine": "var", "spec": {"draws": 200}},
    "gaps": {"engine": "potential-output", "spec": {"methods": ["hp"], "draws": 0}},
    "rise": {
        "title": HOSTILE,
        "base": "bvar",
        "changes": [{"variable": "rate", "kind": "add", "value": 0.5}],
    },
}


def earlier_vintage(text):
    """Without the last quarter, and with another first estimate of the one before."""
    lines = text.splitlines()[:-1]
    cells = lines[-1].split(",")
    column = lines[1].split(",").index("gdp_real_sa_chained")
    cells[column] = str(float(cells[column]) * 0.995)
    return "\n".join([*lines[:-1], ",".join(cells)]).encode()


def start_round(service, steps, **fields):
    reply = service.http.post("/v1/rounds", json={"dataset": "data", "steps": steps, **fields})
    assert reply.status_code == 202, reply.text
    return reply.json()["id"]


def finished_round(service, steps, **fields):
    round_id = start_round(service, steps, **fields)
    round_ = service.http.get(f"/v1/rounds/{round_id}?wait=140").json()
    assert round_["status"] == "succeeded", round_
    return round_id


def headlines(service, round_id):
    return service.http.get(f"/v1/rounds/{round_id}/headlines").json()


def run_of(service, round_id, step):
    return next(x["run"] for x in headlines(service, round_id)["steps"] if x["name"] == step)


def value_of(text):
    return float(text.replace("−", "-").replace(",", ""))


def rows_of(locator):
    """The text of the cells of a table's body."""
    expect(locator.locator("td").first).to_be_attached()
    read = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return locator.locator("tr:has(td)").evaluate_all(read)


class Visit:
    def __init__(self, browser, service, locale="en-GB", width=1280):
        self.origin = str(service.http.base_url).rstrip("/")
        size = {"width": width, "height": 900}
        context = browser.new_context(locale=locale, timezone_id="UTC", viewport=size)
        context.set_default_timeout(60_000)
        self.page, self.faults, self.addresses = context.new_page(), [], []
        self.refusals = set()
        """The statuses that the test provokes, each of which the browser logs as an error."""
        self.page.on("console", self._logged)
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("dialog", lambda box: (self.faults.append("a script ran"), box.dismiss()))
        self.page.on("request", self._requested)

    def _logged(self, message):
        provoked = any(f"a status of {status}" in message.text for status in self.refusals)
        if message.type == "error" and not provoked:
            self.faults.append(message.text)

    def _requested(self, request):
        self.addresses.append(request.url)
        if not request.url.removeprefix("blob:").startswith((f"{self.origin}/", "file:")):
            self.faults.append(f"a request to {request.url}")

    def open(self, where=""):
        address = f"{self.origin}/#/{where}"
        if self.page.url == address:
            self.page.reload()
        else:
            # Only the fragment changes, so the old heading would be taken for the new page's.
            self.page.evaluate("document.querySelector('h1')?.remove()")
            self.page.goto(address)
        expect(self.page.locator("h1")).to_be_visible()
        return self.page

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, name):
        return self.page.get_by_label(name, exact=True)

    def section(self, title):
        heading = self.page.get_by_role("heading", name=title, exact=True)
        return self.page.locator("section", has=heading)

    def chart(self, title):
        return self.page.locator("figure", has=self.page.get_by_role("img", name=title, exact=True))

    def numbers(self, figure):
        """What a chart draws, by layer and then by period."""
        figure.get_by_text("Numbers").click()
        rows = rows_of(figure)
        names = figure.locator("th").all_text_contents()
        return {
            name: {row[0]: row[at] for row in rows if row[at]}
            for at, name in enumerate(names)
            if at
        }

    def download(self, name):
        with self.page.expect_download() as started:
            self.button(name).click()
        return started.value

    def curl(self):
        self.page.get_by_text("Show as curl").first.click()
        text = self.page.locator(".curl pre").first
        expect(text).to_contain_text("curl")
        return text.text_content()

    def curl_body(self):
        return json.loads(re.search(r"-d '(.*)'$", self.curl(), re.DOTALL)[1])

    def overflow(self):
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")
