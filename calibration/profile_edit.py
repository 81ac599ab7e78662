"""Changes values in a user's profile, and keeps the rest of it: comments, order and spacing."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import Any

from ..common.bundle import FolderBundle, normalised
from ..common.errors import DispdError
from ..common.ready import ready_profiles
from ..common.tables import within
from ..common.text import decode_text
from ..common.toml import parse_toml
from ..daemon.profile import Profile, load_profile
from .extra import needing

Key = tuple[str | int, ...]  # such as ("screen", 0, "lens", "angle")
Changes = Mapping[Key, Any]  # None removes a key


class ProfileEdit:
    """A profile file as it was when a procedure began. Nothing is written before `accept`.

    `files` are new files beside the profile, by the names that it refers to them with.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        bundle = FolderBundle(path, allow_outside=True)
        self._original = bundle.read(bundle.name)
        self.profile = load_profile(bundle)
        self.tables = parse_toml(self._original)
        if path.resolve() in [ready.resolve() for ready in ready_profiles().values()]:
            raise DispdError(
                f"{path.stem} is a ready profile, which is not changed",
                f"Calibrate a copy: dispctl profile show {path.stem} > site.toml",
            )
        for folder in {path.parent, path.resolve().parent}:
            if not os.access(folder, os.W_OK):
                raise DispdError(f"cannot write in {folder}", "Calibrate a copy of the profile, or run as its owner.")
        edited(self._original, {})  # a missing package should not come to light after the measuring

    def free_name(self, stem: str, suffix: str) -> str:
        """For a new file, so that the backups' files stay as they are."""
        names = (f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
        return next(name for name in names if not os.path.lexists(self.path.parent / name))

    def tried(self, changes: Changes, files: Mapping[str, bytes] = {}) -> Profile:
        """The profile that accepting would give. Raises DispdError if it is not valid."""
        with tempfile.TemporaryDirectory(prefix="dispd-calibrate-") as folder:
            drafts = {}
            for number, (name, data) in enumerate({**files, self.path.name: edited(self._original, changes)}.items()):
                drafts[normalised(name)] = draft = Path(folder, str(number))
                draft.write_bytes(data)
            return load_profile(_Overlay(self.path, drafts))

    def accept(
        self, changes: Changes, files: Mapping[str, bytes] = {}, apply: Callable[[Path], object] | None = None
    ) -> Path:
        """Checks, writes and applies the change, and names the backup. If any of that fails, all is as it was."""
        self.tried(changes, files)
        if self.path.read_bytes() != self._original:
            raise DispdError(f"{self.path} was changed in the meantime", "Calibrate again, and leave it alone.")
        backup = self.path.parent / self.free_name(f"{self.path.name}.{time.strftime('%Y%m%d-%H%M%S')}", ".bak")
        writes = {backup: self._original, **{self.path.parent / name: data for name, data in files.items()}}
        writes[self.path] = text = edited(self._original, changes)
        with ExitStack() as undo:
            for path, data in writes.items():
                before = path.read_bytes() if path.exists() else None
                undo.callback(_put_back, path, before, self.path)
                write_atomically(path, data, like=self.path)
            if apply:
                apply(self.path)
            undo.pop_all()
        self._original = text
        return backup


class _Overlay(FolderBundle):
    def __init__(self, file: Path, drafts: Mapping[str, Path]) -> None:
        super().__init__(file, allow_outside=True)
        self._drafts = drafts

    def path(self, reference: str) -> Path:
        return self._drafts.get(normalised(reference)) or super().path(reference)


def edited(data: bytes, changes: Changes) -> bytes:
    """As UTF-8, with the line endings that it had. An index just past a list's end adds to the list."""
    with needing("tomlkit"):
        import tomlkit

    document = _parsed(decode_text(data))
    for key, value in changes.items():
        with within(".".join(map(str, key))):
            _put(document, key, value)
    text = tomlkit.dumps(document)
    return (text.replace("\n", "\r\n") if b"\r\n" in data.replace(b"\0", b"") else text).encode()


def _parsed(text: str) -> Any:
    """A profile may spell True or FALSE, which TOML does not allow."""
    import tomlkit

    def lowered(found: re.Match[str]) -> str:
        return found[0].lower() if found[1] else found[0]

    skipped = r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*'
    try:
        return tomlkit.parse(re.sub(rf"{skipped}|\b((?i:true|false))\b", lowered, text))
    except tomlkit.exceptions.TOMLKitError as error:
        raise DispdError(f"the profile is not valid TOML: {error}", "Correct that line.") from None


def _put(node: Any, key: Key, value: Any) -> None:
    import tomlkit

    *parents, last = key
    try:
        for depth, part in enumerate(parents):
            if isinstance(part, str) and part not in node:
                if value is None:
                    return
                _set(node, part, tomlkit.inline_table() if depth else tomlkit.table())
            node = node[part]
        if value is None:
            with suppress(KeyError):
                del node[last]
        elif isinstance(last, int) and last == len(node):
            node.append(_item(value, inline=not isinstance(node, tomlkit.items.AoT)))
        else:
            _set(node, last, _item(value, inline=bool(parents) and not isinstance(node, tomlkit.items.AoT)))
    except (IndexError, KeyError, TypeError):
        raise DispdError("the profile has no such place", "Is it the profile that was calibrated?") from None


def _set(node: Any, key: str | int, value: Any) -> None:
    from tomlkit.items import Array, Table

    old = node[key] if isinstance(key, int) else node.get(key)
    if isinstance(old, Array) and isinstance(value, list) and len(old) == len(value):
        for index, each in enumerate(value):  # a list over several lines may have comments inside
            _set(old, index, each)
        return
    # The comments that end a table head the next one, so a new key goes before them.
    body = node.value.body if isinstance(node, Table) and old is None else []
    ending = []
    while body and body[-1][0] is None:
        ending.append(body.pop())
    node[key] = value
    body += reversed(ending)


def _item(value: Any, inline: bool) -> Any:
    import tomlkit

    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    if isinstance(value, Mapping):
        table = tomlkit.inline_table() if inline else tomlkit.table()
        table.update({key: _item(each, inline=True) for key, each in value.items()})
        return table
    return [_item(each, inline) for each in value] if isinstance(value, list | tuple) else value


def write_atomically(path: Path, data: bytes, like: Path | None = None) -> None:
    """A reader, or a power cut, finds the old file or the whole new one. It gets the rights of `like`."""
    path = path.resolve()  # a link stays a link
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            if like:
                shutil.copymode(like, partial)
                with suppress(PermissionError):
                    os.fchown(file.fileno(), like.stat().st_uid, like.stat().st_gid)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        reason = str(error.strerror).lower()
        raise DispdError(f"cannot write {path}: {reason}", "Check the folder's rights and the disk's space.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _put_back(path: Path, before: bytes | None, like: Path) -> None:
    if before is None:
        with suppress(OSError):
            path.unlink()
    elif path.read_bytes() != before:
        write_atomically(path, before, like)
