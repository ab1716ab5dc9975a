"""The code and the manual keep to what docs/architecture.md says."""

import ast
import re
import tomllib

from tests.support import ROOT

PACKAGE = ROOT / "netsociality"
CORE = {
    path.relative_to(PACKAGE).as_posix(): list(ast.walk(ast.parse(path.read_text("utf-8"))))
    for path in PACKAGE.rglob("*.py")
    if path.relative_to(PACKAGE).parts[0] not in ("graphs", "io", "cli")
}


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def files_with(is_wanted):
    return {name for name, nodes in CORE.items() if any(map(is_wanted, nodes))}


def is_text(node, *texts):
    return isinstance(node, ast.Constant) and node.value in texts


def test_the_diagram_is_the_import_contract():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    contract = settings["tool"]["importlinter"]["contracts"][0]
    diagram = re.search(r"```text\n(.*?)```", page("architecture.md"), re.DOTALL)[1]
    rows = re.findall(r"^(\w+)(?: +\| (\w+))?", diagram, re.MULTILINE)
    assert [" | ".join(filter(None, row)) for row in rows] == contract["layers"]


def test_few_files_ask_for_direction_or_modes():
    """Ask `network.pairs` for what you need instead."""

    def asks(node):
        is_read = isinstance(node, ast.Attribute) and node.attr in ("directed", "modes")
        return is_read or is_text(node, "directed", "undirected", "two-mode", "modes")

    assert files_with(asks) == {
        "analysis/statistics.py",  # reciprocity needs arcs, and triangles one mode
        "backends/registry.py",  # what a backend supports
        "models/latent.py",  # refuses them
        "posterior/migration.py",
    }


def test_few_files_tell_models_apart_by_name():
    """Ask the specification for a term instead."""

    def switches(node):
        cases = node.comparators if isinstance(node, ast.Compare) else []
        cases = node.keys if isinstance(node, ast.Dict) else cases
        return any(is_text(case, "sociality", "distance", "eigen") for case in cases)

    assert files_with(switches) == {"backends/registry.py", "posterior/migration.py"}


def test_the_files_and_kernels_that_the_manual_names_exist():
    text = page("architecture.md") + page("algorithms.md")
    for name in re.findall(r"`([\w/]+\.py)`", text):
        assert list(PACKAGE.rglob(name)), name
    defined = {n.name for nodes in CORE.values() for n in nodes if isinstance(n, ast.FunctionDef)}
    named = set(re.findall(r"`([a-z]+(?:_[a-z]+)+)`", text))
    assert "update_effects" in named
    assert named <= defined
