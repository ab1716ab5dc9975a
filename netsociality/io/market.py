"""Matrix Market files, through SciPy once the banner is mended and the size checked."""

from __future__ import annotations

import io
import re

from netsociality.graphs.content import Content, numbered
from netsociality.graphs.options import Options, declared_nodes, ignored
from netsociality.graphs.weights import from_matrix


def read_market(text: str, options: Options) -> Content:
    from scipy.io import mmread

    banner, _, body = text.lstrip().partition("\n")
    body = re.sub(r"^[ \t]*(%.*)?\n", "", body + "\n", flags=re.MULTILINE)
    sizes = re.match(
        r"[ \t]*([0-9]{1,30})[ \t]+([0-9]{1,30})(?:[ \t]+([0-9]{1,30}))?[ \t]*\n", body
    )
    kinds = banner.lower().split()[1:]
    if sizes is None or len(kinds) != 4:
        raise ValueError("It lacks a Matrix Market banner, or the line of sizes below it.")
    if {"complex", "skew-symmetric"} & set(kinds):
        raise ValueError("Its entries are complex or skew-symmetric. Ties need plain numbers.")
    height, width = int(sizes[1]), int(sizes[2])
    two_mode = bool(options.bipartite) or height != width
    nodes = declared_nodes(height + width if two_mode else height)
    if height != width and kinds[3] != "general":
        raise ValueError(f"Its banner says {kinds[3]}, but it is {height} × {width}. Correct one.")
    _require_all_entries(body[sizes.end() :], kinds, height, width, int(sizes[3] or 0))
    try:
        mended = f"%%MatrixMarket {' '.join(kinds)}\n{body}"
        values = mmread(io.BytesIO(mended.encode()), spmatrix=False)
    except (ValueError, OverflowError, RuntimeError) as error:
        raise ValueError(f"It is not valid Matrix Market data: {error}") from None
    content = from_matrix("Matrix Market", values, numbered(nodes), two_mode, options)
    content.notes += ignored(options, "relation")
    return content


def _require_all_entries(data: str, kinds: list[str], height: int, width: int, listed: int) -> None:
    """SciPy fills a symmetric array that ends early with zeros."""
    if kinds[1] == "array":
        held = len(data.split())
        listed = height * width if kinds[3] == "general" else height * (height + 1) // 2
    else:
        held = data.count("\n")
    if held != listed or not height * width:
        raise ValueError(
            f"It declares {listed:,} entries, and holds {held:,}. Check that it is not truncated."
        )
