"""The part of an exported archive that other tools pass over: the screens as the profile had them.

Maps alone lose the lenses, the surface, the stage and the outputs' responses. A digest ties this part to the maps, so
that it is set aside once another tool has changed them.
"""

import hashlib
import json
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

import msgspec

from ...common.bundle import Bundle, FolderBundle, MissingFile, normalised
from ...common.errors import DispdError
from ...common.toml import parse_toml
from .draft import Draft, Keys, file_name
from .tree import MAX_BYTES

INDEX = "dispd.json"
_PREFIX = "dispd-"
_TABLES = ("output", "screen", "viewer", "render", "stage")
_PATH_KEYS = ("file", "surface", "mesh", "mask", "alpha", "beta", "response", "parts", "looking_glass")
_DATA = (".obj", ".mtl", ".ply", ".stl", ".gltf", ".glb", ".bin", ".pfm", ".npy", ".csv", ".tsv", ".txt", ".json")
_IMAGES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".tga")


class _Index(msgspec.Struct, forbid_unknown_fields=True):
    """It has no place for trackers, projectors' addresses or nodes, so an archive cannot name a host."""

    digests: dict[str, str]
    files: list[str]
    output: list[dict[str, Any]]
    screen: list[dict[str, Any]]
    viewer: dict[str, Any] = {}
    render: dict[str, Any] = {}
    stage: dict[str, Any] = {}


def write_extras(files: FolderBundle, archive: zipfile.ZipFile) -> list[str]:
    """`files` has been through load_profile. Gives what is left out."""
    document = dict(parse_toml(files.read(files.name)))
    kept: Keys = {key: document.pop(key) for key in _TABLES if key in document}
    left_out = [f"[{key}]" if key == "cluster" else f"[[{key}]]" for key in document if key != "version"]
    private = {normalised(text) for text in _texts(document)}  # a password's file, or a tracker's
    names: dict[str, str] = {}
    for reference in sorted(files.used.keys() - private - {files.name}):
        name = file_name(PurePosixPath(reference).name)
        names[reference] = f"{len(names)}-{name}" if name.lower() in map(str.lower, names.values()) else name
    if odd := next((name for name in names.values() if not _is_data(name)), None):
        return [*left_out, f"the screens' own keys, since {odd} is not a kind of file that an import unpacks"]
    for output in kept["output"]:
        output.pop("node", None)
    digests = {name: hashlib.sha256(archive.read(name)).hexdigest() for name in archive.namelist()}
    archive.writestr(INDEX, msgspec.json.encode(_Index(digests, list(names.values()), **_renamed(kept, names))))
    for reference, name in names.items():
        archive.write(files.used[reference], _PREFIX + name)
    return left_out


def restore(files: Bundle, draft: Draft) -> bool:
    """Says whether the archive had this part, and its maps are still those that were written with it."""
    try:
        index = msgspec.json.decode(files.read(INDEX, MAX_BYTES), type=_Index)
        is_current = files.name.rpartition("/")[2] in index.digests and all(
            hashlib.sha256(files.read(name)).hexdigest() == digest for name, digest in index.digests.items()
        )
    except (MissingFile, msgspec.DecodeError, RecursionError, UnicodeError):
        return False
    if not is_current:
        return False
    for name in index.files:
        if not _is_data(name):
            raise DispdError(f"{INDEX} lists {json.dumps(name)}, which is no map or mesh", "Pass --maps-only.")
        draft.file(name, files.read(_PREFIX + name))
    draft.outputs, draft.screens = index.output, index.screen
    draft.tables = {"viewer": index.viewer, "render": index.render, "stage": index.stage}
    return True


def _is_data(name: str) -> bool:
    return name.lower().endswith(_DATA + _IMAGES)


def _texts(value: Any) -> Iterable[str]:
    if isinstance(value, dict | list):
        return [text for item in (value.values() if isinstance(value, dict) else value) for text in _texts(item)]
    return [value] if isinstance(value, str) else []


def _renamed(table: Keys, names: Mapping[str, str]) -> Keys:
    def again(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return _renamed(value, names)
        if isinstance(value, list):
            return [again(key, item) for item in value]
        return names.get(normalised(value), value) if isinstance(value, str) and key in _PATH_KEYS else value

    return {key: again(key, value) for key, value in table.items()}
