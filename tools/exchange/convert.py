"""`dispctl profile import` and `export`: tells the formats apart, checks the result, and only then writes it."""

import contextlib
import dataclasses
import filecmp
import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.bundle import Bundle, FolderBundle
from ...common.errors import DispdError
from ...common.tables import within
from ...common.text import decode_text
from ...daemon.profile import load_profile
from ..offline import unattached
from . import bourke, mpcdi, mpcdi_extras, pvx, sgct
from .draft import Draft, Options, file_name
from .mpcdi_export import DOCUMENT, write_regions
from .sources import Archive, Folder, open_zip
from .tree import MAX_BYTES, parse_json, parse_xml

_FORMATS = "Import reads MPCDI, Bourke's warp meshes, SGCT's JSON and XML, and ParaView's .pvx."
_PART = "Import the MPCDI or SGCT file that names it, or give it to a projector as {} in a profile."
_PARTS = {
    rb"P[Ff]\s": DispdError("it is a bare PFM warp, which does not say what view it is of", _PART.format("map")),
    rb"\x89PNG|\xff\xd8\xff": DispdError("it is an image, such as a mask, with no geometry", _PART.format("alpha")),
    rb"SGC[\0-\3]": DispdError("it is a bare SCISS mesh", "Import the SGCT file that names it."),
    rb"[\1\2]\0\0\0|\0\0\0[\1\2]": DispdError("it looks like a binary Bourke mesh", "Export the mesh as text."),
}


@dataclass(frozen=True)
class Imported:
    profile: str
    format: str
    outputs: list[str]
    files: list[str]
    assumed: list[str]
    not_carried_over: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Exported:
    file: str
    profile: str  # MPCDI's
    regions: list[str]
    not_carried_over: list[str]


def import_file(source: Path, out: Path | None, options: Options, allow_outside: bool, force: bool) -> Imported:
    """`out` is a folder, or the profile itself if it ends in .toml."""
    stem = file_name(source.resolve().name.partition(".")[0][:60])
    out = out or Path(f"{stem}-imported")
    target = out if out.suffix.lower() == ".toml" and not out.is_dir() else out / f"{stem}.toml"
    source = source / DOCUMENT if source.is_dir() else source
    with tempfile.TemporaryDirectory(prefix="dispd-") as staging:
        draft = Draft(Path(staging), file_name(target.stem[:60]))
        files = Folder(source, allow_outside)
        files.path(files.name)
        with within(source.name):
            kind = _convert(files, options, draft)
            staged = draft.folder / f"{draft.stem}.toml"
            try:
                staged.write_text(draft.text(source.name), encoding="utf-8")
                profile = load_profile(FolderBundle(staged))  # which lets it name no file from elsewhere
            except RecursionError:
                raise DispdError("its tables are nested too deeply", "Export it again.") from None
            except DispdError as error:
                raise DispdError(error.cause.removeprefix(f"{staged.name}: "), error.remedy) from None
        beside = {target.parent / name: draft.folder / name for name in draft.files}
        _install({**beside, target: staged}, force)
    outputs = [each.name for each in profile.requests]
    return Imported(str(target), kind, outputs, [*map(str, beside)], draft.assumed, draft.dropped, [*profile.warnings])


