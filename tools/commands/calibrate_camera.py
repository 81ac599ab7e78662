"""`dispctl calibrate camera`."""

import re
import time
from functools import partial
from pathlib import Path

import click
import numpy as np

from ...calibration.camera import LEAST_PHOTOS, disagreement, simulated_poses, solve_camera, still_missing
from ...calibration.charts import (
    BOARD_SQUARE_MM,
    BOARD_SQUARES,
    DICTIONARY,
    MARKER_SHARE,
    Chart,
    board,
    dictionary_named,
    printable_board,
)
from ...calibration.finder import Finder
from ...calibration.gathering import Gathering
from ...calibration.marked_screens import Body, MarkedScreens, outline_of
from ...calibration.placing import rounded
from ...calibration.profile_edit import write_atomically
from ...calibration.simulated_camera import SimulatedCamera
from ...calibration.simulated_room import SimulatedRoom
from ...calibration.sitting import Sitting
from ...common.errors import DispdError
from ...render.screens.panel import Panel
from .calibrate_options import MILLIMETRES, procedure, require_writable, save_option


def _squares(ctx: click.Context, param: click.Parameter, value: str | None) -> tuple[int, int] | None:
    if value is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d\d?)\s*[xX×]\s*(\d\d?)\s*", value)) or min(map(int, found.groups())) < 4:
        raise click.BadParameter("Give the columns and rows of squares, at least four of each, like 10x7.")
    return int(found[1]), int(found[2])


@click.command("camera")
@click.option("--out", type=Path, default="camera.toml", metavar="FILE", help="The result. [default: camera.toml]")
@click.option("--print", "page", type=Path, metavar="FILE", help="Only write the board, as a PDF or a PNG.")
@click.option("--profile", metavar="FILE", help="Show the board on a panel of this profile, in place of paper.")
@click.option("--screen", type=click.IntRange(min=1), metavar="N", help="That panel's number. [default: the first]")
@click.option("--squares", callback=_squares, metavar="COLUMNSxROWS", help="Of a printed board. [default: 10x7]")
@click.option("--square-mm", type=MILLIMETRES, help="A printed square's width. [default: 25]")
@click.option("--marker-mm", type=MILLIMETRES, help="A printed marker's width. [default: 7/11 of a square]")
@click.option("--dictionary", metavar="NAME", help=f"Of a printed board's markers. [default: {DICTIONARY}]")
@save_option
@procedure("--profile", "--intrinsics")
def command(
    sitting: Sitting,
    out: Path,
    page: Path | None,
    screen: int | None,
    squares: tuple[int, int] | None,
    square_mm: float | None,
    marker_mm: float | None,
    dictionary: str | None,
    save: Path | None,
) -> int:
    """Measure a camera's lens on a board, printed or shown on a panel, for the other procedures' --intrinsics."""
    request = sitting.request
    if request.profile and (page or squares or square_mm or marker_mm or dictionary):
        raise click.UsageError("--profile shows its own board. Leave out the options of a printed one.")
    if screen and not request.profile:
        raise click.UsageError("--screen needs --profile.")
    dictionary, square_mm = dictionary or DICTIONARY, square_mm or BOARD_SQUARE_MM
    if request.profile:
        body, chart = _on_panel(sitting, screen)
    else:
        chart = _on_paper(squares or BOARD_SQUARES, square_mm, marker_mm, dictionary)
        body = Body(0, "", None, np.eye(4), outline_of(chart.lattice))
    if page:
        if (kind := page.suffix[1:].upper()) not in ("PDF", "PNG"):
            raise click.UsageError("--print takes a file that ends in .pdf or .png.")
        write_atomically(page, printable_board(chart, square_mm, dictionary, kind))
        return sitting.end({"board": str(page)}, f"Wrote {page}. Print it at 100 %, and fix it to something flat.")
    require_writable(out, "--out")

    finder, camera = Finder([chart], dictionary), SimulatedCamera(seed=request.seed)
    gathering = Gathering(sitting, finder, save)
    if sitting.is_simulated:
        sent = sitting.screens.sent() if request.profile else {}
        room = SimulatedRoom([body], np.eye(4)[None], sent, chart, dictionary)
        poses = simulated_poses(chart, camera, np.random.default_rng(request.seed))
        gathering.add_all((room.photograph(camera, pose) for pose in poses), len(poses))
    else:
        advice = f"See {body} from near, at a slant from each side, and in each corner of the frame."
        gathering.gather(advice, partial(still_missing, finder))
    result = solve_camera(finder, gathering.usable(LEAST_PHOTOS))
    sitting.check()

    lens, rms, doubt = result.bundle.lens, result.bundle.rms(), result.bundle.focal_doubt
    report = {key: rounded(getattr(lens, key), 7) for key in ("focal", "principal", "distortion")}
    figures = {"size": lens.size, **report, "rms_px": round(rms, 3), "photos": len(result.names)}
    figures |= {"focal_uncertainty_percent": round(300 * doubt, 3), "cover": round(result.cover, 3)}
    figures |= {"left_out": gathering.left_out, "warnings": result.warnings, "accepted": False, "applied": False}
    lines = [f"{len(result.names)} photos agree to {rms:.2f} px RMS.", *result.warnings]
    lines.append(f"The focal length is {lens.focal[0]:.1f} px, within {300 * doubt:.2f} %.")
    if sitting.is_simulated:
        figures["true_error_px"] = error = round(disagreement(lens, camera.intrinsics), 3)
        lines.append(f"Over the frame, it is {error:.2f} px RMS from the simulated lens.")
    whole = sitting.present("\n".join(lines), result.picture(sitting.is_simulated)) | figures
    if not sitting.accepts(out):
        return sitting.end(whole, "Nothing was changed.")
    if out.exists():
        whole["backup"] = str(backup := out.with_name(f"{out.name}.{time.strftime('%Y%m%d-%H%M%S')}.bak"))
        write_atomically(backup, out.read_bytes(), like=out)
    note = f"{'A simulated' if sitting.is_simulated else 'A'} camera: {rms:.2f} px RMS in {len(result.names)} photos."
    write_atomically(out, lens.text(note).encode())
    return sitting.end(whole | {"accepted": True, "out": str(out)}, f"Wrote {out}. Give it as --intrinsics {out}.")


def _on_paper(squares: tuple[int, int], square_mm: float, marker_mm: float | None, dictionary: str) -> Chart:
    share = marker_mm / square_mm if marker_mm else MARKER_SHARE
    if not 0.3 <= share <= 0.85:
        raise DispdError(f"a marker cannot be {share:.0%} of a square", "Give both --square-mm and --marker-mm.")
    chart = board(square_mm, squares, share)
    if len(chart.marked) > (count := len(dictionary_named(dictionary).bytesList)):
        raise DispdError(f"the dictionary has only {count} markers", "Give fewer squares, or a larger dictionary.")
    return chart


def _on_panel(sitting: Sitting, number: int | None) -> tuple[Body, Chart]:
    screens = dict(enumerate(sitting.profile.screens, 1))
    panels = [each for each, screen in screens.items() if isinstance(screen, Panel)]
    if not panels or number not in (None, *panels):
        cause = f"screen {number} is not a panel of the profile" if number else "the profile has no panel"
        raise DispdError(cause, "Choose a panel with --screen, or leave --profile out and --print a board.")
    marked = MarkedScreens(sitting.profile, sitting.screens, screens.keys() - {number or panels[0]})
    sitting.screens.show(marked.patterns)
    return marked.bodies[0], marked.charts[0]
