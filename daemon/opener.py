"""Turns saved files into a programme."""

import functools
import posixpath

from msgspec.structs import replace

from ..common.bundle import FilesNeeded
from ..common.errors import DispdError
from ..render.content.options import BUILTIN_PREFIX
from .acts import Act, read_act
from .loader import Interrupted, Loader
from .messages import Item, ReadContent, ReadPlaylist, Source
from .playlist import Playlist
from .playlist_file import is_playlist
from .programme import Programme
from .state import Copy, FailedItem, Files, Place, SavedContent, Store


class Opener:
    def __init__(self, store: Store, loader: Loader) -> None:
        self._store, self._loader = store, loader
        # A playlist is offered again after each FilesNeeded, and its items need not all be parsed again.
        self._surveyed: Copy | None = None
        self._verdicts: dict[Item, list[str] | DispdError] = {}

    async def open_new(self, saved: SavedContent) -> Programme:
        """Raises FilesNeeded until `saved` has every file that it will ever need, or DispdError."""
        if not is_playlist(saved.name):
            return await self._single(saved)
        items = await self._items(saved)
        failed, warnings = await self._survey(saved, items)
        playlist = await self._playlist(saved, items, Place(failed=failed))
        playlist.warnings = [*map(str, playlist.problems().values()), *warnings]
        return playlist

    async def reopen(self, saved: SavedContent) -> Programme:
        """Raises DispdError. A playlist goes on from its saved place."""
        try:
            if is_playlist(saved.name):
                return await self._playlist(saved, await self._items(saved), saved.place or Place())
            try:
                return await self._single(saved)
            except Interrupted:  # nobody is there to try again
                return await self._single(saved)
        except FilesNeeded as needed:
            raise _not_saved(saved.name, needed) from None

    async def _single(self, saved: SavedContent) -> Programme:
        request = ReadContent(self._store.source(saved), saved.options)
        return Programme(saved.name, await read_act(self._loader, request, saved.size))

    async def _items(self, saved: SavedContent) -> list[Item]:
        request = ReadPlaylist(self._store.source(saved, only=saved.name), saved.options)
        return (await self._loader.read(request)).summary.items

    async def _playlist(self, saved: SavedContent, items: list[Item], place: Place) -> Playlist:
        playlist = Playlist(saved.name, items, functools.partial(self._read_item, saved), place)
        await playlist.begin(place.seconds)
        return playlist

    async def _read_item(self, saved: SavedContent, item: Item, seconds: float) -> Act:
        try:
            return await read_act(self._loader, self._request(saved, item), saved.size, seconds)
        except FilesNeeded as needed:
            raise _not_saved(item.reference, needed) from None

    def _request(self, saved: SavedContent, item: Item) -> ReadContent:
        if item.reference.startswith(BUILTIN_PREFIX):
            return ReadContent(Source(item.reference), item.options)
        if (name := self._store.public_name(saved, item.reference)) != item.reference:
            unreadable = {name: saved.unreadable[item.reference]} if item.reference in saved.unreadable else {}
            alone = Files(name=name, files={name: saved.files.get(item.reference)}, unreadable=unreadable)
            return ReadContent(self._store.source(alone), item.options)
        folder, name = posixpath.split(item.reference)
        source = self._store.source(saved, only=item.reference)
        return ReadContent(replace(source, name=name, folder=folder), item.options)

    async def _survey(self, saved: SavedContent, items: list[Item]) -> tuple[list[FailedItem], list[str]]:
        """Parses every item once, to learn what it refers to and what is wrong with it."""
        if self._surveyed != saved.files.get(saved.name):
            self._surveyed, self._verdicts = saved.files.get(saved.name), {}
        files = {item.reference for item in items if not item.reference.startswith(BUILTIN_PREFIX)}
        if needed := files - saved.files.keys():
            raise FilesNeeded(sorted(needed))
        for item in dict.fromkeys(items):
            if item not in self._verdicts:
                try:
                    parsed = await self._loader.read(self._request(saved, item), saved.size)
                except FilesNeeded as more:
                    needed.update(more.names)
                except DispdError as error:
                    self._verdicts[item] = error
                else:
                    parsed.close()
                    self._verdicts[item] = parsed.summary.warnings
        if needed:
            raise FilesNeeded(sorted(needed))
        failed, warnings = [], []
        for index, item in enumerate(items):
            if isinstance(verdict := self._verdicts[item], DispdError):
                failed.append(FailedItem(index, verdict.cause, verdict.remedy))
            else:
                warnings += [f"item {index + 1}: {warning}" for warning in verdict]
        return failed, warnings


def _not_saved(name: str, needed: FilesNeeded) -> DispdError:
    return DispdError(f"{name} needs {needed.names[0]}, which was not saved")
