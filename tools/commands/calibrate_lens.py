"""`dispctl calibrate lens`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from ...calibration.lens import calibrate_sheets
from ...calibration.lens_by_eye import ByEye
from ...calibration.lens_tiles import tiles_of
from ...calibration.sitting import Sitting
from ...render.screens.lens import MAX_VIEWS
from .calibrate_options import procedure, save_option


@click.command("lens")
@click.option("--screen", "only", type=int, multiple=True, metavar="N", help="Only this screen. It may be repeated.")
@click.option("--views", type=click.IntRange(2, MAX_VIEWS), metavar="N", help="[default: the profile's]")
@click.option("--by-eye", is_flag=True, help="Align colour bars from the keyboard, with no camera.")
@save_option
@procedure()
def command(sitting: Sitting, only: Sequence[int], views: int | None, by_eye: bool, save: Path | None) -> int:
    """Find a lenticular sheet's pitch, angle, thickness and shift from photos, or align a wall's panels by eye."""
    request = sitting.request
    if by_eye and (
        request.photos or request.intrinsics or save or views or (request.camera and not sitting.is_simulated)
    ):
        raise click.UsageError("--by-eye takes no photos and no --views. Of cameras it takes only the simulated one.")
    if by_eye and request.as_json and sys.stdin.isatty():
        raise click.UsageError("--json shows no prompts. Leave it out, or pipe the keys in.")
    tiles = tiles_of(sitting.edit, sitting.screens, only, views)
    return ByEye(sitting, tiles).run() if by_eye else calibrate_sheets(sitting, tiles, save)
