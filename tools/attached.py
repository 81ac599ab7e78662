"""Everything that is attached to this machine."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..common.errors import DispdError
from ..common.ready import ready_profiles
from ..drivers.displays.display import Display
from ..drivers.displays.looking_glass import (
    READY_PROFILE,
    READY_REFERENCE,
    Drive,
    find_drives,
    pair_drives,
    ready_drive,
)
from ..drivers.displays.watcher import survey
from ..drivers.trackers.detect import Found, detect_trackers


@dataclass(frozen=True)
class Site:
    """`paired` has the Looking Glass drives by their displays' connectors. `no_x` says why X was not asked."""

    displays: list[Display]
    no_x: DispdError | None
    drives: list[Drive]
    paired: dict[str, Drive]
    trackers: list[Found]


def look_around() -> Site:
    found, drives = survey(), find_drives()
    return Site(found.displays, found.no_x, drives, pair_drives(drives, found.displays), detect_trackers())


@contextlib.contextmanager
def with_calibration(path: Path) -> Iterator[Path]:
    """A profile's path; for the ready Looking Glass profile, a copy with the attached unit's calibration beside it."""
    drives = find_drives() if path == ready_profiles()[READY_PROFILE] else []
    drive = ready_drive(drives, survey().displays) if drives else None
    if drive is None or drive.calibration is None:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="dispd-glass-") as folder:
        shutil.copyfile(drive.calibration, Path(folder, READY_REFERENCE))
        yield shutil.copyfile(path, Path(folder, path.name))
