"""The files that a calibration refers to: beside it, or in its archive. No name becomes a path unchecked."""

import re
import zipfile
import zlib
from pathlib import Path

from ...common.bundle import Bundle, FolderBundle, MissingFile, is_url, normalised
from ...common.errors import DispdError

MAX_MEMBERS = 2048
MAX_MEMBER_BYTES = 512 << 20
MAX_TOTAL_BYTES = 4 << 30
_MAX_PARTS = 16
_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def _is_elsewhere(reference: str) -> bool:
    return is_url(reference) or bool(re.match(r"/|[A-Za-z]:|\$", normalised(reference)))


def _tails(reference: str) -> list[str]:
    """D:/site/mesh/a.data gives site/mesh/a.data, mesh/a.data and a.data."""
    parts = [part for part in normalised(reference).split("/")[1:] if part not in ("", ".", "..")][-_MAX_PARTS:]
    return ["/".join(parts[start:]) for start in range(len(parts))]


class Folder(FolderBundle):
    """A path or a URL of another machine is never followed: its last parts are looked for in this folder."""

    def path(self, reference: str) -> Path:
        if reference == self.name:
            return super().path(reference)
        tails = _tails(reference) if _is_elsewhere(reference) else [reference, *_tails(reference)]
        is_local = self.allow_outside and reference.startswith("/")
        for each in [reference] * is_local + tails:
            try:
                return super().path(each)
            except MissingFile:
                continue
        raise MissingFile(f"{reference} is missing", f"Put it beside {self.name}.")


class Archive(Bundle):
    """A ZIP file. Members are unpacked into `scratch` when they are asked for, under numbers."""

    def __init__(self, file: zipfile.ZipFile, scratch: Path) -> None:
        self._zip, self._scratch = file, scratch
        self._unpacked: dict[str, Path] = {}
        members = file.infolist()
        remedy = "Pack only the calibration's own files, or unpack it yourself and import its XML."
        if len(members) > MAX_MEMBERS:
            raise DispdError(f"it holds {len(members):,} files, and the limit is {MAX_MEMBERS:,}", remedy)
        if (total := sum(each.file_size for each in members)) > MAX_TOTAL_BYTES:
            raise DispdError(f"it unpacks to {total:,} bytes, and the limit is {MAX_TOTAL_BYTES:,}", remedy)
        self._members: dict[str, zipfile.ZipInfo] = {}
        for each in members:
            name = normalised(each.filename)
            if name.startswith("/") or re.match("[A-Za-z]:", name) or ".." in name.split("/"):
                raise DispdError(f"its member {each.filename} points outside the archive", remedy)
            if not (each.is_dir() or name.startswith("__MACOSX/") or name.rpartition("/")[2].startswith(".")):
                self._members[name] = each
        documents = [name for name in self._members if name.lower().endswith(".xml")]
        documents = [name for name in documents if name.rpartition("/")[2].lower() == "mpcdi.xml"] or documents
        if len(documents) != 1:
            cause = f"it holds {len(documents)} XML files" if documents else "it holds no mpcdi.xml"
            raise DispdError(cause, "An MPCDI archive has one mpcdi.xml. Is it the right file?")
        self.name = documents[0]

    def unused(self) -> list[str]:
        return [name for name in self._members if name not in self._unpacked]

    def path(self, reference: str) -> Path:
        name = self._member(reference)
        if name not in self._unpacked:
            self._unpacked[name] = self._unpack(name)
        return self._unpacked[name]

    def _member(self, reference: str) -> str:
        folder = self.name[: self.name.rfind("/") + 1]
        for each in (normalised(reference), *_tails(reference)):
            for wanted in (folder + each, each):
                twins = [name for name in self._members if name.casefold() == wanted.casefold()]
                if twins:
                    return wanted if wanted in twins else twins[0]
        raise MissingFile(f"{reference} is not in the archive", "Export it again.")

    def _unpack(self, name: str) -> Path:
        member, path = self._members[name], self._scratch / str(len(self._unpacked))
        if member.file_size > MAX_MEMBER_BYTES:
            cause = f"{name} unpacks to {member.file_size:,} bytes, and the limit is {MAX_MEMBER_BYTES:,}"
            raise DispdError(cause, "Export it with a coarser grid.")
        if member.flag_bits & 1:
            raise DispdError(f"{name} is encrypted", "Unpack the archive yourself, and import its XML.")
        # Python inflates the other methods whole, whatever size the member claims.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DispdError(f"{name} is not packed by Deflate", "Unpack the archive yourself, and import its XML.")
        if not 0 <= member.header_offset < self._zip.start_dir:
            raise DispdError(f"{name} is damaged in the archive (it lies outside)", "Copy or export it again.")
        try:
            with self._zip.open(member) as packed, path.open("wb") as file:
                while block := packed.read(1 << 20):  # it stops at the size claimed
                    file.write(block)
        except _FAULTS as error:
            raise DispdError(f"{name} is damaged in the archive ({error})", "Copy or export it again.") from None
        return path


def open_zip(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except _FAULTS:
        raise DispdError("it is a ZIP archive that is cut short or damaged", "Copy or export it again.") from None
