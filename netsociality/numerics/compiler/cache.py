"""A disk cache of compiled kernels that never serves stale or damaged code.

numba's own cache watches only the file that defines a kernel. A compiled kernel also holds the
subroutines, constants and record layouts of other files, so here the key is the whole package.
"""

from __future__ import annotations

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching, serialize


def _source_digest() -> bytes | None:
    """A hash of the package's source, or None if it was installed without any."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    # An editor's lock file may be a link to nowhere.
    paths = sorted(path for path in root.rglob("*.py") if path.is_file())
    for path in paths:
        digest.update(path.relative_to(root).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.digest() if paths else None


# Taken at import, since the files may be upgraded while this process still runs the old code.
_SOURCE_DIGEST = _source_digest()


class _SealedFiles(caching.IndexDataCacheFile):
    """numba's index and data files, with a checksum on the data.

    numba writes the index first and reuses the data files' names. After a failed write, a new
    index can therefore point at an old kernel, so the checksum covers the source and the key too.
    """

    def _seal(self, key: Any, payload: bytes) -> bytes:
        return hashlib.sha256(repr((self._source_stamp, key)).encode() + payload).digest()

    def save(self, key: Any, data: Any) -> None:
        payload = serialize.dumps(data)
        super().save(key, (self._seal(key, payload), payload))

    def load(self, key: Any) -> Any:
        seal, payload = super().load(key) or (None, b"")
        return pickle.loads(payload) if seal == self._seal(key, payload) else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # unpickling damage can raise anything; the next save mends the file
            return {}


class _KernelCache(caching.FunctionCache):
    """Whatever goes wrong in reading or writing, the kernel is simply compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = (_SOURCE_DIGEST, self._impl.locator.get_source_stamp())
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def enable_cache(compiled: Any) -> None:
    """With no writable cache folder, or no source to key on, each process compiles afresh."""
    if _SOURCE_DIGEST is not None:
        with contextlib.suppress(RuntimeError, AttributeError, TypeError, OSError):
            compiled._cache = _KernelCache(compiled.py_func)  # noqa: SLF001  (numba has no public way)
