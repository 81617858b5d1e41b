"""A reader in front of a page. Each action waits until the page has followed it."""

import csv
import os
from pathlib import Path
from urllib.parse import urlencode

import pytest

AXE = Path(__file__).parents[3] / "node_modules/axe-core/axe.min.js"
PHONE = {"width": 390, "height": 800}


class Reader:
    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        self.page.wait_for_selector("main[aria-busy=false]", state="attached")
        return self

    def open(self, path, **choices):
        self.page.goto(f"{Path(path).resolve().as_uri()}#{urlencode(choices, doseq=True)}")
        return self.wait()

    def choose(self, **labels):
        for menu, label in labels.items():
            self.page.select_option(f"#{menu}", label=label)
            self.wait()

    def click(self, selector):
        self.page.click(selector)
        self.wait()

    def press(self, key):
        self.page.keyboard.press(key)
        self.wait()

    def back(self):
        self.page.go_back()
        self.wait()

    def reload(self):
        self.page.reload()
        self.wait()

    def text(self, selector):
        return self.page.inner_text(selector)

    def texts(self, selector):
        return self.page.locator(selector).all_inner_texts()

    def chosen(self, *menus):
        return [self.text(f"#{menu} option:checked") for menu in menus]

    def table(self, id):
        """The rows, each as {heading: text}."""
        header, *rows = self.page.eval_on_selector(
            f"#{id}", "table => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent))"
        )
        return [dict(zip(header, row, strict=False)) for row in rows]

    def column(self, id, heading):
        return [row.get(heading) for row in self.table(id)]

    def traces(self, id="chart"):
        traces = self.page.eval_on_selector(f"#{id}", "chart => chart.data.filter((trace) => trace.name)")
        return {trace["name"]: trace for trace in traces}

    def download(self, id):
        with self.page.expect_download() as saving:
            self.page.click(f"#{id}")
        with Path(saving.value.path()).open(newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    def barriers(self):
        """What axe-core finds serious or critical."""
        if not AXE.exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("axe-core is missing. Run `npm ci`.")
        if not self.page.evaluate("'axe' in window"):
            self.page.add_script_tag(path=AXE)
        found = self.page.evaluate("axe.run({resultTypes: ['violations']}).then((result) => result.violations)")
        serious = (each for each in found if each["impact"] in ("serious", "critical"))
        return [(each["id"], each["nodes"][0]["html"], each["nodes"][0]["failureSummary"]) for each in serious]
