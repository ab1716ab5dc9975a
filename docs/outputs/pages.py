"""The examples in Markdown pages. Each is followed by what it prints, and then by its picture."""

from __future__ import annotations

import io
import re
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

from docs.outputs.pictures import shrunk

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>.*?)^```\n"
    r"(?:```text\n(?P<printed>.*?)^```\n)?"
    r"(?=\n!\[[^\n]*\]\((?P<picture>[^)]+)\)|)",
    re.MULTILINE | re.DOTALL,
)


def run(code: str, namespace: dict[str, Any]) -> str:
    """What the code prints. The figures that are open afterwards are its own."""
    plt.close("all")
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())


def rewrite(page: Path) -> None:
    plt.switch_backend("agg")
    namespace: dict[str, Any] = {}

    def with_output(example: re.Match[str]) -> str:
        if example["language"] != "python":
            return example[0]
        printed = run(example["code"], namespace)
        if example["picture"]:
            (number,) = plt.get_fignums()
            plt.figure(number).savefig(png := io.BytesIO(), format="png", dpi=100)
            (page.parent / example["picture"]).write_bytes(shrunk(png.getvalue()))
        return f"```python\n{example['code']}```\n" + (
            f"```text\n{printed}```\n" if printed else ""
        )

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        page.write_text(EXAMPLE.sub(with_output, page.read_text("utf-8")), "utf-8")
