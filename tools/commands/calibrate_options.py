"""The options that calibration procedures share."""

import dataclasses
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ...calibration.console import Aborted
from ...calibration.sitting import SIMULATED, Request, Sitting
from ...common.bundle import FolderBundle
from ...common.errors import DispdError
from ...common.ready import profile_path
from ...daemon.profile import Profile, load_profile
from ..options import NUMBER, connect, json_option, socket_option

_Procedure = Callable[..., int]
_OPTIONS: dict[str, dict[str, Any]] = {
    "--profile": {"metavar": "FILE", "help": "The profile to correct."},
    "--camera": {"metavar": "CAMERA", "help": "A camera's number or device, a video, or simulated. [default: 0]"},
    "--photos": {"type": Path, "metavar": "DIR", "help": "A folder of photos, in place of a camera."},
    "--intrinsics": {"type": Path, "metavar": "FILE", "help": "The camera's file, from `calibrate camera`."},
    "--seed": {"type": click.IntRange(min=0), "default": 0, "metavar": "N", "help": "Varies the simulation."},
    "--plot": {"type": Path, "metavar": "FILE", "help": "A PNG of the error. [default: <procedure>-error.png]"},
    "--yes": {"is_flag": True, "help": "Ask nothing, and accept the result."},
    "--no-prompt": {"is_flag": True, "help": "Ask nothing, and change nothing without --yes. --json implies it."},
}
CAMERA_OPTIONS = ("--camera", "--photos", "--intrinsics", "--seed")

save_option = click.option("--save", type=Path, metavar="DIR", help="Keep what the camera takes, for --photos.")
truth_option = click.option("--truth", metavar="FILE", help="The simulation's hidden profile. [default: by --seed]")


class _Millimetres(click.ParamType):  # type: ignore[type-arg]  # generic only in the newest click
    name = "mm"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not 1 <= (number := NUMBER.convert(value, param, ctx)) <= 1000:
            self.fail("Give millimetres, from 1 to 1000.", param, ctx)
        return number


MILLIMETRES = _Millimetres()


def read_truth(sitting: Sitting, name: str | None) -> Profile | None:
    if name and not sitting.is_simulated:
        raise click.UsageError("--truth is for --camera simulated.")
    return load_profile(FolderBundle(profile_path(name), allow_outside=True)) if name else None


def require_writable(file: Path, option: str) -> None:
    """Before anyone has measured."""
    if file.is_dir() or not file.parent.is_dir() or not os.access(file.parent, os.W_OK):
        raise DispdError(f"cannot write {file}", f"Give {option} a file in a folder that you may write in.")


def procedure(*without: str) -> Callable[[_Procedure], _Procedure]:
    """Goes right above the function. It adds the shared options but `without`, and passes a Sitting first."""

    def decorate(function: _Procedure) -> _Procedure:
        @functools.wraps(function)
        def run(**options: Any) -> int:
            shared = {each.name: options.pop(each.name) for each in dataclasses.fields(Request) if each.name in options}
            if (shared.get("camera") or "").lower() == SIMULATED:
                shared["camera"] = SIMULATED
            request = Request(click.get_current_context().command.name or "", **shared)
            if request.camera and request.photos:
                raise click.UsageError("--photos takes the place of --camera. Give one of them.")
            if request.plot:
                require_writable(request.plot, "--plot")
            with Sitting(request, connect) as sitting:
                try:
                    return function(sitting, **options)
                except Aborted:
                    report = {"procedure": request.procedure, "accepted": False, "applied": False, "aborted": True}
                    sitting.end(report, "Aborted. Nothing was changed.")
                    return 1

        command = json_option(socket_option(run))
        for name, settings in reversed(_OPTIONS.items()):
            command = command if name in without else click.option(name, **settings)(command)
        return command

    return decorate
