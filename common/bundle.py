"""A file together with the files that it refers to.

The service may not read a user's folders, so nothing that parses a profile or content opens a path by itself: it asks
a bundle, which is backed either by the user's folder or by copies that a client sent.
"""

import errno
import os
import posixpath
import re
import stat
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import DispdError

if TYPE_CHECKING:
    from .download import Downloads


class MissingFile(DispdError):
    """A file is absent. A loader may do without it."""


class UnreadableFile(DispdError):
    """A file is there, but cannot be read. `reason` is the system's, such as "permission denied"."""

    def __init__(self, name: object, reason: str) -> None:
        remedy = "Ask its owner for read access." if "permission" in reason else "Check the file and its disk."
        if is_url(str(name)):
            remedy = "Check the URL and the network."
        super().__init__(f"cannot read {name}: {reason}", remedy)
        self.reason = reason


def read_fault(name: object, error: OSError) -> MissingFile | UnreadableFile:
    reason = str(error.strerror).lower()
    if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP):
        return MissingFile(f"cannot read {name}: {reason}", "Check the path.")
    return UnreadableFile(name, reason)


class FilesNeeded(Exception):
    """The client has yet to send these references."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(names)
        self.names = names


def is_url(reference: str) -> bool:
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", reference))


def normalised(reference: str) -> str:
    """The one spelling of a reference, whether Windows or Unix wrote it."""
    return reference if "://" in reference else posixpath.normpath(reference.replace("\\", "/"))


class Bundle(ABC):
    """`name` is the main file's own name; references are relative to its folder."""

    name: str

    @abstractmethod
    def path(self, reference: str) -> Path:
        """Where the bytes of a file are. The path's own name and suffix mean nothing."""

    def expect(self, references: Iterable[str]) -> None:  # noqa: B027
        """Announces references before any slow work, so that a client can send them all at once."""

    def read(self, reference: str, limit: int | None = None) -> bytes:
        """The bytes of a file, which may be at most `limit` long."""
        path = self.path(reference)
        try:
            if limit is not None and (size := path.stat().st_size) > limit:
                raise DispdError(f"{reference} has {size:,} bytes, and the limit is {limit:,}", "Is it the right file?")
            return path.read_bytes()
        except OSError as error:
            raise read_fault(reference, error) from None


class FolderBundle(Bundle):
    """A file where the user keeps it. `used` lists the files that were asked for and found."""

    def __init__(self, file: str | os.PathLike[str], allow_outside: bool = False, allow_urls: bool = False) -> None:
        self.file = Path(file)
        self.name = self.file.name
        self.allow_outside, self.allow_urls = allow_outside, allow_urls
        self.used: dict[str, Path] = {}
        self._downloads: Downloads | None = None

    def path(self, reference: str) -> Path:
        if reference == self.name:
            path = self.file
        else:
            reference = normalised(reference)
            path = self._referenced(reference)
        _require_readable(path)
        self.used[reference] = path
        return path

    def _referenced(self, reference: str) -> Path:
        if is_url(reference):
            return self._downloaded(reference)
        if "\0" in reference:
            raise MissingFile(f"{reference!r} is not a file name", "Correct the reference.")
        folder = self.file.parent
        path = _in_any_case(folder, reference)
        if not self.allow_outside and not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
            raise DispdError(
                f"it refers to {reference}, which is outside its folder",
                "Move that file into the folder, or pass --allow-outside if you trust this one.",
            )
        return path

    def _downloaded(self, url: str) -> Path:
        by_hand = "Download that file into the same folder, and refer to it by name."
        if not url.lower().startswith(("http://", "https://")):
            raise DispdError(f"it refers to the URL {url}, and only http and https are fetched", by_hand)
        if not self.allow_urls:
            raise DispdError(f"it refers to the URL {url}", f"{by_hand} For content that you trust, pass --allow-urls.")
        from .download import Downloads

        self._downloads = self._downloads or Downloads()
        return self._downloads.path(url)


class StoredBundle(Bundle):
    """Copies of a user's files, by reference; None stands for one that is absent, unless it is `unreadable`."""

    def __init__(self, name: str, files: Mapping[str, Path | None], unreadable: Mapping[str, str] = {}) -> None:
        self._unreadable = unreadable
        self.name = name
        self.files = dict(files)

    def expect(self, references: Iterable[str]) -> None:
        if needed := sorted({normalised(reference) for reference in references} - self.files.keys()):
            raise FilesNeeded(needed)

    def path(self, reference: str) -> Path:
        if reference != self.name:
            reference = normalised(reference)
            self.expect([reference])
        if reference in self._unreadable:
            raise UnreadableFile(reference, self._unreadable[reference])
        if (path := self.files.get(reference)) is None:
            remedy = "Check the URL." if is_url(reference) else f"Put it beside {self.name}."
            raise MissingFile(f"cannot read {reference}: no such file", remedy)
        return path


def _in_any_case(folder: Path, reference: str) -> Path:
    """Files made on Windows or macOS often name their neighbours in another letter case, or form of accent."""
    path = folder
    for part in Path(reference).parts:
        if not os.path.lexists(path / part) and os.access(path, os.R_OK) and path.is_dir():
            twins = [entry.name for entry in path.iterdir() if _folded(entry.name) == _folded(part)]
            part = twins[0] if len(twins) == 1 else part
        path /= part
    return path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def _require_readable(path: Path) -> None:
    try:
        mode = path.stat().st_mode
    except OSError as error:
        raise read_fault(path, error) from None
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "not an ordinary file"
        raise MissingFile(f"{path} is {kind}", "Name a file.")
    if not os.access(path, os.R_OK):
        raise UnreadableFile(path, "permission denied")
