"""The state folder: what comes back after a restart. Its methods block, so the service calls them in threads."""

import contextlib
import errno
import fcntl
import json
import os
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import msgspec

from ..common.errors import DispdError
from ..common.patients import MARK_BYTES, public_name
from ..render.content.options import ShowOptions
from .faults import NotSaved
from .messages import Source

VERSION = 1

_COPY_NAME = r"^[0-9a-f]{32}\Z"
_CHUNK = 1 << 20


class Copy(msgspec.Struct, frozen=True):
    """A user's file, byte for byte, in copies/."""

    file: Annotated[str, msgspec.Meta(pattern=_COPY_NAME)]
    size: int


class Files(msgspec.Struct, kw_only=True, omit_defaults=True):
    """The file called `name` and those that it refers to; None for one that is missing. Built-in content has none."""

    name: str
    files: dict[str, Copy | None] = {}
    unreadable: dict[str, str] = {}  # why, for those of the missing files that are not simply absent

    @property
    def copies(self) -> list[Copy]:
        return [copy for copy in self.files.values() if copy]

    @property
    def size(self) -> int:
        return sum(copy.size for copy in self.copies)


_Count = Annotated[int, msgspec.Meta(ge=0)]


class FailedItem(msgspec.Struct):
    item: _Count
    cause: str
    remedy: str
    times: Annotated[int, msgspec.Meta(ge=1, le=8)] = 1


class Place(msgspec.Struct):
    """How far a playlist has come. Items count from 0."""

    item: _Count = 0
    seconds: Annotated[float, msgspec.Meta(ge=0, le=1e9)] = 0.0
    failed: list[FailedItem] = []


class SavedContent(Files, kw_only=True):
    options: ShowOptions = ShowOptions()
    place: Place | None = None


class ProfileArgument(msgspec.Struct):
    """What --profile stood for: a ready profile's name, or a file's absolute path and the digest of its bytes."""

    name: str
    sha256: str | None = None


class SavedProfile(Files, kw_only=True):
    argument: ProfileArgument | None = None


class State(msgspec.Struct, frozen=True):
    version: int = VERSION
    content: SavedContent | None = None
    profile: SavedProfile | None = None
    previous: SavedContent | None = None  # what returns if the content fails while it plays

    @property
    def copies(self) -> set[Copy]:
        return {copy for saved in (self.content, self.profile, self.previous) if saved for copy in saved.copies}


def default_state_folder() -> Path:
    if os.geteuid() == 0:
        return Path("/var/lib/dispd")
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "dispd")


