"""Reads a playlist's file."""

import posixpath
import re
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Annotated, Any

import msgspec

from ..common.bundle import Bundle, normalised
from ..common.errors import DispdError
from ..common.tables import Table, read_table, within
from ..common.text import suggestion
from ..common.toml import parse_toml
from ..render.content.options import BUILTIN_PREFIX, ShowOptions
from .messages import Item
from .show_options import read_options

VERSION = 1
MAX_ITEMS = 1000
_MAX_BYTES = 1 << 20


class _Playlist(msgspec.Struct):
    version: int
    item: list[dict[str, Any]] = []


class _Item(msgspec.Struct):
    file: str | None = None
    builtin: str | None = None
    duration: Annotated[float, msgspec.Meta(ge=0.1, le=1e6)] | None = None


class ItemBundle(Bundle):
    """A playlist's files as an item in one of its folders refers to them."""

    def __init__(self, files: Bundle, folder: str, name: str) -> None:
        self.name = name
        self._files, self._folder = files, folder

    def expect(self, references: Iterable[str]) -> None:
        self._files.expect(map(self._from_playlist, references))

    def path(self, reference: str) -> Path:
        return self._files.path(self._from_playlist(reference))

    def _from_playlist(self, reference: str) -> str:
        return reference if "://" in reference else posixpath.join(self._folder, normalised(reference))


def is_playlist(name: str) -> bool:
    return PurePath(name).suffix.lower() == ".toml"


def read_playlist(bundle: Bundle, defaults: ShowOptions) -> list[Item]:
    """`defaults` hold wherever an item gives no option of its own."""
    data = bundle.read(bundle.name, _MAX_BYTES)
    with within(bundle.name):
        table = parse_toml(data)
        if "screen" in table or "output" in table:
            raise DispdError("it is a profile, not a playlist", "Run it with `dispctl profile apply`.")
        if "version" not in table:
            raise DispdError("it has no version", f"Make its first line: version = {VERSION}")
        if isinstance(version := table["version"], int | float) and version != VERSION:
            raise DispdError(f"it is of version {version}, and this dispd reads version {VERSION}", "Upgrade dispd.")
        tables = read_table(table, _Playlist).item
        if not tables:
            raise DispdError("it has no items", 'Add [[item]], and under it a line such as file = "model.glb".')
        if len(tables) > MAX_ITEMS:
            raise DispdError(f"it has {len(tables):,} items, and the limit is {MAX_ITEMS:,}", "Shorten it.")
        items = []
        for number, item in enumerate(tables, 1):
            with within(f"item {number}"):
                items.append(_read_item(item, defaults))
        return items


def _read_item(table: Table, defaults: ShowOptions) -> Item:
    keys = (*_Item.__struct_fields__, *ShowOptions.__struct_fields__)
    for key in table:
        if key not in keys:
            raise DispdError(f'unknown key "{key}"', suggestion(key, keys))
    item = read_table({key: table[key] for key in _Item.__struct_fields__ if key in table}, _Item)
    own = {key: table[key] for key in ShowOptions.__struct_fields__ if key in table}
    inherited = msgspec.to_builtins(defaults)
    if "layout" in own or "quilt" in own:  # either one replaces both, since they exclude each other
        inherited = {key: value for key, value in inherited.items() if key not in ("layout", "quilt")}
    return Item(_reference(item), item.duration, read_options(inherited | own))


def _reference(item: _Item) -> str:
    file, builtin = (item.file or "").strip(), (item.builtin or "").strip()
    if bool(file) == bool(builtin):
        raise DispdError("it needs either a file or a builtin", 'Give one, as in file = "model.glb".')
    if builtin or file.lower().startswith(BUILTIN_PREFIX):
        return BUILTIN_PREFIX + (builtin or file).lower().removeprefix(BUILTIN_PREFIX)
    if re.search(r"[\0-\x1f]", file):  # as "clips\new.mp4" gives
        raise DispdError(f"file has a control character: {file!r}", "Write / between folders, or use 'single quotes'.")
    if is_playlist(file):
        raise DispdError(f"{file} is a playlist", "Copy its items into this one.")
    return normalised(file)
