"""A Parquet file as a DataFrame."""

from __future__ import annotations

import pandas as pd
import pyarrow as pa

from netsociality.graphs.frames import frame_of_arrow
from netsociality.io.decoding import require_unpacked_size

_MARK = b"PAR1"
_BYTES_A_CELL = 8


def is_parquet(data: bytes) -> bool:
    """PAR1 is also a gene, but text has no zero bytes."""
    return data.startswith(_MARK) and b"\0" in data[:1000]


def frame_of_parquet(data: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        stored = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        # A run of equal values takes next to no room until it is read.
        require_unpacked_size(max(stored, _BYTES_A_CELL * about.num_rows * about.num_columns))
        return frame_of_arrow(file.read())
    except (pa.ArrowException, OSError):
        raise ValueError("Its Parquet data is truncated or damaged. Copy it again.") from None
