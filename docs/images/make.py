"""Makes the pictures in this folder again, or the named ones. Run it with the venv's Python and dispctl on the PATH."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageChops, ImageDraw

from dispd.tools.offline import read_display

IMAGES = Path(__file__).resolve().parent
LARGE = ("cube", "sphere", "alioscopy-24")  # the README shows these
SMALL = ("cave", "cylinder", "faceted-desk", "knot", "globe", "drum", "dome", "bowl")
PROJECTED = ("theatre", "office", "planetarium")  # with a background, to show where their light falls
WALLS = ("lenticular-wall",)  # only the preview
BUSY = ("sphere", "knot")  # their quilts get fewer colours, to keep the files small
GAP = 8
PAPER, UNUSED, EDGE = (44, 47, 55), (78, 82, 94), (52, 56, 66)
# The part of a raw frame to show, where the whole would hide its pattern.
CROPS = {"alioscopy-24": (1060, 440, 1340, 630)}


def marked(frame: Image.Image, output) -> Image.Image:
    """With grey for pixels that are on no screen, and the edges of flat facets drawn in."""
    marks = Image.new("RGB", frame.size, UNUSED)
    draw = ImageDraw.Draw(marks)
    for surface in output.surfaces:
        if surface.beam:
            return frame.convert("RGB")
        for corners in surface.facets.pixels + surface.region[:2]:
            draw.polygon(corners.ravel().tolist(), fill=0, outline=0 if surface.curve else EDGE)
    return ImageChops.lighter(frame.convert("RGB"), marks)


def tiled(frames: list[Image.Image], size: tuple[int, int]) -> Image.Image:
    columns = math.ceil(len(frames) ** 0.5)
    rows = math.ceil(len(frames) / columns)
    width, height = (size[0] + GAP) // columns, (size[1] + GAP) // rows
    sheet = Image.new("RGB", size, PAPER)
    for number, frame in enumerate(frames):
        frame.thumbnail((width - GAP, height - GAP), Image.Resampling.LANCZOS)
        x, y = number % columns * width, number // columns * height
        sheet.paste(frame, (x + (width - GAP - frame.width) // 2, y + (height - GAP - frame.height) // 2))
    return sheet


def beside_raw_frames(profile: str, half: tuple[int, int]) -> Image.Image:
    pair = Image.new("RGB", (2 * half[0] + GAP, half[1]), PAPER)
    with tempfile.TemporaryDirectory() as folder:
        seen, frames = Path(folder, "seen.png"), Path(folder, "frames")
        lit = ["--background", "#46566e"] * (profile in PROJECTED)
        common = ["builtin:demo", *lit, "--profile", profile, "--out"]
        subprocess.run(["dispctl", "preview", *common, seen, "--size", f"{2 * half[0]}x{2 * half[1]}"], check=True)
        subprocess.run(["dispctl", "render", *common, frames], check=True)
        pair.paste(Image.open(seen).reduce(2))
        raw = [marked(Image.open(frames / f"{name}.png"), each) for name, each in read_display(profile).outputs.items()]
    if profile in CROPS:
        raw = [raw[0].crop(CROPS[profile]).resize(half, Image.Resampling.NEAREST)]
    sheet = tiled(raw, half)
    if profile in BUSY:
        sheet = sheet.quantize(96, Image.Quantize.FASTOCTREE)
    pair.paste(sheet, (half[0] + GAP, 0))
    return pair


if __name__ == "__main__":
    for name in sys.argv[1:] or LARGE + SMALL + PROJECTED + WALLS:
        if name in WALLS:
            subprocess.run(
                [
                    "dispctl",
                    "preview",
                    "builtin:demo",
                    "--profile",
                    name,
                    "--size=900x290",
                    "--out",
                    IMAGES / f"{name}.png",
                ],
                check=True,
            )
            continue
        beside_raw_frames(name, (560, 380) if name in LARGE else (400, 300)).save(IMAGES / f"{name}.png", optimize=True)
