"""A guess at the legacy code page of text that is not UTF-8."""

from __future__ import annotations

import re
import unicodedata
from itertools import pairwise

# With the names that people know them by. Where nothing tells two apart, the earlier is taken.
CODE_PAGES = {
    "cp1252": "Windows-1252 (Western)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "mac_roman": "Mac Roman",
    "cp932": "Shift-JIS (Japanese)",
    "gb18030": "GBK (Chinese)",
    "cp950": "Big5 (Chinese)",
    "euc_kr": "EUC-KR (Korean)",
    "euc_jis_2004": "EUC-JP (Japanese)",
    "cp1253": "Windows-1253 (Greek)",
    "cp1254": "Windows-1254 (Turkish)",
    "cp1255": "Windows-1255 (Hebrew)",
    "cp1256": "Windows-1256 (Arabic)",
    "cp1257": "Windows-1257 (Baltic)",
    "cp874": "Windows-874 (Thai)",
    "iso8859_2": "ISO 8859-2 (Central European)",
    "koi8_r": "KOI8-R (Cyrillic)",
    "cp866": "DOS 866 (Cyrillic)",
    "cp850": "DOS 850 (Western)",
}
_SAMPLE_BYTES = 20_000
# A few letters say little, so Western text stands unless another is this much likelier.
_WESTERN_HEAD_START = 1.7


def guess_code_page(data: bytes) -> str | None:
    """chardet ranks those pages in which the words are spelled as words are."""
    import chardet

    sample = _sample(data)
    texts = {page: text for page in CODE_PAGES if (text := _decoded(sample, page)) is not None}
    oddities = {page: _count_oddities(text) for page, text in texts.items()}
    pages = [page for page in texts if oddities[page] == min(oddities.values())]
    if not pages:
        return None
    results = chardet.detect_all(sample, True, include_encodings=pages, compat_names=False)
    scores = dict.fromkeys(pages, 0.0)
    for result in results:
        read = _decoded(sample, result["encoding"] or "ascii")
        for page in (page for page in pages if texts[page] == read):
            scores[page] = max(scores[page], result["confidence"])
    if "cp1252" in scores:
        scores["cp1252"] *= _WESTERN_HEAD_START
    ranked = sorted(pages, key=lambda page: -scores[page])
    return next((page for page in ranked if _decoded(data, page) is not None), None)


def _sample(data: bytes) -> bytes:
    """The distinct cells that are not ASCII. Markup and numbers would only drown them."""
    start = re.search(rb"[\x80-\xff]", data)
    window = data[max(0, (start.start() if start else 0) - 100) :][: 100 * _SAMPLE_BYTES]
    cells = re.split(rb'[\r\n\t,;"<>]+', window)[
        : None if len(window) < 100 * _SAMPLE_BYTES else -1
    ]
    joined = b" ".join(cell for cell in dict.fromkeys(cells) if not cell.isascii())
    return joined if len(joined) <= _SAMPLE_BYTES else joined[:_SAMPLE_BYTES].rpartition(b" ")[0]


def _decoded(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except (UnicodeError, LookupError):
        return None


def _script(letter: str) -> str:
    name = unicodedata.name(letter, "").partition(" ")[0]
    return "CJK" if name.startswith(("HIRAGANA", "KATAKANA", "IDEOGRAPHIC")) else name


def _count_oddities(text: str) -> int:
    """How many words have a symbol among their letters, mix scripts, or are all accents."""
    return sum(map(_is_odd, text.split()))


def _is_odd(word: str) -> bool:
    for first, second in pairwise(word.strip("«»„“”‘’¿¡…")):
        if first.isascii() and second.isascii():
            continue
        if not all(
            x.isascii() or x in "’´·–—・" or unicodedata.category(x)[0] in "LM"
            for x in (first, second)
        ):
            return True
        is_break = _script(first) != _script(second) or (first.islower() and second.isupper())
        if first.isalpha() and second.isalpha() and is_break:
            return True
    accents = sum(not x.isascii() and _script(x) == "LATIN" for x in word)
    return accents >= max(3, 0.7 * len(word)) or any(_script(x) == "HALFWIDTH" for x in word)
