"""What the readers of GraphML, GEXF and GML share."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import networkx as nx
from defusedxml import DefusedXmlException, ElementTree


def xml_start(root: str) -> str:
    """A regular expression for text whose first element has this name."""
    return rf"\A(?>\s+|<\?.*?\?>|<!--(?s:.*?)-->|<!doctype[^>]*>)*+<(?:\w+:)?{root}\b"


def parse_xml(text: str) -> Element:
    """The tree, with the root's own namespace taken off, whichever version of a format it is."""
    try:
        root: Element = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise ValueError(
            "It declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise ValueError(f"It is not well-formed XML: {error}.") from None
    own = "".join(root.tag.rpartition("}")[:2])
    for element in root.iter():
        element.tag = element.tag.removeprefix(own)
    return root


def by_networkx(format: str, read: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys, which do no harm
            return read()
    except (
        nx.NetworkXError,
        ParseError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
    ) as error:
        raise ValueError(
            f"It is not valid {format}: {str(error)[:200]}. Export it again."
        ) from None