def export_file(source: Path, out: Path, kind: str, maps_only: bool, force: bool) -> Exported:
    if not force:
        _require_absent(out)
    files = FolderBundle(source, allow_outside=True)
    profile = load_profile(files)
    with tempfile.TemporaryDirectory(prefix="dispd-") as staging, within(files.name):
        staged = Path(staging, "archive")
        with zipfile.ZipFile(staged, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
            regions, dropped = write_regions(unattached(profile), kind, archive)
            if maps_only:
                dropped.append("lenses, surfaces, the stage, trackers and all else but the maps")
            else:
                dropped = [f"{each} (but for an import by dispd)" for each in dropped]
                dropped += mpcdi_extras.write_extras(files, archive)
        _install({out: staged}, force)
    unsized = [each.name for each in profile.requests if not each.size]
    dropped += [f'output "{name}" has no size, so it is written at the default one' for name in unsized]
    return Exported(str(out), kind, regions, dropped)


def _convert(folder: Folder, options: Options, draft: Draft) -> str:
    """By what a file holds, as their extensions vary."""
    with folder.file.open("rb") as file:
        head = file.read(4096)
    if head.startswith(b"PK"):
        with open_zip(folder.file) as packed, tempfile.TemporaryDirectory(prefix="dispd-") as scratch:
            archive = Archive(packed, Path(scratch))
            if mpcdi_extras.INDEX in archive.unused():
                if options == Options() and mpcdi_extras.restore(archive, draft):
                    return "MPCDI"
                why = "the archive has changed since" if options == Options() else "the options given are for its maps"
                draft.drop(f"the lenses, surfaces and stage that dispd exported with it: {why}")
            kind = _from_xml(archive, options, draft)
            if unused := [name for name in archive.unused() if not name.startswith("dispd")]:
                draft.drop(f"in the archive: {', '.join(unused)}")
            return kind
    for pattern, error in _PARTS.items():
        if re.match(pattern, head):
            raise error
    if not (text := decode_text(head).lstrip()):
        raise DispdError("it is empty", "Copy or export it again.")
    if text.startswith("<"):
        return _from_xml(folder, options, draft)
    if text.startswith(("{", "/*")) or folder.name.lower().endswith(".json"):
        _allow(sgct.OPTIONS, options, "SGCT")
        sgct.convert(parse_json(folder.read(folder.name, MAX_BYTES)), folder, options, draft)
        return "SGCT"
    if re.match(r"[12]\s", text) or folder.name.lower().endswith((".data", ".map")):
        _allow(bourke.OPTIONS, options, "a Bourke mesh")
        bourke.convert(folder, options, draft)
        return "Bourke"
    raise DispdError("it is not a display's calibration", _FORMATS)


def _from_xml(files: Bundle, options: Options, draft: Draft) -> str:
    root = parse_xml(files.read(files.name, MAX_BYTES))
    if root.key == "mpcdi":
        _allow(mpcdi.OPTIONS, options, "MPCDI")
        mpcdi.convert(root, files, options, draft)
        return "MPCDI"
    if root.key == "cluster":
        _allow(sgct.OPTIONS, options, "SGCT")
        sgct.convert(root, files, options, draft)
        return "SGCT"
    if root.key == "pvx":
        _allow(pvx.OPTIONS, options, "a .pvx")
        pvx.convert(root, options, draft)
        return "ParaView"
    raise DispdError(f"its XML root is <{root.name}>", _FORMATS)


def _allow(names: Sequence[str], options: Options, kind: str) -> None:
    for name, value in dataclasses.asdict(options).items():
        if value and name not in (*names, "viewer"):
            raise DispdError(f"--{name.replace('_', '-')} has no meaning for {kind}", "Leave it out.")


def _install(files: Mapping[Path, Path], force: bool) -> None:
    """Nothing is replaced until all is on that disk, so a full one leaves the old files whole."""
    new = {path: staged for path, staged in files.items() if not (path.is_file() and filecmp.cmp(path, staged, False))}
    for path in new:
        if path.is_dir():
            raise DispdError(f"{path} is a folder", "Give another --out.")
        if not force:
            _require_absent(path)
    folder = next(iter(files)).parent
    with contextlib.suppress(FileExistsError):  # a file of that name is reported below
        folder.mkdir(parents=True)
    if not folder.is_dir():
        raise DispdError(f"{folder} is not a folder", "Give another --out.")
    with tempfile.TemporaryDirectory(prefix=".dispd-", dir=folder) as near:
        copies = {path: shutil.copyfile(staged, Path(near, staged.name)) for path, staged in new.items()}
        for path, copy in copies.items():
            copy.replace(path)


def _require_absent(path: Path) -> None:
    if os.path.lexists(path):
        raise DispdError(f"{path} exists already", "Give another --out, or pass --force to replace it.")
