"""The examples in the README and the manual run, and print what they say."""

import re
import shlex

import pytest

import netsociality as ns
from netsociality.backends import registry
from netsociality.cli import main
from tests.support import ROOT, short_chains

BLOCK = re.compile(
    r"^```(python|sh)\n(.*?)^```\n(?:```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL
)
NUMBER = re.compile(r"-?\d+\.\d+")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples(page, capsys, monkeypatch):
    monkeypatch.setattr(registry, "_BACKENDS", dict(registry._BACKENDS))
    namespace = {}
    for language, code, expected in BLOCK.findall(page.read_text("utf-8")):
        if language == "sh":
            for program, *arguments in map(shlex.split, code.splitlines()):
                if program == "netsociality":
                    assert main(arguments) == 0
                elif program == "make":
                    assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
            continue
        capsys.readouterr()
        with short_chains():
            exec(code, namespace)
        printed = capsys.readouterr().out
        assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", expected).split()
        numbers = [list(map(float, NUMBER.findall(text))) for text in (printed, expected)]
        assert numbers[0] == pytest.approx(numbers[1], rel=0.02, abs=0.002)


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r":: (\w+)(?:\(\))?$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE
    )
    assert set(listed) - {"netsociality"} == set(ns.__all__)
