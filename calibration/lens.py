"""Measures the sheets of a profile's panels from photos."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import DispdError
from ..common.tables import within
from ..drivers.cameras.opencv import cv2
from .finder import Sighting
from .gathering import Gathering
from .intrinsics import Intrinsics
from .lens_fit import FEWEST_PHOTOS, Fit, cameras_of, fit_sheet, still_needed
from .lens_pattern import Shot, TileFinder, pattern, usual_lens
from .lens_reading import read, read_again
from .lens_simulated import HiddenSheet, camera_poses, hidden_sheet, share_right
from .lens_tiles import Tile, lens_of, on_outputs, views_of
from .plots import AFTER, CAMERAS, Plot
from .poses import inverse, pose_of
from .profile_edit import Key
from .simulated_camera import WEBCAM, SimulatedCamera
from .sitting import Sitting

_MOST_PHOTOS = 12  # of one panel
_MOST_PASSES = 3
_SETTLED = 0.02  # pixels by which a correction of the camera's lens moves the patches
_DIGITS = {"pitch_mm": 8, "angle": 6, "thickness_mm": 5, "shift_mm": 5}  # a panel has a thousand lenses
_ADVICE = (
    "Lock the focus. Photograph each panel whole and large, from six places or more: from near and from half as far "
    "again, and from left, right, above and below the line to the viewer."
)


def calibrate_sheets(sitting: Sitting, tiles: Sequence[Tile], save: Path | None) -> int:
    for tile in tiles:
        if not tile.is_sheet:
            raise DispdError(
                f"{tile.name} has its maker's pattern, and not a sheet's measures",
                "Align it --by-eye; or take its lens out of the profile, and give --views.",
            )
    finder = TileFinder(tiles)
    gathering = Gathering(sitting, finder, save)
    sitting.screens.show(on_outputs(sitting.screens, {tile: pattern(tile) for tile in tiles}))
    truths = _simulate(sitting, tiles, gathering) if sitting.is_simulated else {}
    if not truths:
        gathering.gather(_ADVICE, partial(_missing, tiles, finder, sitting.intrinsics))
    shots, left_out = gathering.usable(FEWEST_PHOTOS), gathering.left_out
    lens, fits = sitting.intrinsics.resized(shots[0].size) if sitting.intrinsics else finder.lens_from(shots), {}
    for body, tile in enumerate(tiles):
        with within(tile.name):
            fits[tile] = _measure(sitting, tile, finder, body, shots, lens, left_out)

    changes: dict[Key, Any] = {}
    rows, lines = [], []
    for tile, fit in fits.items():
        keys: dict[str, Any] = {key: round(value, _DIGITS[key]) for key, value in asdict(fit.sheet).items()}
        keys |= {"views": tile.views} | ({} if fit.subpixels == tile.subpixels else {"subpixels": fit.subpixels})
        changes |= {("screen", tile.index, "lens", key): value for key, value in {**keys, "view_offset": None}.items()}
        errors = {"rms_mm": fit.rms * fit.sheet.pitch_mm, "rms_views": fit.rms * tile.views}
        errors["uncertainty_views"] = fit.doubt * tile.views
        rows.append({"screen": tile.index + 1, "output": tile.output, "photos": len(fit.readings), **keys})
        rows[-1] |= {key: round(value, 5) for key, value in errors.items()}
        lines.append(
            "Screen {screen}: pitch {pitch_mm:.6f} mm, angle {angle:.4f}°, thickness {thickness_mm:.3f} mm, "
            "shift {shift_mm:.4f} mm.\n  {photos} photos agree to {rms_mm:.4f} mm RMS, and fix the views to "
            "{uncertainty_views:.3f} of one.".format_map(rows[-1])
            + f' Its sub-pixels are "{fit.subpixels}".' * ("subpixels" in keys)
        )
    profile = sitting.edit.tried(changes)
    for row, (tile, truth) in zip(rows, truths.items(), strict=False):
        share = share_right(truth, views_of(lens_of(profile, sitting.screens, tile), tile.region.size))
        row["true_share_right"] = share
        lines.append(f"Behind screen {row['screen']}'s hidden sheet, {share:.2%} of sub-pixels get the right view.")
    report = {"rms_mm": max(row["rms_mm"] for row in rows), "left_out": left_out, "screens": rows}
    worst = max(fits, key=lambda tile: fits[tile].rms)
    return sitting.finish(report, "\n".join(lines), _picture(worst, fits[worst], sitting.is_simulated), changes)


def _simulate(sitting: Sitting, tiles: Sequence[Tile], gathering: Gathering) -> dict[Tile, HiddenSheet]:
    assert sitting.intrinsics
    random, sent = np.random.default_rng([sitting.request.seed, 5]), sitting.screens.sent()
    camera = SimulatedCamera(WEBCAM.resized(sitting.intrinsics.size), sitting.request.seed)
    truths = {tile: hidden_sheet(tile, random) for tile in tiles}
    for tile, truth in truths.items():
        (x, y, width, height), poses = tile.region, camera_poses(tile, camera, random)
        codes = sent[tile.output][y : y + height, x : x + width]
        codes = np.ascontiguousarray(codes if codes.dtype == np.uint8 else codes >> 8, np.uint8)
        gathering.add_all((truth.photograph(camera, pose, codes) for pose in poses), len(poses))
    return truths


def _missing(
    tiles: Sequence[Tile], finder: TileFinder, lens: Intrinsics | None, shots: Sequence[Sighting]
) -> str | None:
    for body, tile in enumerate(tiles):
        eyes = []
        for shot in shots:
            if (own := finder.bodies[shot.corners] == body).any():
                sized = lens.resized(shot.size) if lens else usual_lens(shot.size)
                problem = finder.places[shot.corners[own]], shot.pixels[own], sized.matrix, sized.coefficients
                eyes.append(inverse(pose_of(*cv2.solvePnP(*problem, flags=cv2.SOLVEPNP_SQPNP)[1:]))[:3, 3])
        if lack := still_needed(np.array(eyes)) or "one more" * (len(eyes) < 6):
            return f"screen {tile.index + 1} needs {lack}"
    return None


def _measure(
    sitting: Sitting,
    tile: Tile,
    finder: TileFinder,
    body: int,
    shots: Sequence[Sighting],
    lens: Intrinsics,
    left_out: dict[str, str],
) -> Fit:
    if not (shots := [each for each in shots if body in finder.bodies[each.corners]]):
        raise DispdError("it was never seen", "Photograph it too, or name the others with --screen.")
    shots = [shots[k] for k in np.unique(np.linspace(0, len(shots) - 1, _MOST_PHOTOS).round().astype(int))]
    readings, faults = [], []
    for shot in sitting.console.progress(shots, f"Reading screen {tile.index + 1}", len(shots)):
        assert isinstance(shot, Shot)
        own = finder.bodies[shot.corners] == body
        try:
            readings.append(read(tile, shot.photo, lens, finder.places[shot.corners[own]], shot.pixels[own]))
        except DispdError as error:
            faults.append((shot.name, error))
    if len(readings) < FEWEST_PHOTOS:
        cause = f"too few photos are usable: {len(readings)} of {len(shots)}, and {FEWEST_PHOTOS} are needed"
        if not faults:
            raise DispdError(cause, _ADVICE)
        commonest = Counter(error.cause for _, error in faults).most_common(1)[0][0]
        name, fault = next(each for each in faults if each[1].cause == commonest)
        raise DispdError(f"{cause}; {name}: {fault.cause}", fault.remedy)
    for name, fault in faults:
        left_out[f"{name}, screen {tile.index + 1}"] = fault.cause
        sitting.console.say(f"Left out {name}: {fault.cause}.")
    for _ in range(_MOST_PASSES):
        pairs = list(zip(readings, cameras_of(readings), strict=True))
        moves = [camera.project(each.places) - each.camera.project(each.places) for each, camera in pairs]
        if np.concatenate(moves).std() < _SETTLED:
            break
        again = sitting.console.progress(pairs, "Correcting the camera's lens", len(pairs))
        readings = [read_again(tile, *pair) for pair in again]
    return fit_sheet(tile, readings)


def _picture(tile: Tile, fit: Fit, is_simulated: bool) -> bytes:
    plot = Plot(f"The sheet of {tile.name}", is_simulated)
    places = 1000 * np.concatenate([each.places[:, :2] for each in fit.readings])
    misses, half = tile.views * np.concatenate(fit.misses), 1000 * tile.pane.half
    axes = plot.axes(title="how far the lenses lie from an even sheet", xlabel="x, mm", ylabel="y, mm", aspect="equal")
    edges = [np.linspace(-side, side, max(2, round(8 * side / half.max())) + 1) for side in half]
    sums, counts = (np.histogramdd(places, edges, weights=weights)[0].T for weights in (misses, None))
    means = sums / np.where(counts, counts, np.nan)
    limit = max(0.05, float(np.nanmax(abs(means))))
    cells = axes.pcolormesh(*edges, means, cmap="coolwarm", vmin=-limit, vmax=limit)
    axes.figure.colorbar(cells, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label="views")
    axes = plot.axes(title="each photo's error", xlabel="the camera's angle from the middle, °", ylabel="views")
    angles = np.degrees(np.arctan2(fit.eyes[:, 0], fit.eyes[:, 2]))
    means, spreads = ([tile.views * measure(each) for each in fit.misses] for measure in (np.mean, np.std))
    axes.errorbar(angles, means, spreads, fmt="o", color=AFTER, label="photos, with their patches' spread")
    axes.axvline(np.degrees(np.arctan2(tile.viewer[0], tile.viewer[2])), color=CAMERAS, label="the viewer")
    axes.axhline(0, color="0.6")
    axes.margins(y=0.4)
    axes.legend()
    return plot.png()
