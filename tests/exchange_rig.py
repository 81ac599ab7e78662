"""Writes other tools' calibrations, imports them, and gives where the pixels land."""

import io
import tomllib
import zipfile
from pathlib import Path

import numpy as np
from PIL import Image

from dispd.tools.exchange.convert import import_file
from dispd.tools.exchange.draft import Options
from dispd.tools.offline import read_display

SIZE = 40, 20
# The centre of each pixel, in shares of the raster from its top left.
Y, X = (np.mgrid[:20, :40] + 0.5) / np.array([20, 40])[:, None, None]


class Site:
    def __init__(self, path, out=None, allow_outside=False, **options):
        self.done = import_file(path, out or path.parent / "out", Options(**options), allow_outside, True)
        self.text = Path(self.done.profile).read_text()
        self.table = tomllib.loads(self.text)
        self.dropped = "\n".join(self.done.not_carried_over)
        self.display = read_display(self.done.profile)

    def maps(self, screen=0):
        return self.display.surfaces[screen].beam.maps()

    def tangents(self, screen=0):
        """x and y on the plane 1 m ahead of the viewer."""
        rays = self.maps(screen).points - self.display.viewer
        return rays[..., :2] / -rays[..., 2:]

    def directions(self):
        rays = self.maps().points - self.display.viewer
        return rays / np.linalg.norm(rays, axis=2, keepdims=True)

    def corners(self, screen=0):
        return np.array([self.table["screen"][screen][key] for key in ("lower_left", "lower_right", "upper_left")])


def written(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def pfm(values, order="<"):
    values = np.asarray(values, float)
    padded = np.pad(values, ((0, 0), (0, 0), (0, 3 - values.shape[2])), constant_values=np.nan)
    head = f"PF\n{values.shape[1]} {len(values)}\n{'-1' if order == '<' else '1'}\n"
    return head.encode() + padded.astype(f"{order}f4").tobytes()


def png(code):
    Image.new("L", (4, 4), code).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def tags(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def mpcdi_xml(profile, region="", files="", rectangle='x="0" y="0" xSize="1" ySize="1"', name="a"):
    return f"""<MPCDI profile="{profile}" version="2.0"><display><buffer id="b" xResolution="200" yResolution="100">
        <region id="{name}" {rectangle} xResolution="40" yResolution="20">{region}</region></buffer></display>
        <files><fileset region="{name}">{files}</fileset></files></MPCDI>"""
