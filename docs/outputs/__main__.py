"""Run the manual's examples and the tutorials, and rewrite their outputs and pictures."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from docs.outputs import notebooks, pages


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="pages or notebooks; by default all")
    parser.add_argument(
        "--check",
        action="store_true",
        help="write nothing, and fail if a tutorial is out of date (the tests check the pages)",
    )
    arguments = parser.parse_args()
    files = [path.resolve() for path in arguments.files] or [*pages.PAGES, *notebooks.NOTEBOOKS]
    if arguments.check:
        stale = [
            x for path in files if path.suffix == ".ipynb" for x in notebooks.stale_cells(path)
        ]
        sys.exit("\n\n".join([*stale, "Run make outputs, and reread the text."]) if stale else 0)
    for path in files:
        (notebooks if path.suffix == ".ipynb" else pages).rewrite(path)
    if pages.ROOT / "README.md" in files:
        from docs.outputs import browser  # Playwright comes with the tests, and not the docs

        browser.photograph_a_report(pages.ROOT / "docs" / "images" / "report.png")


main()
