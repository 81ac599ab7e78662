"""Text as people save it, and text that is safe to print."""

import codecs
import re
from collections.abc import Iterable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes) -> str:
    """Decodes UTF-8, -16 or -32, or else Windows-1252, and ends every line with LF."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = _line_by_line(data) if encoding == "utf-8" else data.decode(encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def _line_by_line(data: bytes) -> str:
    """Only lines that are not UTF-8 are taken for Windows-1252, since two editors may have written one file."""

    def again(line: re.Match[str]) -> str:
        return line[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")

    return re.sub(r"(?m)^.*[\udc80-\udcff].*", again, data.decode(errors="surrogateescape"))


def _unmarked_encoding(data: bytes) -> str:
    head = data[:64]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return "utf-8"


def printable(text: str) -> str:
    """One line in which control characters are spelt out, so that a name cannot steer a terminal or forge a log."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A remedy for a misspelt word: the nearest choice, or all of them."""
    import difflib  # only errors need it

    names = list(choices)
    if nearest := difflib.get_close_matches(word.lower(), names, n=1):
        return f'Did you mean "{nearest[0]}"?'
    return "Use one of: " + ", ".join(names) + "."
