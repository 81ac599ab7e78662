"""Fetches the URLs that a file refers to, for a user who has allowed that. The service never does."""

import http.client
import os
import posixpath
import shutil
import tempfile
import threading
import urllib.error
import urllib.request
import weakref
from concurrent.futures import Future
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote, urlsplit

from .bundle import MissingFile, UnreadableFile
from .errors import DispdError

MAX_BYTES = 4 << 30  # of all that one file refers to
MAX_SECONDS = 600.0  # for one URL
SILENCE_SECONDS = 30.0

_CHUNK = 1 << 20
_BY_HAND = "Download it into the file's folder, and refer to it by name."


class Downloads:
    """Each URL is fetched once, into a folder that lasts as long as this does."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="dispd-downloads-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._paths: dict[str, Path] = {}
        self._room = MAX_BYTES

    def path(self, url: str) -> Path:
        if url not in self._paths:
            fd, name = tempfile.mkstemp(dir=self._folder)
            self._room -= _fetch_in_time(url, os.fdopen(fd, "wb"), self._room)
            self._paths[url] = Path(name)
        return self._paths[url]


def _fetch_in_time(url: str, file: BinaryIO, room: int) -> int:
    """In a thread, since a socket's timeout bounds neither a name's look-up nor a server that drips."""
    size: Future[int] = Future()
    given_up = threading.Event()

    def fetch() -> None:
        try:
            with file:
                written = _fetch(url, file, room, given_up)
            size.set_result(written)
        except Exception as error:
            size.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    try:
        return size.result(MAX_SECONDS)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code in (404, 410):
            raise MissingFile(f"cannot read {url}: the server has no such file", "Check the URL.") from None
        raise UnreadableFile(url, f"the server answered {error.code} {error.reason}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise UnreadableFile(url, _reason(error) if size.done() else f"it took more than {MAX_SECONDS:g} s") from None
    finally:
        given_up.set()


def _fetch(url: str, file: BinaryIO, room: int, given_up: threading.Event) -> int:
    request = urllib.request.Request(_sendable(url), headers={"User-Agent": "dispd"})
    with _opener().open(request, timeout=SILENCE_SECONDS) as response:
        promised = response.length or 0
        while max(promised, file.tell()) <= room and not given_up.is_set() and (data := response.read1(_CHUNK)):
            file.write(data)
    if max(promised, file.tell()) > room:
        raise DispdError(f"{url} takes the downloads past their limit of {MAX_BYTES:,} bytes", _BY_HAND)
    if file.tell() < promised:
        raise UnreadableFile(url, f"the server sent {file.tell():,} of its {promised:,} bytes")
    return file.tell()


def _opener() -> urllib.request.OpenerDirector:
    """It has no handler for file: or ftp:, so a redirect cannot lead to either."""
    opener = urllib.request.OpenerDirector()
    for handler in (
        urllib.request.ProxyHandler(),
        urllib.request.UnknownHandler(),
        urllib.request.HTTPHandler(),
        urllib.request.HTTPSHandler(),
        urllib.request.HTTPDefaultErrorHandler(),
        urllib.request.HTTPRedirectHandler(),
        urllib.request.HTTPErrorProcessor(),
    ):
        opener.add_handler(handler)
    return opener


def _sendable(url: str) -> str:
    """Files hold URLs with spaces, accents and "..", which a browser mends too."""
    parts = urlsplit(url)
    path = posixpath.normpath(parts.path) if "/." in parts.path else parts.path
    path, query = (quote(text, safe="%/:@!$&'()*+,;=?") for text in (path, parts.query))
    return parts._replace(path=path, query=query, fragment="").geturl()


def _reason(error: Exception) -> str:
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(cause, TimeoutError):
        return f"the server was silent for {SILENCE_SECONDS:g} s"
    return str(getattr(cause, "strerror", None) or cause).lower() or type(cause).__name__
