"""GML, through NetworkX once what it would refuse or misread is mended."""

from __future__ import annotations

import re

import networkx as nx

from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.io.markup import by_networkx
from netsociality.io.records import records_of_graph

# Any keys, such as Creator and Version, may stand before the graph.
START = r'(?:^|"\s|\A(?>\s*[a-z]\w*\s+(?:[-+\d.]+|"[^"]*")\s)++)[ \t]*graph\s*\['


def read_gml(text: str, options: Options) -> Content:
    def mend(match: re.Match[str]) -> str:
        if match[1]:  # an unquoted label would lose its leading zeros
            return f'label "{match[1]}"'
        if match[0].startswith('"'):
            return re.sub(r"[^ -~]", lambda char: f"&#{ord(char[0])};", match[0])
        return "graph [ multigraph 1 " if match[0].startswith("graph") else ""

    parts = r'"[^"]*"|#[^\n]*|\blabel\s+([^\s"\[\]]+)|\bmultigraph\s+\d+|\bgraph\s*\['
    graph = by_networkx("GML", lambda: nx.parse_gml(re.sub(parts, mend, text), label="id"))
    # NetworkX reads the strings "()" and "[]" as empty collections.
    for _, record in graph.nodes(data=True):
        if record.get("label") in ((), []):
            record["label"] = str(record["label"])
    return records_of_graph("GML", graph).to_content(options, "label")
