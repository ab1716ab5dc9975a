"""The tutorials, which are kept with their outputs so that they can be read without being run."""

from __future__ import annotations

import base64
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

from docs.outputs.comparing import is_current, text_of
from docs.outputs.pictures import PNG, shrunk

NOTEBOOKS = sorted((Path(__file__).parents[2] / "tutorials").glob("*.ipynb"))


def _run(path: Path) -> Any:
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        settings = {"timeout": 600, "record_timing": False, "coalesce_streams": True}
        NotebookClient(notebook, **settings).execute(cwd=folder, env=_environment())
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [x for x in cell.outputs if not _is_progress(x)]
    return notebook


def _environment() -> dict[str, str]:
    """A backend that is set outside would keep the figures out of the notebook."""
    return {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}


def _is_progress(output: Any) -> bool:
    return output.get("name") == "stderr" and "Warning" not in output.text


def rewrite(path: Path) -> None:
    notebook = _run(path)
    for output in (x for cell in notebook.cells for x in cell.get("outputs", ())):
        if output.get("name") == "stderr":  # it names a file of the machine that ran it
            raise RuntimeError(f"{path.name} warns. Avoid that, or catch it:\n{output.text}")
        if png := output.get("data", {}).get(PNG):
            output.data[PNG] = base64.b64encode(shrunk(base64.b64decode(png))).decode()
    nbformat.write(notebook, path)


def stale_cells(path: Path) -> Iterator[str]:
    """A description of each cell whose kept output is not what it gives today."""
    for kept, fresh in zip(nbformat.read(path, 4).cells, _run(path).cells, strict=True):
        if kept.cell_type == "code" and not is_current(kept, fresh):
            old, new = text_of(kept) or "a picture", text_of(fresh) or "another"
            yield f"In {path.name},\n{kept.source}\nhas kept\n{old}\nbut gives\n{new}"
