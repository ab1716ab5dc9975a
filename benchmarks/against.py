"""Set the working tree beside an earlier commit: are the results the same, and the speed?"""

from __future__ import annotations

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import checkout_of
from report import markdown
from timed_calls import CALLS, FIRST_FITS

HERE = Path(__file__).resolve().parent
ROUNDING = 1e-8


def python_in(root: Path, script: str, *arguments: Any, **environment: str) -> dict[str, Any]:
    """The arguments of a subprocess that imports the package from `root`."""
    return {
        "args": [sys.executable, HERE / script, *arguments],
        "env": os.environ | {"PYTHONPATH": str(root)} | environment,
        "text": True,
    }


def difference(old: Any, new: Any) -> float:
    """The largest relative one among the old parts. It is infinite if they cannot be compared."""
    if isinstance(old, pd.DataFrame) and isinstance(new, pd.DataFrame):
        old, new = ({"index": list(t.index), **{c: t[c].to_numpy() for c in t}} for t in (old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        if [key for key in new if key in old] != list(old):
            return np.inf
        old, new = list(old.values()), [new[key] for key in old]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return max(map(difference, old, new), default=0.0)
    if np.asarray(old).dtype.kind == np.asarray(new).dtype.kind == "f":
        return _relative_difference(np.asarray(old), np.asarray(new))
    return 0.0 if np.array_equal(old, new) else np.inf


def _relative_difference(old: np.ndarray, new: np.ndarray) -> float:
    finite = np.isfinite(old)
    if old.shape != new.shape or not np.array_equal(old[~finite], new[~finite], equal_nan=True):
        return np.inf
    gaps = np.abs(old[finite] - new[finite]) / np.abs(old[finite]).max(initial=1e-6)
    return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max(initial=0))


def largest_error(old: pd.DataFrame, new: pd.DataFrame) -> str:
    """Between the means of two summaries, in Monte Carlo errors. VI has none."""
    if "ess" not in old:
        return ""
    error = np.sqrt(sum(each["sd"] ** 2 / each["ess"] for each in (old, new)))
    gaps = ((old["mean"] - new["mean"]).abs() / error).dropna()
    return f"{gaps.max():.1f} in {gaps.idxmax()}"


def report_differences(old: dict[str, Any], new: dict[str, Any]) -> str:
    rows = {}
    for case, before in old.items():
        sizes = {x: difference(before[x], new[case][x]) for x in before}
        changed = [f"{x} ({size:.0e})" for x, size in sizes.items() if size > ROUNDING]
        error = ""
        if sizes.get("summary", 0) > ROUNDING:
            error = largest_error(before["summary"], new[case]["summary"])
        rows[case] = [", ".join(changed), error]
    columns = ["relative differences past rounding", "largest gap, in Monte Carlo errors"]
    return markdown(pd.DataFrame(rows, columns).T.rename_axis("case"))


def results(roots: list[Path], folder: Path) -> str:
    paths = [folder / "old.pickle", folder / "new.pickle"]
    for root, path in zip(roots, paths, strict=True):
        subprocess.run(**python_in(root, "seeded_results.py", path), check=True)
    return report_differences(*(pickle.loads(path.read_bytes()) for path in paths))


def _first_fit(root: Path, name: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        command = python_in(root, "timed_calls.py", NUMBA_CACHE_DIR=cache)
        return float(subprocess.check_output(**command, input=f"{name}\n"))


def _later_call(worker: Any, name: str) -> float:
    print(name, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def _in_turns(rounds: int, old: Callable[[], float], new: Callable[[], float]) -> list[str]:
    """Each goes first in every other round, so a drift in the machine's speed hits both alike."""
    times = np.array([(old(), new()) if k % 2 else (new(), old())[::-1] for k in range(rounds)])
    best, ratio = times.min(axis=0), np.median(times[:, 1] / times[:, 0])
    return [f"{best[0]:.3g}", f"{best[1]:.3g}", f"{best[1] / best[0]:.2f}", f"{ratio:.2f}"]


def speed(roots: list[Path], folder: Path) -> str:
    rows = {
        name: _in_turns(4, *(partial(_first_fit, root, name) for root in roots))
        for name in FIRST_FITS
    }
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        workers = [
            stack.enter_context(subprocess.Popen(**python_in(root, "timed_calls.py"), **pipes))
            for root in roots
        ]
        for name in CALLS:
            calls = [partial(_later_call, worker, name) for worker in workers]
            _in_turns(1, *calls)  # compiles, and builds the graph
            rows[name] = _in_turns(8, *calls)
    columns = ["seconds before", "seconds now", "ratio of the best", "median ratio"]
    return markdown(pd.DataFrame(rows, columns).T.rename_axis("work"))


def main() -> None:
    sections = {"results": results, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", choices=sections)
    arguments = parser.parse_args()
    with checkout_of(arguments.commit) as folder:
        for name in [arguments.only] if arguments.only else sections:
            print(sections[name]([folder, HERE.parent], folder), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
