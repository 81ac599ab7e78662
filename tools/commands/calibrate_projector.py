"""`dispctl calibrate projector`."""

import re
from pathlib import Path

import click

from ...calibration.projector import PLACE, POSE, calibrate_lens, calibrate_site
from ...calibration.projector_board import FEWEST_POSES, Chessboard
from ...calibration.projector_capture import (
    FolderRuns,
    LiveRuns,
    Runs,
    ShownRuns,
    SimulatedRuns,
    run_names,
    show_for_phone,
)
from ...calibration.projector_site import stated_projectors
from ...calibration.screens import Size
from ...calibration.sitting import Sitting
from ...common.errors import DispdError
from ..options import NUMBER
from .calibrate_options import procedure, save_option


class _Pair(click.ParamType):  # type: ignore[type-arg]  # generic only in the newest click
    name = "pair"

    def __init__(self, least: int, most: int, example: str) -> None:
        self.least, self.most, self.example = least, most, example

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> Size:
        found = re.fullmatch(r"\s*(\d{1,6})\s*[xX×,]\s*(\d{1,6})\s*", value)
        if not found or not all(self.least <= int(each) <= self.most for each in found.groups()):
            self.fail(f"Give two numbers from {self.least} to {self.most}, as in {self.example}.", param, ctx)
        return int(found[1]), int(found[2])


@click.command("projector")
@click.option("--output", "outputs", multiple=True, metavar="NAME", help="Only this output's projectors. Repeatable.")
@click.option("--runs", type=click.IntRange(1, 99), metavar="N", help="Places [default: 3], or poses of a board [5].")
@click.option("--flat", is_flag=True, help="Allow a flat surface. The profile's lens stands in for the depth.")
@click.option("--board", type=_Pair(3, 99, "9x7"), metavar="9x7", help="Find only the lens, from these inner corners.")
@click.option("--square-mm", type=NUMBER, metavar="MM", help="The side of the chessboard's squares.")
@click.option("--size", type=_Pair(16, 16384, "1024x768"), metavar="WxH", help="The raster, in place of --profile.")
@click.option("--show", is_flag=True, help="Only step through the patterns, to photograph them for --photos.")
@click.option("--seconds", type=NUMBER, metavar="S", help="With --show: go on after this long, and not at Enter.")
@save_option
@procedure()
def command(
    sitting: Sitting,
    outputs: tuple[str, ...],
    runs: int | None,
    flat: bool,
    board: Size | None,
    square_mm: float | None,
    size: Size | None,
    show: bool,
    seconds: float | None,
    save: Path | None,
) -> int:
    """Find each projector's lens and pose, and the surface as a mesh, from photos of Gray codes."""
    request = sitting.request
    count = runs or (5 if board else 3)
    for is_wrong, advice in (
        (bool(board) != (square_mm is not None), "Give --board and --square-mm together."),
        (square_mm is not None and not 1 <= square_mm <= 2000, "Give --square-mm from 1 to 2000."),
        (size and not (board and request.photos), "--size goes with --board and --photos."),
        (size and request.profile, "The profile has the raster's size. Leave out --size, or --profile."),
        (board and request.photos and not (size or request.profile), "Give the raster's --size, or the --profile."),
        (board and flat, "--flat is for a scan. Leave out --board, or --flat."),
        (request.photos and (runs or save), "--photos has its runs already. Leave out --runs and --save."),
        (show and (request.photos or request.camera or save), "--show takes no photos. Run --photos after it."),
        (seconds is not None and not (show and 0 <= seconds <= 600), "--seconds, from 0 to 600, goes with --show."),
        (show and seconds is None and not sitting.console.prompts, "Without prompts, --show needs --seconds."),
        (count < (FEWEST_POSES if board else 2), f"Give at least 2 --runs, or {FEWEST_POSES} with a board."),
    ):
        if is_wrong:
            raise click.UsageError(advice)
    chessboard = Chessboard(board, square_mm / 1000) if board and square_mm else None
    if size and chessboard and request.photos:
        return calibrate_lens(sitting, FolderRuns(sitting, request.photos, [size], ["the projector"]), chessboard, None)

    stated = stated_projectors(sitting.edit, sitting.screens, outputs)
    if chessboard and len(stated) > 1:
        raise click.UsageError(f"A board measures one projector. Name it, as in --output {stated[0].output}.")
    if chessboard and stated[0].device is None:
        raise DispdError(f"{stated[0].name} has a map, which has no lens to correct", "Calibrate it without --board.")
    if show:
        shown = ShownRuns(sitting, stated, run_names(count, chessboard), None)
        photos = show_for_phone(shown, POSE if board else PLACE, seconds)
        report = {"procedure": "projector", "photos": photos, "accepted": False, "applied": False}
        return sitting.end(report, f"Copy the {photos} photos into a folder, and give it as --photos.")
    source: Runs
    if request.photos:
        source = FolderRuns(sitting, request.photos, [each.region.size for each in stated], [e.name for e in stated])
    elif sitting.is_simulated:
        source = SimulatedRuns(sitting, stated, count, save, chessboard)
    else:
        source = LiveRuns(sitting, stated, run_names(count, chessboard), save)
    if chessboard:
        return calibrate_lens(sitting, source, chessboard, stated[0])
    return calibrate_site(sitting, source, stated, flat)
