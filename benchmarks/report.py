"""Measured figures as Markdown, written between a page's markers."""

from __future__ import annotations

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import pandas as pd


def hardware(*packages: str) -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    versions = ", ".join(
        f"{name} {version(name)}" for name in ("numba", "numpy", "scipy", *packages)
    )
    return (
        f"Measured on {os.cpu_count()} cores of {found[1] if found else platform.processor()}, "
        f"with Python {platform.python_version()}, {versions}."
    )


def markdown(table: pd.DataFrame) -> str:
    header = [table.index.name or "", *table.columns]
    rows = [header, ["---", *["--:"] * table.shape[1]], *table.astype(str).itertuples()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def replace_section(page: Path, name: str, text: str) -> None:
    start, end = f"<!-- {name} -->", f"<!-- end of {name} -->"
    before, found, rest = page.read_text(encoding="utf-8").partition(start)
    if not found or end not in rest:
        raise ValueError(f"{page} lacks the markers {start} and {end}.")
    page.write_text(f"{before}{start}\n\n{text}\n\n{end}{rest.partition(end)[2]}", encoding="utf-8")
