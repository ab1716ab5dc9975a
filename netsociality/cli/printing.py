"""What the command prints: results to standard output, everything else to standard error."""

from __future__ import annotations

import json
import sys
from typing import Any

import pandas as pd

from netsociality.cli.wording import in_own_words
from netsociality.graphs.content import Content
from netsociality.graphs.network import Network, describe_network, n_unknown
from netsociality.posterior.display import printable


def _print(text: str, stream: Any) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say(message: str) -> None:
    """One line, free of control characters."""
    _print("".join(char if char.isprintable() else " " for char in message), sys.stderr)


def advise(message: str) -> None:
    """A message from the library, which speaks of arguments and not of flags."""
    say(in_own_words(message))


def show(text: str) -> None:
    _print(text, sys.stdout)


def report_input(name: str, content: Content, network: Network) -> dict[str, Any]:
    say(f"Read {name} ({content.format}): {describe_network(network)}.")
    for note in (notes := list(map(in_own_words, content.remarks + content.notes))):
        say(note)
    return {
        "format": content.format,
        "nodes": network.pairs.n_members,
        "ties": network.n_ties,
        "directed": network.directed,
        "two_mode": network.modes is not None,
        "unobserved": n_unknown(network),
        "notes": notes,
    }


def show_table(table: pd.DataFrame, in_any_unit: bool = False) -> None:
    table = table.rename(index=printable).rename_axis([None] * table.index.nlevels)
    show(table.to_string(float_format="{:#.4g}".format if in_any_unit else "{:.3f}".format))


def records(table: pd.DataFrame, key: str) -> list[dict[str, Any]]:
    """Rows for JSON, in which an undefined number is null."""
    table = table.rename_axis([*table.index.names[:-1], key]).reset_index()
    rows = table.to_json(orient="records", double_precision=15, date_format="iso")
    return list(json.loads(rows))


def show_json(data: dict[str, Any]) -> None:
    show(json.dumps(data, indent=1))
