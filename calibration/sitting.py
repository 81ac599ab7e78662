"""One run of a procedure: its profile, screens, camera and console, and the accept or abort that ends it."""

import json
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import click

from ..client import Client, Unreachable
from ..common.bundle import FolderBundle
from ..common.errors import DispdError
from ..common.ready import profile_path
from ..common.text import printable
from ..daemon.profile import Profile, load_profile
from ..drivers.cameras.live import LiveCamera
from .console import Console
from .contrast_plot import require_plotting
from .intrinsics import Intrinsics, read_intrinsics
from .profile_edit import Changes, ProfileEdit, write_atomically
from .screens import Screens
from .simulated_camera import WEBCAM

SIMULATED = "simulated"
_ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


@dataclass(frozen=True)
class Request:
    """The options that procedures share."""

    procedure: str
    profile: str | None = None
    camera: str | None = None
    photos: Path | None = None
    intrinsics: Path | None = None
    seed: int = 0
    plot: Path | None = None
    yes: bool = False
    no_prompt: bool = False
    as_json: bool = False


class Sitting:
    """Each part is opened when it is first used, and all are closed at the end. Only `finish` changes anything."""

    def __init__(self, request: Request, connect: Callable[[], Client]) -> None:
        self.request, self._connect = request, connect
        self.console = Console(not (request.yes or request.no_prompt or request.as_json), quiet=request.as_json)
        self.is_simulated = request.camera == SIMULATED
        self.may_lack_service = self.is_simulated or request.photos is not None
        self.plot = request.plot or Path(f"{request.procedure}-error.png")
        require_plotting()
        self.cleanup = ExitStack()

    def __enter__(self) -> Self:
        self.cleanup.enter_context(_on_endings(signal.default_int_handler))  # so that a kill frees the terminal too
        return self

    def __exit__(self, *exception: object) -> None:
        self.cleanup.close()

    @cached_property
    def edit(self) -> ProfileEdit:
        if not self.request.profile:
            raise click.UsageError("Name the profile to correct, as in --profile site.toml.")
        return ProfileEdit(profile_path(self.request.profile))

    @cached_property
    def profile(self) -> Profile:
        """For a procedure that does not change it, a ready one will do."""
        if "edit" in vars(self) or not self.request.profile:
            return self.edit.profile
        return load_profile(FolderBundle(profile_path(self.request.profile), allow_outside=True))

    @cached_property
    def client(self) -> Client | None:
        """None if no service runs and the procedure `may_lack_service`."""
        try:
            return self.cleanup.enter_context(self._connect())
        except Unreachable:
            if not self.may_lack_service:
                raise
        self.console.say("No service is running, so nothing is shown or applied.")
        return None

    @cached_property
    def screens(self) -> Screens:
        profile = self.profile
        if not (self.client or self.is_simulated) and (unsized := [x.name for x in profile.requests if not x.size]):
            raise DispdError(
                f'the patterns in the photos depend on the size of output "{unsized[0]}", which is not known',
                "Start the service, or give that output its size in the profile.",
            )
        return self.cleanup.enter_context(closing(Screens(self.client, profile)))

    @cached_property
    def intrinsics(self) -> Intrinsics | None:
        """Those of --intrinsics; or, without it, the simulated camera's own."""
        if self.request.intrinsics:
            return read_intrinsics(self.request.intrinsics)
        return WEBCAM if self.is_simulated else None

    @cached_property
    def live_camera(self) -> LiveCamera:
        camera = LiveCamera(self.request.camera or "0", self.intrinsics.size if self.intrinsics else None)
        return self.cleanup.enter_context(closing(camera))

    def check(self) -> None:
        """Fails if patterns were up, and are no longer."""
        if "screens" in vars(self):
            self.screens.check()

    def present(self, summary: str, picture: bytes | None) -> dict[str, Any]:
        """Writes the PNG of the error and prints the summary. Gives the keys that every report has."""
        try:
            if picture is not None:
                write_atomically(self.plot, picture)
        except DispdError as error:  # the result is worth more than its picture
            click.echo(printable(f"There is no plot: {error}"), err=True)
            picture = None
        lines = summary.splitlines() + [f"See {self.plot}."] * (picture is not None)
        lines += ["This is a simulation: the figures are those of no real display."] * self.is_simulated
        for line in () if self.request.as_json else lines:
            click.echo(printable(line))
        plot = None if picture is None else str(self.plot)
        return {"procedure": self.request.procedure, "simulated": self.is_simulated, "plot": plot}

    def accepts(self, path: Path) -> bool:
        return self.request.yes or self.console.confirm(f"Write this to {path}?")

    def finish(
        self,
        report: Mapping[str, Any],
        summary: str,
        picture: bytes | None,
        changes: Changes | None,
        files: Mapping[str, bytes] = {},
        accepted: bool | None = None,
    ) -> int:
        """Reports, asks unless `accepted` says, and writes and applies. With `changes` None it only reports."""
        self.check()
        if changes is not None:
            self.edit.tried(changes, files)
        whole = {**self.present(summary, picture), **report, "accepted": False, "applied": False}
        if changes is None or not (self.accepts(self.edit.path) if accepted is None else accepted):
            return self.end(whole, "Nothing was changed.")
        client = self.client
        with _on_endings(signal.SIG_IGN):  # the file and the service must not part ways
            backup = self.edit.accept(changes, files, client.apply_profile if client else None)
        whole |= {"accepted": True, "applied": client is not None, "backup": str(backup)}
        applied = " and applied" * (client is not None)
        return self.end(whole, f"Wrote{applied} {self.edit.path}. The old profile is {backup}.")

    def end(self, report: Mapping[str, Any], last_words: str) -> int:
        self.cleanup.close()
        as_json = json.dumps(report, indent=2, default=lambda value: value.tolist())
        click.echo(as_json if self.request.as_json else printable(last_words))
        return 0


@contextmanager
def _on_endings(handler: Any) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in _ENDINGS}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)
