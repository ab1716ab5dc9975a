"""The graphs, the yardstick and the clocks that the benchmarks share."""

from __future__ import annotations

import math
import multiprocessing
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

import netsociality as ns
from netsociality._threads import in_threads
from netsociality.backends import Run

T = TypeVar("T")
ROOT = Path(__file__).resolve().parents[1]


def log_normal_ends(n: int, seed: int = 0) -> np.ndarray:
    """5n pairs whose ends have log-normal weights, with a log-sd of 0.9."""
    rng = np.random.default_rng(seed)
    weights = rng.lognormal(0, 0.9, n)
    return rng.choice(n, (2, 5 * n), p=weights / weights.sum()).astype(np.int32)


def matrix_of(ends: np.ndarray, n: int, directed: bool = False) -> sparse.csr_array:
    rows, cols = ends[:, ends[0] != ends[1]]
    arcs = sparse.csr_array((np.ones(len(rows), bool), (rows, cols)), shape=(n, n))
    return (arcs if directed else arcs + arcs.T).astype(float)


def log_normal_graph(n: int) -> sparse.csr_array:
    return matrix_of(log_normal_ends(n), n)


def timed(function: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = function()
    return time.perf_counter() - started, result


def seconds(function: Callable[[], Any], repeats: int = 3) -> float:
    """The best of several runs, as other work on the machine can only add time."""
    return min(timed(function)[0] for _ in range(repeats))


def multiplier(matrix: sparse.csr_array, times: int) -> Callable[[], Any]:
    vector = np.random.default_rng(0).random(matrix.shape[1])
    return lambda: [len(matrix @ vector) for _ in range(times)]


def chains(model: Any, seed: int = 1, **options: Any) -> Any:
    """The public call, whose chains are often short on purpose."""
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        return model.fit("mcmc", seed=seed, progress=False, **options)


def sweeper(
    model: Any, prepare: Callable[..., Any], sweeps: int, warmup: int = 10
) -> Callable[..., Any]:
    """A function that makes `sweeps` sweeps in each of one or two warmed-up chains, on threads."""
    sampler = prepare(model._specification, Run(threads=2))
    width = sum(math.prod(shape) for shape in sampler.shapes.values())
    block = sweeps if width < 10_000 else 1
    started = [
        (
            sampler.start(np.random.Generator(np.random.SFC64(seed))),
            np.empty((block, len(sampler.scalar_names))),
            np.empty((block, width)),
        )
        for seed in np.random.SeedSequence(0).spawn(2)
    ]

    def advance(chain: Any, scalars: np.ndarray, vectors: np.ndarray) -> None:
        for _ in range(sweeps // block):
            chain.advance(scalars, vectors, 0)

    for chain, scalars, vectors in started:
        for left in range(warmup, 0, -1):
            chain.advance(scalars[:1], vectors[:1], left)
    return lambda count=1: in_threads(count, advance, started[:count])


def turns(rounds: int, *functions: Callable[[], Any]) -> np.ndarray:
    """Times by round and function. Taking turns shows them all the same state of the machine."""
    return np.array([[timed(function)[0] for function in functions] for _ in range(rounds)])


def in_turns(rounds: int, *functions: Callable[[], Any]) -> np.ndarray:
    return turns(rounds, *functions).min(axis=0)


@contextmanager
def checkout_of(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def peak_gigabytes() -> float:
    """Of this process alone: getrusage would count its parent's peak too."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def _warmed_up(function: Callable[..., T], *arguments: Any) -> T:
    warnings.simplefilter("ignore", ns.NetsocialityWarning)
    ns.SocialityModel(log_normal_graph(2000)).fit(progress=False)
    return function(*arguments)


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_warmed_up, function, *arguments).result()
