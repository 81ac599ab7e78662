"""Writes a profile's projectors and plain panels as an MPCDI 2.0 archive."""

import datetime
import zipfile
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ...common.errors import DispdError
from ...common.tables import within
from ...render.display import Display, Output
from ...render.geometry import Array, facing_axes, unit
from ...render.screens.base import Surface
from ...render.screens.projector_beam import ProjectorMaps
from ...render.screens.projector_grids import Floats
from ...render.screens.projector_lens import ProjectorLens
from .draft import file_name, unique
from .grids import GAMMA, identity, pfm_of, png_of
from .mpcdi_geometry import FORWARD_Z
from .poses import Frustum, angles_of

DOCUMENT = "mpcdi.xml"
_WIDEST = 85.0  # degrees from a frustum's axis


def write_regions(display: Display, profile: str, archive: zipfile.ZipFile) -> tuple[list[str], list[str]]:
    """Gives the regions' names, and what the standard has no place for."""
    date = datetime.datetime.now().strftime("%Y-%m-%d %H:%M:%S")
    root = Element("MPCDI", profile=profile, geometry="2", color="1", date=date, version="2.0")
    buffers, filesets = SubElement(root, "display"), SubElement(root, "files")
    names: list[str] = []
    dropped: list[str] = []
    for output_name, output in display.outputs.items():
        dropped += [f'output "{output_name}": {each}' for each in _losses(output)]
        for surface in filter(_has_points, output.surfaces):
            names.append(name := unique(output_name, names))
            width, height = map(str, surface.region.size)
            if profile != "2d" or not len(buffers):
                sizes = _wall_pixels(display) if profile == "2d" else (width, height)
                buffer = SubElement(buffers, "buffer", id=name, xResolution=sizes[0], yResolution=sizes[1])
            shape = {"x": "0", "y": "0", "xSize": "1", "ySize": "1", "xResolution": width, "yResolution": height}
            region = SubElement(buffer, "region", {"id": name, **shape})
            maps = surface.beam.maps() if surface.beam else _panel_maps(surface)
            with within(f'output "{output_name}"'):
                grid = _geometry(profile, maps.points, surface, display, region)
            fileset, stem = SubElement(filesets, "fileset", region=name), f"{len(names)}-{file_name(name)}"
            units = {"geometricUnit": "m", "originOf3DData": "idealEyePoint"} if profile in ("a3", "sl") else {}
            _add(fileset, "geometryWarpFile", path=f"{stem}.pfm", interpolation="linear", **units)
            archive.writestr(f"{stem}.pfm", pfm_of(grid))
            for role, light, gamma in (("alpha", maps.weights, GAMMA), ("beta", maps.lift, 1.0)):
                if role == "alpha" or light.any():
                    light = light[:, :, :1] if (light == light[:, :, :1]).all() else light
                    depth = {"componentDepth": light.shape[2], "bitDepth": 16}
                    embedded = {"gammaEmbedded": gamma} if role == "alpha" else {}
                    _add(fileset, f"{role}Map", path=f"{stem}-{role}.png", **depth, **embedded)
                    archive.writestr(f"{stem}-{role}.png", png_of(light, gamma), zipfile.ZIP_STORED)
    if not names:
        raise DispdError("it has no projector and no plain panel", "MPCDI holds only those; keep the profile itself.")
    indent(root)
    archive.writestr(DOCUMENT, tostring(root, "utf-8", xml_declaration=True))
    return names, dropped


def _has_points(surface: Surface) -> bool:
    return bool(surface.beam or (surface.is_panel and not surface.lens and not surface.depth_format))


def _losses(output: Output) -> list[str]:
    intensity, surfaces = output.intensity, output.surfaces
    losses = {
        "screens that are faceted, curved or behind a lens": not all(map(_has_points, surfaces)),
        "its screens' places on it": any(each.region.size != output.size for each in surfaces),
        "its response": intensity.response != "srgb" or intensity.greyscale is not None,
        "mixing and bits": intensity.mixing != "off" or intensity.bits != 8,
        "stereo": output.stereo.mode != "off",
        "compensation": any(each.compensation for each in surfaces),
        "the color matrix": any(each.beam and each.beam.keys.color for each in surfaces),
    }
    return [name for name, is_lost in losses.items() if is_lost]


