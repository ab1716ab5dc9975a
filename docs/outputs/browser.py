"""Headless Chromium, for the README's picture of a report and for the report's tests."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import networkx as nx
from playwright.sync_api import Browser, sync_playwright

import netsociality as ns
from docs.outputs.pictures import shrunk

CHROMIUM = shutil.which(os.environ.get("NETSOCIALITY_CHROMIUM", "chromium"))
NO_BROWSER = "needs Chromium: apt-get install chromium, or name yours in NETSOCIALITY_CHROMIUM"
READY = "#explorer[data-ready]"
# Only for the picture: the findings and the network, with nothing in between.
_SHORTENED = "#findings > :not(.cards), #explorer > h2, #rows, #method { display: none }"
_SHORTENED += (
    "section + section { margin: 0; border: 0 } .leaders tr:nth-child(n + 4) { display: none }"
)


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        try:
            yield browser
        finally:
            browser.close()


def photograph_a_report(picture: Path) -> None:
    if CHROMIUM is None:
        print(f"Left {picture.name} as it was. It {NO_BROWSER}.")
        return
    post = ns.SocialityModel(nx.les_miserables_graph()).fit()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        post.report(path := Path(folder, "report.html"), title="Who is sociable in Les Misérables?")
        page = browser.new_page(viewport={"width": 1100, "height": 800})
        page.goto(path.as_uri())
        page.wait_for_selector(READY)
        page.locator("#nodes").get_by_role("button", name="Javert").click()
        page.add_style_tag(content=_SHORTENED)
        page.wait_for_timeout(500)  # for the canvas
        picture.write_bytes(shrunk(page.locator("main").screenshot()))
