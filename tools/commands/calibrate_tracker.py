"""`dispctl calibrate tracker`."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np

from ...calibration.holding import Holder, LiveHolder, SimulatedHolder
from ...calibration.marked_screens import MarkedScreens
from ...calibration.placing import angles_of, rounded
from ...calibration.plots import Plot
from ...calibration.sitting import Sitting
from ...calibration.tracker_fit import LEAST_PLACES, Fit, axes_matrix, fit_cameras, fit_corners
from ...calibration.tracker_guide import Guide
from ...calibration.tracker_photos import TrackerPhotos
from ...common.errors import DispdError
from ...common.tables import in_any_case
from ...common.text import suggestion
from ...daemon.profile import Profile
from ...drivers.trackers.base import AnyTracker
from .calibrate_options import MILLIMETRES, procedure, read_truth, save_option, truth_option

_HEAD_ROOM = 0.15 * np.array(list(product((-1, 1), repeat=3)))  # about the viewer, for a simulation's true error


@click.command("tracker")
@click.option("--tracker", "name", metavar="NAME", help="The tracker to place, if there are several.")
@click.option(
    "--method",
    type=click.Choice(["camera", "corners"], case_sensitive=False),
    help="A camera carries the target, or it touches the corners. [default: camera with --camera or --photos]",
)
@click.option(
    "--places", type=click.IntRange(LEAST_PLACES, 100), default=16, metavar="N", help="Photos or touches. [default: 16]"
)
@click.option("--skip", type=int, multiple=True, metavar="N", help="Leave this screen out. It may be repeated.")
@click.option(
    "--hold-ms", type=click.IntRange(100, 10_000), default=1000, metavar="MS", help="Of rest. [default: 1000]"
)
@click.option("--tolerance-mm", type=MILLIMETRES, default=10, help="The most RMS error to accept. [default: 10]")
@click.option("--no-check", is_flag=True, help="Leave out the check of each axis.")
@save_option
@truth_option
@procedure()
def command(
    sitting: Sitting,
    name: str | None,
    method: str | None,
    places: int,
    skip: Sequence[int],
    hold_ms: int,
    tolerance_mm: float,
    no_check: bool,
    save: Path | None,
    truth: str | None,
) -> int:
    """Find a tracker's position, rotation, scale and mirrored axes in the room, and check each axis."""
    request, console = sitting.request, sitting.console
    method = method or ("camera" if request.camera or request.photos else "corners")
    has_camera = request.photos or request.intrinsics or save or (request.camera and not sitting.is_simulated)
    if method == "corners" and has_camera:
        raise click.UsageError("--method corners uses no camera. Leave out its options.")
    profile, true_profile = sitting.edit.profile, read_truth(sitting, truth)
    tracker, viewer = _choose(profile, name), np.array(profile.viewer, float)
    simulated = None
    if sitting.is_simulated:
        true_tracker = _choose(true_profile, name) if true_profile else None
        simulated = SimulatedHolder(tracker, true_tracker, console, request.seed)

    @cache
    def live() -> LiveHolder:
        if not sitting.client:
            raise DispdError("no service is running, so the tracker cannot be read", "Start dispd with this profile.")
        return LiveHolder(sitting.client, console, tracker.name, hold_ms / 1000)

    def guide() -> Guide:
        holder: Holder = simulated or live()
        return Guide(holder, profile, sitting.screens, skip)

    worn, left_out = None, {}
    if method == "corners":
        console.say("Touch with the same point of the target each time, and turn the target another way.")
        readings, corners = guide().corners(places)
        worn = guide().worn()
        fit = fit_corners(readings, corners, worn, guide().front, viewer, tolerance_mm / 1000)
    else:
        photos = TrackerPhotos(sitting, MarkedScreens(profile, sitting.screens, skip), places, save)
        if simulated:
            photos.simulate(simulated, viewer)
        elif request.photos:
            photos.read(request.photos, live)
            no_check = no_check or not (console.prompts and sitting.client)  # nobody may be there
        else:
            photos.take(live())
        fit, left_out = fit_cameras(*photos.solve(), viewer, tolerance_mm / 1000), photos.gathering.left_out
    checks = None
    if not no_check:
        worn = worn or guide().worn()
        checks = guide().check(fit.frame, worn)

    axes = fit.frame.axes(tracker.placement.axes, worn)
    keys = {"axes": list(axes), "scale": round(fit.frame.scale, 5), "position": rounded(fit.frame.origin)}
    keys["rotation"] = angles_of(fit.frame.turn @ axes_matrix(axes).T)
    report: dict[str, Any] = {"tracker": tracker.name, "method": method, **keys, "mirrored": fit.frame.is_mirrored}
    report |= {"rms_mm": round(1000 * fit.rms, 3), "uncertainty_mm": round(1000 * fit.doubt, 3)}
    report |= {"errors_mm": rounded(1000 * fit.errors, 3), "lever_mm": rounded(1000 * fit.lever, 1)}
    report |= {"left_out": left_out, "checks": checks, "warnings": _warnings(tracker, fit)}
    lines = [f"{key} = {value}".replace("'", '"') for key, value in keys.items()]
    lines += ["One axis is mirrored."] * fit.frame.is_mirrored + report["warnings"]
    lines.append(f"{len(fit.errors)} places agree to {1000 * fit.rms:.2f} mm RMS.")
    lines.append(f"At the viewer, the frame is known within {1000 * fit.doubt:.2f} mm.")
    lines.append("Each axis passes its check." if checks else "The axes were not checked.")
    if simulated:
        heads = viewer + _HEAD_ROOM
        misses = fit.frame.into_room(simulated.truth.from_room(heads)) - heads
        report["true_error_mm"] = round(1000 * float(np.linalg.norm(misses, axis=1).max()), 3)
        lines.append(f"Its true error within 15 cm of the viewer is at most {report['true_error_mm']:.2f} mm.")
    index = profile.trackers.index(tracker)
    changes: dict[Any, Any] = {("tracker", index, key): value for key, value in keys.items()}
    return sitting.finish(report, "\n".join(lines), _picture(profile, fit, sitting.is_simulated), changes)


def _choose(profile: Profile, name: str | None) -> AnyTracker:
    trackers = {each.name: each for each in profile.trackers}
    if not trackers:
        raise DispdError(
            f"{profile.name} has no tracker", 'Add one, such as a line [[tracker]] and then kind = "dtrack".'
        )
    if name is None and len(trackers) > 1:
        raise DispdError(f"{profile.name} has several trackers", f"Give --tracker with one of: {', '.join(trackers)}.")
    if (chosen := in_any_case(name, trackers) if name else next(iter(trackers))) not in trackers:
        raise DispdError(f'there is no tracker "{name}"', suggestion(chosen, trackers))
    return trackers[chosen]


def _warnings(tracker: AnyTracker, fit: Fit) -> list[str]:
    warnings = {
        "The target was hardly turned, so its origin is taken to be the point that touched.": not fit.knows_lever,
        "This tracker has no fixed zero, so the position holds only until it is centred again.": tracker.relative,
    }
    return [text for text, applies in warnings.items() if applies]


def _picture(profile: Profile, fit: Fit, is_simulated: bool) -> bytes:
    plot = Plot(f"Tracker: {1000 * fit.rms:.2f} mm RMS", is_simulated)
    plot.room({number: screen.outline for number, screen in enumerate(profile.screens, 1)}, places=fit.places)
    plot.bars(range(1, len(fit.errors) + 1), {"error": rounded(1000 * fit.errors)}, "place", "mm")
    return plot.png()