def _panel_maps(surface: Surface) -> ProjectorMaps:
    size, placement = surface.region.size, surface.facets.placements[0]
    pixels = (identity(*size, centers=True) * (1, -1) + (0, 1)) * size
    points = (pixels @ placement[:, :2].T + placement[:, 2]).astype(np.float32)
    return ProjectorMaps(points, np.ones_like(points), np.zeros_like(points))


def _geometry(profile: str, points: Floats, surface: Surface, display: Display, region: Element) -> Floats:
    """One cell for each pixel, so that the edges of shadows stay sharp."""
    rays = points - display.viewer
    if profile == "sl":
        _add_pose(region, surface, display.viewer)
    if profile in ("a3", "sl"):
        turned: Floats = (rays @ FORWARD_Z).astype(np.float32)
        return turned
    if profile == "2d":
        stage = display.stage
        uvs = (points - stage.centre) @ stage.axes[:2].T / (2 * stage.half[:2]) + 0.5
        uvs[(abs(uvs - 0.5) > 0.5001).any(2)] = np.nan
    else:
        uvs = _in_frustum(rays, region)
    return np.stack([uvs[:, :, 0], 1 - uvs[:, :, 1], np.full(uvs.shape[:2], np.nan)], axis=2).astype(np.float32)


def _wall_pixels(display: Display) -> tuple[str, str]:
    if display.stage.kind != "wall":
        raise DispdError("the 2d profile is for one flat wall, and this display is not", "Use --as a3, or --as 3d.")
    width, height = (2 * display.stage.half[:2] / display.pixel).round().clip(1).astype(int)
    return str(width), str(height)


def _in_frustum(rays: Array, region: Element) -> Array:
    directions = unit(rays[np.isfinite(rays).all(2)])
    turn = facing_axes(-unit(directions.mean(0))).T
    if not (directions @ -turn[:, 2] > np.cos(np.radians(_WIDEST))).all():
        raise DispdError("from the viewer it is too wide for one frustum", "Use --as a3.")
    local = rays @ turn
    tangents = local[:, :, :2] / -local[:, :, 2:]
    low, high = np.nanmin(tangents, (0, 1)), np.nanmax(tangents, (0, 1))
    _add_frustum(region, turn, low, high)
    uvs: Array = (tangents - low) / (high - low)
    return uvs


def _add_pose(region: Element, surface: Surface, eye: Array) -> None:
    if not surface.beam or surface.beam.keys.look_at is None or surface.beam.keys.mirror:
        raise DispdError("the sl profile is for projectors with a pose, a lens and no mirror", "Use --as a3.")
    lens = ProjectorLens(surface.beam.keys, surface.region.size)
    centre = lens.pixels(np.array([0.0, 0, 1]))
    (left, top), (right, bottom) = -centre / lens.focal, (lens.size - centre) / lens.focal
    _add_frustum(region, lens.axes.T * (1, -1, -1), np.array([left, -bottom]), np.array([right, -top]))
    position = tuple((lens.position - eye) @ FORWARD_Z)
    vectors = {"pos": position, "yaw": (0, -1, 0), "pitch": (-1, 0, 0), "roll": (0, 0, 1)}
    parts = {name + axis: vector[index] for name, vector in vectors.items() for index, axis in enumerate("xyz")}
    _add(region, "coordinateFrame", **parts)


def _add_frustum(region: Element, turn: Array, low: Array, high: Array) -> None:
    (left, down), (right, up) = np.degrees(np.arctan([low, high]))
    sides = Frustum(left, right, down, up)._asdict()
    angles = dict(zip(("yaw", "pitch", "roll"), angles_of(turn), strict=True))
    _add(region, "frustum", **angles, **{f"{side}Angle": sides[side] for side in ("right", "left", "up", "down")})


def _add(parent: Element, tag: str, **values: object) -> None:
    element = SubElement(parent, tag)
    for name, value in values.items():
        SubElement(element, name).text = f"{value + 0:.9f}" if isinstance(value, float) else str(value)
