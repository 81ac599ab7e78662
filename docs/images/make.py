"""Makes the pictures in this folder again. Run it with the venv's Python, and dispctl on the PATH."""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image

IMAGES = Path(__file__).resolve().parent
HALF = (560, 380)
GAP = 8
# The part of a raw frame to show, where the whole would hide its pattern.
CROPS = {"alioscopy-24": (1060, 440, 1340, 630)}


def beside_raw_frame(profile: str) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        seen, frames = Path(folder, "seen.png"), Path(folder, "frames")
        common = ["builtin:demo", "--profile", profile, "--out"]
        size = f"{2 * HALF[0]}x{2 * HALF[1]}"
        subprocess.run(["dispctl", "preview", *common, seen, "--size", size], check=True)
        subprocess.run(["dispctl", "render", *common, frames], check=True)
        raw = Image.open(next(frames.iterdir()))
        if profile in CROPS:
            raw = raw.crop(CROPS[profile]).resize(HALF, Image.Resampling.NEAREST)
        raw.thumbnail(HALF, Image.Resampling.LANCZOS)
        pair = Image.new("RGB", (2 * HALF[0] + GAP, HALF[1]), (44, 47, 55))
        pair.paste(Image.open(seen).reduce(2))
    pair.paste(raw, (HALF[0] + GAP + (HALF[0] - raw.width) // 2, (HALF[1] - raw.height) // 2))
    return pair


if __name__ == "__main__":
    for name in ("cube", "sphere", "alioscopy-24"):
        beside_raw_frame(name).save(IMAGES / f"{name}.png", optimize=True)
