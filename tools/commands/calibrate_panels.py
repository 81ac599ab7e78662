"""`dispctl calibrate panels`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from ...calibration.charts import board
from ...calibration.finder import Finder
from ...calibration.gathering import Gathering
from ...calibration.marked_screens import Body, MarkedScreens
from ...calibration.panels import LEAST_PHOTOS, Survey, still_missing
from ...calibration.poses import pose_of
from ...calibration.simulated_camera import SimulatedCamera
from ...calibration.simulated_room import SimulatedRoom, board_place, true_bodies, walk
from ...calibration.sitting import Sitting
from ...common.errors import DispdError
from ...common.tables import Point
from ..options import POINT
from .calibrate_options import MILLIMETRES, procedure, read_truth, save_option, truth_option

_COLUMNS = {
    "screen": ("screen", "d"),
    "photos": ("photos", "d"),
    "moved_mm": ("moved, mm", ".1f"),
    "turned_degrees": ("turned, °", ".2f"),
    "uncertainty_mm": ("within, mm", ".2f"),
    "true_error_mm": ("true error", ".2f"),
}


@click.command("panels")
@click.option("--anchor", metavar="N|all|board", help="What stays where it is. [default: the first screen]")
@click.option("--skip", type=int, multiple=True, metavar="N", help="Leave this screen out. It may be repeated.")
@click.option("--sizes", is_flag=True, help="Measure the panels' widths and heights too, against the anchor's.")
@click.option("--square-mm", type=MILLIMETRES, help="The printed board is in the photos, with squares this wide.")
@click.option("--board-at", type=POINT, help="With --anchor board: its middle. [default: 0,0,0]")
@click.option("--upright", is_flag=True, help="With --anchor board: it faces +z. [default: it lies, its top at -z]")
@save_option
@truth_option
@procedure()
def command(
    sitting: Sitting,
    anchor: str | None,
    skip: Sequence[int],
    sizes: bool,
    square_mm: float | None,
    board_at: Point | None,
    upright: bool,
    save: Path | None,
    truth: str | None,
) -> int:
    """Find where all panels, meshes and curved screens are, from photos of the markers that they show."""
    request, anchor = sitting.request, anchor and anchor.strip().lower()
    if anchor == "board" and not square_mm:
        raise click.UsageError("The board gives the scale. Measure its squares, and give one's width as --square-mm.")
    if (board_at or upright) and anchor != "board":
        raise click.UsageError("--board-at and --upright need --anchor board.")
    edit, true_profile = sitting.edit, read_truth(sitting, truth)
    lens = sitting.intrinsics if request.intrinsics else None
    marked, paper = MarkedScreens(edit.profile, sitting.screens, skip), board(square_mm) if square_mm else None
    if len(marked.bodies) == 1 and anchor != "board":
        raise DispdError(
            "one screen alone has nothing to be placed against",
            "Print a board with `dispctl calibrate camera --print board.pdf`, and give --anchor board --square-mm 25.",
        )
    if paper:
        usual = board_place(marked.charts, marked.frames, paper) if sitting.is_simulated else np.zeros(3)
        marked.add_board(paper, pose_of([0 if upright else -np.pi / 2, 0, 0], board_at or usual))
    bodies, finder = marked.bodies, Finder(marked.charts)
    fixed = _anchor(bodies, anchor)
    gathering = Gathering(sitting, finder, save)
    sitting.screens.show(marked.patterns)

    true = None
    if sitting.is_simulated:
        random, camera = np.random.default_rng(request.seed), SimulatedCamera(seed=request.seed)
        true = true_bodies(bodies, fixed, random, true_profile, sitting.screens)
        frames = np.array([body.frame for body in true])
        room = SimulatedRoom(true, frames, sitting.screens.sent(), paper)
        poses = walk(marked.charts, frames, camera, random)
        gathering.add_all((room.photograph(camera, pose) for pose in poses), len(poses))
    else:
        advice = "Walk around the display, with two or more screens in view wherever you can."
        gathering.gather(advice, partial(still_missing, bodies, finder))
    survey = Survey(bodies, finder, gathering.usable(LEAST_PHOTOS), lens, fixed, sizes)

    rows = survey.screens(true)
    report: dict[str, Any] = {"rms_px": round(survey.rms, 3), "photos": survey.photos, "left_out": gathering.left_out}
    worst = [key for key in ("uncertainty_mm", "true_error_mm", "true_error_degrees") if key in rows[0]]
    report |= {key: max(row[key] for row in rows) for key in worst} | {"screens": rows}
    columns = {key: column for key, column in _COLUMNS.items() if key in rows[0]}
    lines = ["".join(f"{title:>12}" for title, _ in columns.values())]
    lines += ["".join(f"{row[key]:12{form}}" for key, (_, form) in columns.items()) for row in rows]
    lines.append(
        f"{survey.photos} photos agree to {survey.rms:.2f} px RMS, "
        f"and place every corner within {report['uncertainty_mm']:.2f} mm."
    )
    return sitting.finish(report, "\n".join(lines), survey.picture(rows, sitting.is_simulated), survey.changes(edit))


def _anchor(bodies: Sequence[Body], name: str | None) -> int | None:
    choices: dict[str | None, int | None] = {str(body.number or "board"): index for index, body in enumerate(bodies)}
    choices["all"] = None
    if name is not None and name not in choices:
        raise DispdError(f'"{name}" cannot be the anchor', f"Give one of: {', '.join(map(str, choices))}.")
    return choices.get(name, 0)
