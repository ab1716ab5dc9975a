"""A file's bytes, unpacked within a limit and decoded to text."""

from __future__ import annotations

import gzip
import re
import zlib
from itertools import islice
from pathlib import Path

import chardet

from netsociality._common import listing
from netsociality.graphs.options import MAX_UNPACKED_BYTES

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# With the names that people know them by. Each rarer page would take some files of the common ones.
_CODE_PAGES = {
    "cp1252": "Windows-1252 (Western)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "mac-roman": "Mac Roman",
    "cp932": "Shift-JIS (Japanese)",
    "gb18030": "GBK (Chinese)",
    "big5hkscs": "Big5 (Chinese)",
    "cp949": "EUC-KR (Korean)",
    "euc_jis_2004": "EUC-JP (Japanese)",
    "cp1253": "Windows-1253 (Greek)",
    "cp1254": "Windows-1254 (Turkish)",
    "cp1255": "Windows-1255 (Hebrew)",
    "cp1256": "Windows-1256 (Arabic)",
    "cp874": "Windows-874 (Thai)",
    "iso8859-2": "ISO 8859-2 (Central European)",
    "koi8-r": "KOI8-R (Cyrillic)",
    "cp866": "DOS 866 (Cyrillic)",
}
_LETTERS_SEEN = 1000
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


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Text whose lines end in a line feed."""
    used = encoding or _detected(data)
    try:
        text = data.decode(used)
    except LookupError:
        raise ValueError(f"The encoding {used!r} is unknown. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"Line {line} is not text in {used}. Name its encoding with encoding= (--encoding). If "
            "it is no text at all, save it as CSV, xlsx or GraphML."
        ) from None
    if "\0" in text:
        raise ValueError("It is not text, or is damaged. Save it as CSV, xlsx or GraphML.")
    if not encoding and used in _CODE_PAGES and not text.isascii():
        notes.append(
            f"It is not UTF-8, so it was read as {_CODE_PAGES[used]}, in which it has "
            f"{listing(_words_beyond_ascii(text))}. If that is right, confirm it with "
            f"encoding={used!r} (--encoding). If not, name the code page there"
            + (": in Western Europe and the Americas it is 'cp1252'." if used != "cp1252" else ".")
        )
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _detected(data: bytes) -> str:
    choices, whole = [*_UNICODE, *_CODE_PAGES], len(data) + 1
    found = chardet.detect(data, include_encodings=choices, max_bytes=whole, compat_names=False)
    return found["encoding"] or "utf-8"  # it has none for text with many control characters


def _words_beyond_ascii(text: str) -> list[str]:
    """One for each different letter, since é may be read rightly where ñ is not."""
    word_with: dict[str, str] = {}
    for letter in islice(re.finditer(r"[^\0-\x7f]", text), _LETTERS_SEEN):
        at = letter.start()
        before, after = (
            re.split(r'[\s,;"<>]', x) for x in (text[max(0, at - 20) : at], text[at : at + 20])
        )
        word_with.setdefault(letter[0], before[-1] + after[0])
    return list(dict.fromkeys(word_with.values()))
