"""Finds the profile that --profile stands for: a file, a ready one, or the one of a folder that suits the displays."""

import asyncio
import logging
from collections.abc import Mapping
from pathlib import Path

from ..common.errors import DispdError
from ..common.outputs import OutputRequest
from ..common.ready import DEFAULT_PROFILE, profile_path, ready_profiles
from ..common.text import printable
from ..drivers.displays.looking_glass import READY_PROFILE, READY_REFERENCE, Drive, ready_drive
from .journal import fields
from .loader import Interrupted, Loader, Parsed
from .lookout import Attached, Lookout
from .messages import ReadProfile, Source
from .ranking import Fit, after_hot_plug, best_of, fit_of, why_not

log = logging.getLogger(__name__)


class Chooser:
    """`running` is always the name of the profile that it chose last, if that one runs. Its methods take turns."""

    def __init__(self, argument: str | None, loader: Loader) -> None:
        self._argument = DEFAULT_PROFILE if argument is None else argument
        self._is_default = argument is None
        self._loader = loader
        self._is_glass = argument == READY_PROFILE and not Path(argument).is_file()
        self.lookout = Lookout(with_drives=self._is_glass)
        self._seen = Attached()
        self._drive: Drive | None = None
        self._candidates: dict[str, list[OutputRequest]] = {}
        self._broken: dict[str, DispdError] = {}
        self._logged: list[str] = []

    async def read(self, running: str | None = None) -> Parsed:
        """Reads the files afresh. Raises DispdError."""
        self._candidates, self._broken, self._logged = {}, {}, []
        if self._is_glass:
            self._seen = await self.lookout.attached()
            return await self._read_glass()
        if self._argument not in ready_profiles() and self._argument and Path(self._argument).is_dir():
            return await self._read_folder(running)
        return await self._read_file(
            ready_profiles()[DEFAULT_PROFILE] if self._is_default else profile_path(self._argument)
        )

    async def reconsider(self, running: str | None) -> Parsed | None:
        """The profile to change to, if what is attached now calls for another. Raises DispdError."""
        before, self._seen = self._seen, await self.lookout.attached()
        if self._is_glass:
            has_other_unit = self._drive not in self._seen.drives and any(d.calibration for d in self._seen.drives)
            return await self._read_glass() if has_other_unit or not running else None
        if running not in self._candidates or before == self._seen:
            return None
        fits = self._fits()
        had = fit_of(self._candidates[running], before.displays)
        chosen = after_hot_plug(fits, running, had, bool(_seats(self._seen) - _seats(before)))
        self._explain(chosen, fits)
        return None if chosen == running else await self._read_file(Path(self._argument, chosen))

    async def _read_glass(self) -> Parsed:
        path, drive = ready_profiles()[READY_PROFILE], ready_drive(self._seen.drives, self._seen.displays)
        if drive is None:
            return await self._read_file(path)  # which fails, and says what is needed
        copies: dict[str, str | None] = {path.name: str(path), READY_REFERENCE: str(drive.calibration)}
        item = await self._read(Source(path.name, copies=copies))
        self._drive = drive
        return item

    async def _read_folder(self, running: str | None) -> Parsed:
        folder = Path(self._argument)
        if not (files := await asyncio.to_thread(profiles_in, folder)):
            log.info("profile: %s holds no *.toml, so %s is used", printable(str(folder)), DEFAULT_PROFILE)
            return await self._read_file(ready_profiles()[DEFAULT_PROFILE])
        items: dict[str, Parsed] = {}
        try:
            for file in files:
                try:
                    items[file.name] = await self._read_file(file)
                except DispdError as error:
                    self._broken[file.name] = error
            if not items:
                self._explain(None, {})
                raise next(iter(self._broken.values())).within(f"no profile in {folder} can be used")
            self._candidates = {name: item.summary.requests for name, item in items.items()}
            self._seen = await self.lookout.attached()
            fits = self._fits()
            chosen = best_of(fits, running)
            self._explain(chosen, fits)
            return items.pop(chosen)
        finally:
            for item in items.values():
                item.close()

    def _fits(self) -> dict[str, Fit]:
        return {name: fit_of(requests, self._seen.displays) for name, requests in self._candidates.items()}

    def _explain(self, chosen: str | None, fits: Mapping[str, Fit]) -> None:
        lines = [(logging.WARNING, f"{name} is not chosen: {error}") for name, error in self._broken.items()]
        if chosen:
            others = [name for name in fits if name != chosen]
            lines += [(logging.INFO, f"{name} is not chosen: {why_not(name, chosen, fits)}") for name in others]
            lines += [(logging.INFO, f"{chosen} is chosen")]
        if (texts := [text for _, text in lines]) != self._logged:
            self._logged = texts
            for level, text in lines:
                log.log(level, "profile: %s", printable(text), extra=fields(event="profile"))

    async def _read_file(self, path: Path) -> Parsed:
        if printable(path.name) != path.name:
            raise DispdError(f"the name {printable(path.name)} is not plain text", "Rename the file.")
        return await self._read(Source(path.name, path=str(path)))

    async def _read(self, source: Source) -> Parsed:
        try:
            return await self._loader.read(ReadProfile(source))
        except Interrupted:  # nobody is there to try again
            return await self._loader.read(ReadProfile(source))


def profiles_in(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.suffix == ".toml" and not path.name.startswith("."))
    except OSError as error:
        cause = f"cannot read the folder {folder}: {str(error.strerror).lower()}"
        raise DispdError(cause, "Let the service's user read it.") from None


def _seats(attached: Attached) -> set[tuple[str, str]]:
    return {display.seat for display in attached.displays if not display.switched_off}
