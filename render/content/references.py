"""What a file's reference to another may mean."""

import re
import unicodedata
from urllib.parse import unquote

from ...common.bundle import is_url

_LOCAL_URL = re.compile(r"file:(?://(?:localhost)?)?(?=/(?!/))", re.IGNORECASE)


def as_path(reference: str, escaped: bool = False) -> str:
    """A file: URL is its path, and is allowed or refused as that is. `escaped` references are URIs in any case."""
    if local := _LOCAL_URL.match(reference):
        return re.sub(r"^/(?=[A-Za-z]:)", "", unquote(reference[local.end() :]))
    return unquote(reference) if escaped and not is_url(reference) else reference


def spellings(path: str) -> tuple[str, ...]:
    """macOS writes an accent as a character of its own, and other systems as part of its letter."""
    if is_url(path):
        return (path,)
    return tuple(dict.fromkeys([path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path)]))
