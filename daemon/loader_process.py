"""The loader process: it parses users' files, so that a parser's crash, hang or appetite harms nothing else."""

import contextlib
import dataclasses
import importlib
import os
import resource
from pathlib import Path

import msgspec

from ..common.bundle import Bundle, FilesNeeded, FolderBundle, StoredBundle
from ..common.errors import DispdError
from ..render.content import pack
from .messages import Failed, LoaderRequest, Needs, Read, ReadContent, ReadPlaylist, ReadProfile, Ring, Source
from .parent import Parent, give_way
from .playlist_file import ItemBundle, read_playlist

_WORN_KIB = 400 << 10
_VIDEO_SLOTS = 4  # frames that a decoder may be ahead by


def main() -> None:
    parent = Parent()
    give_way()
    while True:
        if not parent.has_message(0.2):
            _warm_up()
        request = msgspec.convert(parent.receive().body, LoaderRequest)
        fds: list[int] = []
        answer = _answer(request, fds)
        parent.send(answer, fds if isinstance(answer, Read) else ())
        for fd in fds:
            os.close(fd)


def _warm_up() -> None:
    """Imports the parsers while nobody waits for them."""
    for module in (".profile", "..render.content.formats", "PIL.Image"):
        with contextlib.suppress(ImportError):  # reported when a file needs it
            importlib.import_module(module, __package__)


def _answer(request: LoaderRequest, fds: list[int]) -> Read | Needs | Failed:
    name = request.source.name
    try:
        read = _read(request, fds)
    except FilesNeeded as needed:
        return Needs(needed.names)
    except DispdError as error:
        return Failed(error.cause, error.remedy)
    except MemoryError:
        return Failed(f"{name}: there is not enough memory to load it", "Use a smaller file.")
    except Exception as error:
        return Failed(f"{name}: cannot be read ({type(error).__name__}: {error})", "Export it again.")
    read.worn = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > _WORN_KIB
    return read


def _read(request: LoaderRequest, fds: list[int]) -> Read:
    if isinstance(request, ReadPlaylist):
        return Read([], items=read_playlist(_bundle(request.source), request.options))
    return _read_content(request, fds) if isinstance(request, ReadContent) else _read_profile(request, fds)


def _read_content(request: ReadContent, fds: list[int]) -> Read:
    from ..render.content.builtin import load_builtin
    from ..render.content.formats import load_content
    from ..render.content.model import Scene
    from ..render.content.windowing import windows_of

    source, bundle = request.source, _bundle(request.source)
    content = load_builtin(source.name) if source.copies is None else load_content(bundle, request.options)
    read = Read(list(content.warnings))
    if isinstance(content, Scene):
        read.duration = content.duration
    else:
        read.windows = windows_of(content)
    if not isinstance(content, Scene) and content.video:
        height, width, channels = content.pixels.shape
        read.duration = content.video.duration
        read.video = (
            str(bundle.path(bundle.name)),
            Ring(width, height, channels, 8 * content.pixels.itemsize, _VIDEO_SLOTS),
        )
        content = dataclasses.replace(content, pixels=content.pixels[:0])  # every frame comes from the decoder
    _pack(content, fds)
    return read


def _read_profile(request: ReadProfile, fds: list[int]) -> Read:
    from .profile import load_profile

    bundle = _bundle(request.source)
    profile = load_profile(bundle)
    profile.rig.bake()
    _pack(profile, fds)
    copies = request.source.copies or {}
    used = list(bundle.used) if isinstance(bundle, FolderBundle) else [name for name in copies if copies[name]]
    files = []
    fds.append(os.memfd_create("dispd-profile-files"))
    with os.fdopen(fds[-1], "wb", closefd=False) as archive:
        for name in used:
            files.append((name, archive.tell(), archive.write(bundle.read(name))))
    _pack(profile.trackers, fds)
    _pack(profile.projectors, fds)
    outputs = [output.name for output in profile.requests]
    seconds = profile.hold_seconds, profile.ease_seconds
    return Read(
        list(profile.warnings), outputs, profile.viewer, files, *seconds, list(profile.requests), profile.cluster
    )


def _bundle(source: Source) -> Bundle:
    if source.path is not None:
        return FolderBundle(source.path, allow_outside=True)
    copies = {name: Path(copy) if copy else None for name, copy in (source.copies or {}).items()}
    if source.folder:
        return ItemBundle(StoredBundle("the playlist", copies, source.unreadable), source.folder, source.name)
    return StoredBundle(source.name, copies, source.unreadable)


def _pack(value: object, fds: list[int]) -> None:
    fds.append(os.memfd_create("dispd-packed"))
    pack.dump(value, fds[-1])


if __name__ == "__main__":
    main()
