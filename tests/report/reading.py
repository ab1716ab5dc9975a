"""A report as its reader and its script get it."""

import json
from html.parser import HTMLParser

import networkx as nx

ODD_NAMES = [
    *("</script><script>alert(1)</script>", "<img src=x onerror=alert(1)>", "<!--", "{{ 1+1 }}"),
    *("=1+1", "+1", "@score", "#N/A", "$x$", "$$x^2$$", "a & b", "007", "שרה לוי", "محمد علي"),
]


def oddly_named():
    """The first odd name has the most ties. An attribute and its values are as odd."""
    club = nx.Graph(nx.karate_club_graph().edges)
    by_degree = sorted(club, key=club.degree, reverse=True)
    graph = nx.relabel_nodes(club, dict(zip(by_degree, ODD_NAMES, strict=False)))
    nx.set_node_attributes(
        graph, {x: ODD_NAMES[1 + 3 * (k % 2)] for k, x in enumerate(graph)}, "</b>"
    )
    return graph


class Page(HTMLParser):
    """`text` is all that shows without a script, and `data` is what the script is given."""

    def __init__(self, report):
        super().__init__()
        self.tags, self._parts, self._inside = [], [], None
        self.feed(report if isinstance(report, str) else report.html)
        self.text = " ".join("".join(self._parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self._inside = dict(attributes).get("id", tag) if tag in ("script", "style") else None
        self._parts.append(" " * (tag != "bdi"))

    def handle_endtag(self, tag):
        self._inside = None

    def handle_data(self, text):
        if self._inside is None:
            self._parts.append(text)
        elif self._inside == "data":
            self.data = json.loads(text)
