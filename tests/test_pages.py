"""The examples in the README and the manual run, and print what they say."""

import re
import shlex

import matplotlib.pyplot as plt
import pytest

import netsociality as ns
from docs.outputs.pages import EXAMPLE, PAGES, run
from netsociality.backends import registry
from netsociality.cli import main
from tests.legibility import faults
from tests.support import ROOT, short_chains

NUMBER = re.compile(r"-?\d+\.\d+")
MANUAL = ["recipes", "model", "questions", "plots", "checking", "comparing", "backends", "weights"]
MANUAL += ["relations", "groups", "positions", "layers-and-time", "study-designs", "combining"]
MANUAL += ["report"]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
@pytest.mark.slow
def test_examples(page, monkeypatch):
    monkeypatch.setattr(registry, "_BACKENDS", dict(registry._BACKENDS))
    namespace = {}
    for language, code, expected, picture in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "sh":
            for program, *arguments in (shlex.split(x, comments=True) for x in code.splitlines()):
                if program == "netsociality":
                    assert main(arguments) == 0
                elif program == "make":
                    assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
            continue
        with short_chains():
            printed = run(code, namespace)
        assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", expected).split()
        numbers = [list(map(float, NUMBER.findall(text))) for text in (printed, expected)]
        assert numbers[0] == pytest.approx(numbers[1], rel=0.02, abs=0.002)
        if picture:
            assert faults(plt.gcf()) == [], picture
            assert (page.parent / picture).is_file()


@pytest.mark.parametrize("name", MANUAL)
def test_the_glossary_has_every_symbol_and_abbreviation(name):
    text, glossary = ((ROOT / "docs" / f"{x}.md").read_text("utf-8") for x in (name, "glossary"))
    prose = re.sub(r"```.*?```|`.*?`", "", text, flags=re.DOTALL)
    used = set(re.findall(r"[Α-Ωα-ω]|\b[A-Z]{2,}\b", prose)) - {"CSV", "HTML", "UTC"}
    assert {term for term in used if term not in glossary} == set()


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r":: (\w+)(?:\(\))?$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE
    )
    assert set(listed) - {"netsociality"} == set(ns.__all__)
