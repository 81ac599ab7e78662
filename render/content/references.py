"""What a file's reference to another may mean."""

import re
import unicodedata
from urllib.parse import unquote

from ...common.errors import DispdError

_LOCAL_URL = re.compile(r"file:(?://(?:localhost)?)?(?=/(?!/))", re.IGNORECASE)
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")


def as_path(reference: str, escaped: bool = False) -> str:
    """A file: URL is its path, and is allowed or refused as that is. `escaped` references are URIs in any case."""
    if local := _LOCAL_URL.match(reference):
        return re.sub(r"^/(?=[A-Za-z]:)", "", unquote(reference[local.end() :]))
    if _URL.match(reference):
        raise DispdError(
            f"it refers to the URL {reference}, and URLs are never fetched, even with --allow-outside",
            "Download that file into the same folder, and refer to it by name.",
        )
    return unquote(reference) if escaped else reference


def spellings(path: str) -> tuple[str, ...]:
    """macOS writes an accent as a character of its own, and other systems as part of its letter."""
    return tuple(dict.fromkeys([path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path)]))
