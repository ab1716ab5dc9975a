"""The kernel cache, on a copy of the package in processes of its own."""

import math
import shutil
from pathlib import Path

import pytest

import netsociality as ns
from tests.support import run_python

pytestmark = pytest.mark.slow

# The kernel is in lookups.py, and the table lookup that it calls is in links.py.
CHANCE = """
import numpy as np
from netsociality.numerics.lookups import _fill_from_table as kernel
from netsociality.numerics.links import PROBIT
{before}
log_chance = np.zeros(1)
kernel(PROBIT.log_tie, np.zeros(1), log_chance)
print(np.exp(log_chance[0]), len(kernel.stats.cache_hits))
"""
FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
def fail(*arguments):
    raise OSError(28, "No space left on device")
IndexDataCacheFile._save_data = fail
"""
NUMBAS_OWN_CACHE = "kernel.enable_caching()"
COMPILED, CACHED = 0, 1


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "netsociality"
    shutil.copytree(Path(ns.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    return copy


def chance(package, before=""):
    """Φ(0) as the copy computes it, and where its kernel came from."""
    printed = run_python(
        CHANCE.format(before=before), PYTHONPATH=str(package.parent), NUMBA_CACHE_DIR=""
    )
    value, hits = printed.split()
    return pytest.approx(float(value)), int(hits)


def double_every_chance(package):
    links = package / "numerics" / "links.py"
    old, source = "return table[row, 0] + t * (table", links.read_text("utf-8")
    assert source.count(old) == 1
    links.write_text(source.replace(old, old.replace("return", f"return {math.log(2)} +")), "utf-8")


def test_a_change_to_a_subroutine_in_another_file_takes_effect(package):
    assert [chance(package), chance(package)] == [(0.5, COMPILED), (0.5, CACHED)]
    double_every_chance(package)
    assert [chance(package), chance(package)] == [(1, COMPILED), (1, CACHED)]


def test_the_cache_of_the_first_release_is_never_used(package):
    chance(package, NUMBAS_OWN_CACHE)
    double_every_chance(package)
    assert chance(package) == (1, COMPILED)


def test_a_failed_write_does_not_revive_an_old_kernel(package):
    chance(package)
    double_every_chance(package)
    assert [chance(package, FULL_DISK), chance(package)] == [(1, COMPILED), (1, COMPILED)]


def test_a_seed_gives_the_same_draws_whether_compiled_or_cached(tmp_path):
    """On a star, a difference in the last bit soon parts two chains."""
    code = """
import warnings, netsociality as ns, networkx as nx
warnings.simplefilter("ignore")
post = ns.SocialityModel(nx.star_graph(30)).fit("mcmc", seed=1, chains=1, draws=500)
print(post.draws()["mu"].tolist())
"""
    compiled = run_python(code, NUMBA_CACHE_DIR=str(tmp_path))
    assert list(tmp_path.rglob("*.nbi"))
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == compiled


def flip_a_byte(data):
    middle = len(data) // 4
    return data[:middle] + bytes([data[middle] ^ 0x55]) + data[middle + 1 :]


def test_a_damaged_cache_is_replaced(package):
    chance(package)
    for files, damage in [("*.nbi", lambda data: b""), ("*.nbc", flip_a_byte)]:
        (path,) = package.rglob(files)
        path.write_bytes(damage(path.read_bytes()))
        assert chance(package) == (0.5, COMPILED)
    assert chance(package) == (0.5, CACHED)


def test_no_cache_folder_is_needed(package, tmp_path):
    """Files stand where the folders would go, since permissions do not bind a superuser."""
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    code = """
import netsociality as ns, networkx as nx
print(ns.__file__, ns.SocialityModel(nx.path_graph(5)).fit().converged)
"""
    printed = run_python(
        code, HOME=str(home), XDG_CACHE_HOME=str(home), NUMBA_CACHE_DIR="", PYTHONPATH=str(tmp_path)
    )
    assert printed == f"{package / '__init__.py'} True"
    assert not list(tmp_path.rglob("*.nbi"))


def test_without_the_compiler_files_are_read_and_a_fit_says_why_it_cannot_run():
    code = """
import netsociality as ns
model = ns.SocialityModel(ns.read_graph([(1, 2), (2, 3)]))
for method in ("vi", "mcmc"):
    try:
        model.fit(method)
    except RuntimeError as error:
        print(error)
"""
    assert run_python(code, NUMBA_DISABLE_JIT="1").count("NUMBA_DISABLE_JIT is set") == 2