class Store:
    """Holds the folder's lock for as long as the process lives."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.state = State()
        self._file = self.folder / "state.json"
        self._copies = self.folder / "copies"
        self._writing = threading.RLock()
        self._unsaved_damage: str | None = None
        try:
            self._copies.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = (self.folder / "lock").open("a")
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            remedy = "Stop it, or give this one another --state-dir."
            raise DispdError(f"another dispd is using the state folder {self.folder}", remedy) from None
        except OSError as error:
            cause = f"cannot use the state folder {self.folder}: {str(error.strerror).lower()}"
            raise DispdError(cause, "Choose another with --state-dir.") from None

    def open(self) -> None:
        """Reads the state, and removes the copies that a crash left behind. Raises DispdError if it is unusable."""
        try:
            document = json.loads(self._file.read_bytes())
            version = document.get("version") if isinstance(document, dict) else None
            if isinstance(version, int) and version > VERSION:
                raise DispdError(f"the saved state is in format {version}, from a newer dispd")
            if version != VERSION:
                raise ValueError("it has no format version")
            self.state = msgspec.convert(document, State)
        except FileNotFoundError:
            pass
        except (OSError, ValueError, RecursionError, msgspec.ValidationError) as error:
            raise DispdError(f"the saved state is damaged ({error})") from None
        self._sweep()

    def source(self, saved: Files, only: str | None = None) -> Source:
        """Where the loader finds these files. Raises DispdError if a copy (or `only` that one) is lost or cut."""
        paths: dict[str, str | None] = dict.fromkeys(saved.files)
        for name, copy in saved.files.items():
            if copy:
                path = self._copies / copy.file
                if only in (None, name) and not (os.access(path, os.R_OK) and path.stat().st_size == copy.size):
                    raise DispdError(f"the copy of {name} is missing or cut")
                paths[name] = str(path)
        return Source(saved.name, copies=paths or None, unreadable=saved.unreadable)

    def public_name(self, saved: Files, name: str) -> str:
        """What one of these files may be called in the log and the status."""
        if copy := saved.files.get(name):
            with contextlib.suppress(OSError), (self._copies / copy.file).open("rb") as file:
                return public_name(name, file.read(MARK_BYTES))
        return public_name(name)

    def copy_in(self, name: str, fd: int, size: int) -> Copy:
        """Copies the first `size` bytes of a client's file. The copy is temporary until a saved state names it."""
        copy = Copy(os.urandom(16).hex(), size)
        try:
            with self._saving(name):
                self._copies.mkdir(mode=0o700, parents=True, exist_ok=True)
                with (self._copies / copy.file).open("xb") as file:
                    while left := size - file.tell():
                        file.write(_read(name, fd, min(left, _CHUNK), file.tell()))
        except DispdError:
            self.remove([copy])
            raise
        return copy

    def remove(self, copies: Iterable[Copy]) -> None:
        """Removes those of the copies that the saved state does not name."""
        with self._writing:
            for copy in set(copies) - self.state.copies:
                with contextlib.suppress(OSError):
                    (self._copies / copy.file).unlink()

    def save(self, **parts: SavedContent | SavedProfile | None) -> None:
        """Replaces parts of the state. After a crash or a power cut at any moment, it is the old or the new, whole."""
        with self._writing, self._saving("the state"):
            if self._unsaved_damage:
                raise NotSaved(self._unsaved_damage, "Make room in the state folder, and restart the service.")
            old, new = self.state, msgspec.structs.replace(self.state, **parts)
            for copy in new.copies - old.copies:
                _sync(self._copies / copy.file)
            _sync(self._copies)
            partial = self._file.with_suffix(".partial")
            try:
                partial.write_text(json.dumps(msgspec.to_builtins(new), indent=2) + "\n")
                _sync(partial)
                partial.replace(self._file)
            finally:
                partial.unlink(missing_ok=True)
            self.state = new
            _sync(self.folder)
            self.remove(old.copies)

    def set_aside(self, **parts: SavedContent | None) -> Path:
        """Keeps the state as it is in a new folder, then replaces the given parts of it, or forgets it all."""
        with self._writing:
            try:
                with self._saving("the damaged state"):
                    aside = Path(tempfile.mkdtemp(prefix=time.strftime("set-aside-%Y%m%d-%H%M%S-"), dir=self.folder))
                    if not parts:
                        for path in (self._copies, self._file):
                            path.rename(aside / path.name)
                        self._copies.mkdir(mode=0o700)
                        return aside
                    (aside / self._copies.name).mkdir()
                    for path in (self._file, *self._copies.iterdir()):
                        _duplicate(path, aside / path.relative_to(self.folder))
            except NotSaved as error:
                self._unsaved_damage = error.cause  # saving now would destroy what could not be set aside
                raise
            self.save(**parts)
            return aside

    def _sweep(self) -> None:
        with contextlib.suppress(OSError):
            for name in {path.name for path in self._copies.iterdir()} - {copy.file for copy in self.state.copies}:
                if re.match(_COPY_NAME, name):
                    (self._copies / name).unlink()

    @contextlib.contextmanager
    def _saving(self, what: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            remedy = "Free some space on that disk." if full else "Check the folder's permissions and its disk."
            raise NotSaved(f"cannot save {what} in {self.folder}: {str(error.strerror).lower()}", remedy) from None


def _read(name: str, fd: int, count: int, offset: int) -> bytes:
    try:
        data = os.pread(fd, count, offset)
    except OSError as error:
        cause = f"cannot read {name}: {str(error.strerror).lower()}"
        raise DispdError(cause, "Check the file's disk, and that it is open for reading.") from None
    if not data:
        raise DispdError(f"{name} shrank while it was being read", "Wait until it is written, and try again.")
    return data


def _sync(path: Path) -> None:
    fd = os.open(path, os.O_RDONLY)
    try:
        os.fsync(fd)
    finally:
        os.close(fd)


def _duplicate(original: Path, duplicate: Path) -> None:
    try:
        duplicate.hardlink_to(original)  # takes no room
    except OSError:
        shutil.copyfile(original, duplicate)
