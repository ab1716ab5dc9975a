"""A file's bytes, unpacked within a limit and decoded to text."""

from __future__ import annotations

import codecs
import gzip
import re
import zlib
from pathlib import Path

from netsociality.graphs.options import MAX_UNPACKED_BYTES
from netsociality.io.code_pages import CODE_PAGES, guess_code_page

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_BLOCK = 1 << 22
_GREATEST_RATIO = 1032


def require_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"It unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. "
            "If you trust it, unpack it yourself and read it as plain text."
        )


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise ValueError("It is a folder. Name a file in it.")
    with path.open("rb") as file:
        if file.peek(2)[:2] != b"\x1f\x8b":
            return path.read_bytes() if file.seekable() else file.read()  # saves a copy
        try:
            file.seek(-4, 2)
            declared, size = int.from_bytes(file.read(), "little"), 0
            if declared <= _GREATEST_RATIO * file.tell():  # otherwise the file was cut short
                require_unpacked_size(declared)
            # The trailer may lie, so a first pass counts, and keeps nothing.
            file.seek(0)
            with gzip.GzipFile(fileobj=file) as unpacked:
                while block := unpacked.read(_BLOCK):
                    require_unpacked_size(size := size + len(block))
                unpacked.seek(0)
                return unpacked.read()
        except (OSError, EOFError, zlib.error):
            raise ValueError("Its gzip data is truncated or damaged. Copy it again.") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _XML_DECLARATION.match(head)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _decode_by_guess(data: bytes, line: int, notes: list[str]) -> str:
    page = (None if b"\0" in data else guess_code_page(data)) or "latin-1"
    text = data.decode(page)
    at = found.start() if (found := re.search(r"[^\0-\x7f]", text)) else 0
    before, after = (
        re.split(r'[\s,;"<>]', x) for x in (text[max(0, at - 20) : at], text[at : at + 20])
    )
    notes.append(
        f"Line {line} is not UTF-8, so the file was read as {CODE_PAGES.get(page, 'Latin-1')}, in "
        f"which it has {before[-1] + after[0]!r}. If that is right, confirm it with "
        f"encoding={page!r} (--encoding). If not, name the code page there."
    )
    return text


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text whose lines end in a line feed."""
    known = encoding or _marked_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"The encoding {known!r} is unknown. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            raise ValueError(
                f"Line {line} is not {known} text. Name its encoding with encoding= (--encoding)."
            ) from None
        text = _decode_by_guess(data, line, notes)
    if "\0" in text:
        raise ValueError("It is not text, or is damaged. Save it as CSV, xlsx or GraphML.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")
