"""The two ways to calibrate projectors: a scan of the surface from several places, and a lens from a board."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..common.errors import DispdError
from .graycode_cells import Cells, Grid, locate
from .intrinsics import Intrinsics
from .plots import Plot
from .poses import moved, pose_of
from .profile_edit import Key
from .projector_board import BoardPose, Chessboard, find_corners, solve_board
from .projector_bundle import Device
from .projector_capture import Runs, SimulatedRuns
from .projector_errors import node_errors, overlap_errors, rms
from .projector_plot import board_plot, scan_plot
from .projector_scan import joined, scan
from .projector_simulated import true_gaps
from .projector_site import Stated, changes_of, device_keys, into_room, lens_keys, obj_file
from .projector_solve import Sighting, solve
from .sitting import Sitting

PLACE = "stand the camera still, a good step beside its last place, with the lit surface in view."
POSE = "prop the board up in the beam, tilted another way, and leave the camera where it is."

_Result = TypeVar("_Result")


class _Unusable(DispdError):
    """A run that the others can do without."""


def calibrate_lens(sitting: Sitting, runs: Runs, board: Chessboard, stated: Stated | None) -> int:
    """Without a `stated` projector it only reports."""

    def pose_of_run(run: int) -> BoardPose:
        (decoded,) = runs.decoded(run)
        try:
            if decoded is None:
                raise DispdError("the projector's light is not in view", "Hold the board in the beam.")
            return find_corners(runs.names[run], board, decoded)
        except DispdError as error:
            raise _Unusable(f"{runs.names[run]}: {error.cause}", error.remedy) from None

    poses, left_out = [], []
    for run in range(len(runs.names)):
        try:
            poses.append(_taken(runs, run, POSE, pose_of_run))
        except _Unusable as error:
            sitting.console.say(f"Left out {error}")
            left_out.append(error)
    if len(left_out) > len(poses):
        raise left_out[0]
    result = solve_board(board, poses, runs.sizes[0], sitting.intrinsics)
    used, total = sum(int(each.lit.sum()) for each in poses), len(board.points) * len(runs.names)
    report = {
        **_errors(result.camera_rms, result.projector_rms, result.stereo_rms),
        "poses": len(poses),
        "left_out": [error.cause for error in left_out],
        "corners_used": used,
        "corners": total,
        "camera": _lens_report(result.camera),
        "projector": _lens_report(result.projector) | {"focal_doubt_px": round(result.focal_doubt, 1)},
        "projector_in_camera": result.pose.round(6),
    }
    lens = result.projector
    summary = (
        f"{used} of {total} corners in {len(poses)} poses. {_error_words(report)}\n"
        f"The projector's focal length is {lens.focal[0]:.1f} × {lens.focal[1]:.1f} ± {result.focal_doubt:.1f} px, "
        "and its principal point is at {:.1f}, {:.1f}.".format(*lens.principal)
    )
    picture = board_plot(Plot(_error_words(report)[:-1], sitting.is_simulated), poses, result)
    changes = changes_of(sitting.edit, stated, lens_keys(lens)) if stated else None
    return sitting.finish(report, summary, picture, changes)


def calibrate_site(sitting: Sitting, runs: Runs, stated: Sequence[Stated], may_be_flat: bool) -> int:
    if (lens := sitting.intrinsics) is None:
        raise DispdError(
            "scanning needs the camera's lens", "Run `dispctl calibrate camera`, and give its file as --intrinsics."
        )
    grids, sizes = [Grid(each.region.size) for each in stated], []

    def views_of_run(run: int) -> list[Cells | None]:
        views: list[Cells | None] = []
        for grid, decoded in zip(grids, runs.decoded(run), strict=True):
            views.append(locate(grid, decoded) if decoded else None)
            if decoded:
                sizes.append(lens.resized(decoded.white.shape[::-1]))
        if not any(views):
            cause = f"{runs.names[run]}: no projector's light is in view"
            raise DispdError(cause, "Aim the camera at the lit surface, focus it, and dim the room.")
        return views

    places = [_taken(runs, run, PLACE, views_of_run) for run in range(len(runs.names))]
    sitting.console.say("Solving.")
    sightings = [
        Sighting(each.name, grid, views, each.device.lens if may_be_flat and each.device else None)
        for each, grid, views in zip(stated, grids, zip(*places, strict=True), strict=True)
    ]
    solution = solve(sizes[0], runs.names, sightings)
    scans = [scan(each, device, solution.cameras) for each, device in zip(sightings, solution.projectors, strict=True)]
    for each, found in zip(stated, scans, strict=True):
        if not len(found.triangles):
            cause = f"the camera stood too near to the line of {each.name} to see depth"
            raise DispdError(cause, "Stand it farther to the side of the projector.")
    on_mesh = [node_errors(*pair, solution.cameras) for pair in zip(scans, sightings, strict=True)]
    overlaps = overlap_errors(scans, sightings)

    scale, motion = into_room(stated, scans)

    def in_room(device: Device) -> Device:
        return replace(device, pose=motion @ pose_of(device.pose[:3, :3], scale * device.position))

    projectors, triangles = list(map(in_room, solution.projectors)), moved(motion, scale * joined(scans))
    mesh = sitting.edit.free_name(f"{sitting.edit.path.stem}-surface", ".obj")
    changes: dict[Key, Any] = {}
    rows, lines = [], []
    for each, found, device, error, overlap in zip(stated, scans, projectors, on_mesh, overlaps, strict=True):
        distance = scale * float(np.nanmedian(np.linalg.norm(found.points - found.projector.position, axis=1)))
        keys = device_keys(device, distance)
        changes |= changes_of(sitting.edit, each, {"map": None, "surface": mesh, **keys})
        if each.keys.pictures.wrap:
            changes["screen", each.index, "pictures", "wrap"] = None
            lines.append(f"A scan has no texture coordinates, so {each.name} loses pictures.wrap.")
        before = each.optics.position
        shift = None if before is None else round(1000 * float(np.linalg.norm(device.position - before)), 1)
        rows.append(
            {"output": each.output, "screen": each.index + 1, "coverage": round(found.coverage, 4), "moved_mm": shift}
            | {"mesh_rms_px": rms(error), "overlap_rms_px": rms(overlap)}
            | {key: value for key, value in keys.items() if value is not None}
        )
        lines.append(
            f"{each.name[0].upper()}{each.name[1:]}: {found.coverage:.0%} of its pixels were scanned"
            + ("" if found.coverage > 0.98 else ", and the rest stay black")
            + ("." if shift is None else f"; it is {shift:.0f} mm from where the profile had it.")
        )
    registration = rms(np.concatenate(overlaps))
    report = {
        **_errors(solution.camera_rms, solution.projector_rms, solution.stereo_rms),
        "overlap_rms_px": registration,
        "points": solution.points,
        "points_left_out": solution.strays,
        "places": len(places),
        "projectors": rows,
        "surface": mesh,
        "triangles": len(triangles),
    }
    lines.append(f"{solution.points - solution.strays:,} of {solution.points:,} points agree. {_error_words(report)}")
    lines += [] if registration is None else [f"Where projectors overlap they meet within {registration:.2f} px RMS."]
    lines.append(f"The surface is {mesh}, of {len(triangles):,} triangles.")
    if isinstance(runs, SimulatedRuns) and len(true := true_gaps(runs.beamers, runs.surface, projectors, triangles)):
        report |= {"true_overlap_rms_px": rms(true), "true_overlap_max_px": round(float(true.max()), 3)}
        lines.append(f"In the hidden room they meet within {rms(true):.2f} px RMS, and {true.max():.2f} px at worst.")
    maps = list(zip([each.name for each in stated], grids, on_mesh, overlaps, strict=True))
    plot = Plot(_error_words(report)[:-1], sitting.is_simulated)
    picture = scan_plot(plot, maps, triangles, projectors, list(map(in_room, solution.cameras)))
    note = "Simulated: this is no real surface." if sitting.is_simulated else "Scanned with Gray codes. Metres, +y up."
    return sitting.finish(report, "\n".join(lines), picture, changes, {mesh: obj_file(triangles, note)})


def _taken(runs: Runs, run: int, instruction: str, read: Callable[[int], _Result]) -> _Result:
    """Someone at a live camera may take a failed run again, and keep the earlier ones."""
    while True:
        runs.begin(run, instruction)
        try:
            return read(run)
        except DispdError as error:
            if not runs.can_repeat:
                raise
            runs.sitting.screens.check()
            runs.sitting.console.say(str(error))
            if not runs.sitting.console.confirm(f"Take {runs.names[run]} again?"):
                raise


def _errors(camera: float, projector: float, stereo: float) -> dict[str, Any]:
    return {
        "camera_rms_px": round(camera, 4),
        "projector_rms_px": round(projector, 4),
        "stereo_rms_px": round(stereo, 4),
    }


def _error_words(report: dict[str, Any]) -> str:
    words = (
        "RMS error: camera {camera_rms_px:.3f} px, projector {projector_rms_px:.3f} px, stereo {stereo_rms_px:.3f} px."
    )
    return words.format_map(report)


def _lens_report(lens: Intrinsics) -> dict[str, Any]:
    return {"size": lens.size} | {key: value for key, value in lens_keys(lens).items() if value is not None}
