"""Writing a file so that it is either complete or untouched."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def require_writable(path: PathLike) -> None:
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it first.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise PermissionError(f"{target} cannot be written. Choose another place.")


def require_suffix(path: PathLike, suffixes: Sequence[str], who_knows: str) -> None:
    """Also that the file can be written, so that no work is done in vain."""
    if Path(path).suffix.lower() not in suffixes:
        raise ValueError(f"{who_knows} by its name. End {path} with {suffixes[0]}.")
    require_writable(path)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` if the block succeeds.

    It lies beside the target. On Windows a file that is moved out of a temporary folder keeps that
    folder's permissions, which are for its owner alone.
    """
    require_writable(path)
    target = Path(path).resolve()
    temporary = target.with_name(f".writing-{secrets.token_hex(6)}{Path(path).suffix[-16:]}")
    temporary.touch(exist_ok=False)
    try:
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
