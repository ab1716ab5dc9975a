"""Pictures as they are kept in the repository."""

from __future__ import annotations

import io

import numpy as np
from PIL import Image

PNG = "image/png"
_THUMBNAIL = (24, 24)
_NOTICEABLE = 0.08  # of the way from black to white. Another release of Matplotlib stays below it.


def shrunk(png: bytes) -> bytes:
    """With 256 colours, which takes a third of the space."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(result := io.BytesIO(), "png", optimize=True)
    return result.getvalue()


def look_alike(first: bytes, second: bytes) -> bool:
    a, b = (
        np.asarray(Image.open(io.BytesIO(png)).convert("RGB").resize(_THUMBNAIL), float) / 255
        for png in (first, second)
    )
    return bool(np.quantile(np.abs(a - b), 0.99) < _NOTICEABLE)
