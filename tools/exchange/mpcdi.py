"""VESA MPCDI 1 and 2, in its four profiles, with the liberties that real tools take."""

from dataclasses import dataclass

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import within
from ...render.geometry import Array
from ...render.screens.facets import Size
from ...render.screens.projector_grids import Floats, read_grid, read_mask
from ...render.screens.projector_keys import MaskTable
from .draft import MAX_SCREENS, Draft, Keys, Options, size_of
from .mpcdi_geometry import FORWARD_Z, WHOLE, Pose, lens_keys, read_warp, stand_in, surface_file
from .poses import Frustum, angles_of, seat_for, spelt, turn_of
from .tree import Node

OPTIONS = ("size", "warp", "flip_v", "scale", "surface", "maps_only")
PROFILES = ("2d", "3d", "a3", "sl")
_METRES = {"mm": 0.001, "cm": 0.01, "dm": 0.1, "m": 1.0, "in": 0.0254, "ft": 0.3048, "yd": 0.9144}
_EYE_HEIGHT = 1.6


@dataclass(frozen=True, eq=False)
class _Region:
    name: str
    size: Size
    node: Node
    files: Node
    aspect: float  # of its buffer


def convert(root: Node, files: Bundle, options: Options, draft: Draft) -> None:
    profile = root.word("profile").lower()
    profile = {"shaderlamp": "sl", "shaderlamps": "sl"}.get(profile.replace(" ", ""), profile)
    if profile not in PROFILES:
        raise DispdError(f'its profile is "{profile}"', f"MPCDI has {', '.join(PROFILES)}.")
    root.skip("version", "date", "geometry", "color", "level")
    reader = _Reader(profile, _regions(root, options, draft), files, options, draft)
    reader.read()
    draft.drop_unread(root)


def _regions(root: Node, options: Options, draft: Draft) -> list[_Region]:
    filesets = {each.word("region"): each for holder in root.all("files") for each in holder.all("fileset")}
    buffers = [buffer for display in root.all("display") for buffer in display.all("buffer")]
    regions: list[_Region] = []
    for buffer in buffers:
        buffer.skip("id")
        whole = [buffer.number(key, default=0) for key in ("xResolution", "yResolution")]
        for node in buffer.all("region"):
            name = node.word("id") or f"region-{len(regions) + 1}"
            with within(f'region "{name}"'):
                span = _rectangle(node)[1]
                sides = zip(("xResolution", "yResolution"), (span * whole).round(), strict=True)
                stated = [node.number(key, default=side) for key, side in sides]
                if not (options.size or all(stated)):
                    raise DispdError("it has no xResolution and yResolution", "Add them, or pass --size.")
                size = options.size or size_of(*stated)
            width, height = whole if min(whole) > 0 else size / span
            fileset = filesets.get(name) or node.get("fileset")
            regions.append(_Region(name, size, node, fileset, width / height))
    if not 0 < len(regions) <= MAX_SCREENS:
        raise DispdError(f"it has {len(regions)} regions", f"Give its display from 1 to {MAX_SCREENS}.")
    for name in filesets.keys() - {each.name for each in regions}:
        raise DispdError(f'a fileset is for the region "{name}", and there is none', "Correct that name.")
    if root.word("profile").lower() == "2d" and len(buffers) > 1:
        draft.assume("each buffer shows the whole picture")
    return regions


def _rectangle(node: Node) -> Array:
    """Rows: its corner and its size, in shares of the buffer from the top left."""
    span = [node.number(key, default=1.0) for key in ("xSize", "ySize")]
    if min(span) <= 0:
        raise DispdError("it is empty", "Give xSize and ySize as shares of the buffer, above 0.")
    return np.array([node.vector("xy"), span])


class _Reader:
    def __init__(self, profile: str, regions: list[_Region], files: Bundle, options: Options, draft: Draft) -> None:
        self._profile, self._regions, self._files, self._options, self._draft = profile, regions, files, options, draft
        frames = [frame for each in regions if (frame := each.node.find("coordinateFrame"))]
        self._axes = _axes(frames[0]) if frames else FORWARD_Z
        warps = [each.files.get("geometryWarpFile") for each in regions]
        self._unit = next((word.lower() for each in warps if (word := each.word("geometricUnit"))), "")
        origins = {each.word("originOf3DData").lower() for each in warps} - {""}
        self._origin = origins.pop() if len(origins) == 1 else ""
        self._seat = np.array(options.viewer or (0, 0, 0), float)
        self._patches: list[Array] = []
        self._poses = {each: self._pose(each) for each in regions}

    def read(self) -> None:
        draft, poses = self._draft, [pose for pose in self._poses.values() if pose]
        places = np.array([pose.position for pose in poses])
        # Frusta from several places are projectors' own, whatever the file calls itself.
        has_lamps = self._profile == "sl" or (self._profile == "3d" and len(poses) > 1 and np.ptp(places, axis=0).any())
        surface: Keys = {}
        for region in self._regions:
            with within(f'region "{region.name}"'):
                draft.admit(region.size)
                grid = self._grid(region, "geometryWarpFile")
                pose = self._poses[region]
                if self._profile == "a3" or (self._profile == "sl" and grid is not None and not self._options.surface):
                    keys = self._points(region, grid, pose)
                elif self._profile == "2d":
                    keys = self._picture(region, grid)
                elif pose is None:
                    raise DispdError("it has no frustum", f"The {self._profile} profile needs one for each region.")
                elif has_lamps and (grid is None or self._options.surface):
                    surface = surface or self._surface(poses)
                    keys = {"surface": surface} | lens_keys(pose, region.size, self._lens_map(region, grid), draft)
                else:
                    keys = self._frustum(region, grid, pose, has_lamps)
                keys |= self._masks(region)
                if "map" in keys or "alpha" in keys:  # a calibration with no alpha map gave all its light
                    keys["blend"] = False
                draft.screen("projector", draft.output(region.name, region.size, **_response(region)), **keys)
        if self._options.surface and not surface:
            raise DispdError("--surface is for files that give the projectors' poses", "Leave it out.")
        draft.tables["viewer"]["position"] = self._viewer(places if has_lamps else places[:0])

    def _viewer(self, lamps: Array) -> Array:
        if self._options.viewer or self._origin == "idealeyepoint" or not (self._patches or len(lamps)):
            return self._seat
        if len(lamps):
            seat: Array = lamps[0]
        else:
            seat = np.array([0, _EYE_HEIGHT, 0]) if self._origin == "floorcenter" else seat_for(self._patches)
        self._draft.assume(f"the viewer is at {spelt(seat)}, as the file names none; --viewer says otherwise")
        return seat

    def _metres(self, region: _Region) -> float:
        unit = region.files.get("geometryWarpFile").word("geometricUnit").lower() or self._unit
        if not (self._options.scale or unit in _METRES):
            self._draft.assume("lengths are in metres; --scale says otherwise")
        return self._options.scale or _METRES.get(unit, 1.0)

    def _in_room(self, points: Array | Floats, region: _Region) -> Array:
        moved: Array = points @ (self._axes.T * self._metres(region))
        return moved + self._seat if self._origin == "idealeyepoint" else moved

    def _pose(self, region: _Region) -> Pose | None:
        if self._profile in ("2d", "a3") or not (view := region.node.find("frustum")):
            return None
        with within(f'region "{region.name}"'):
            frustum = Frustum(*(view.number(f"{side}Angle") for side in Frustum._fields))
            frustum.tangents()
            turn = turn_of(*(view.number(name, default=0.0) for name in ("yaw", "pitch", "roll")))
            if not (frame := region.node.find("coordinateFrame")):
                return Pose(self._seat, turn, frustum)
            position = np.array([frame.number(f"pos{axis}", default=0.0) for axis in "xyz"])
            return Pose(self._in_room(position, region), self._axes @ _axes(frame).T @ turn, frustum)

    def _grid(self, region: _Region, role: str) -> Floats | None:
        node = region.files.get(role)
        node.skip("componentDepth", "bitDepth")
        if not (name := _path(node)):
            return None
        if (interpolation := node.word("interpolation", "interpolationMethod").lower()) in ("smooth", "keystone"):
            self._draft.drop(f"{interpolation} interpolation; the warp's cells are interpolated linearly")
        grid = read_grid(self._files, name)
        if grid.shape[2] < (3 if self._profile in ("a3", "sl") and role == "geometryWarpFile" else 2):
            raise DispdError(f"{name} has too few values for each cell", 'Export it as a colour PFM, marked "PF".')
        return grid

    def _points(self, region: _Region, grid: Floats | None, pose: Pose | None) -> Keys:
        if grid is None:
            raise DispdError("it has no geometryWarpFile", "The a3 profile needs one. Import the whole archive.")
        points = self._in_room(grid[:, :, :3], region).astype(np.float32)
        few = points[:: 1 + len(points) // 48, :: 1 + points.shape[1] // 48]
        patches = np.stack([few[1:, :-1], few[1:, 1:], few[:-1, :-1]], axis=2)
        if len(patches := patches[np.isfinite(patches).all((2, 3))]):
            self._patches.append(patches.astype(float))
        table = {"holds": "points", "file": self._draft.grid(points), "centers": grid.shape[1::-1] == region.size}
        return {"map": table} | ({"position": pose.position} if pose and region.node.find("coordinateFrame") else {})

    def _picture(self, region: _Region, grid: Floats | None) -> Keys:
        warp = read_warp(grid, region.size, _rectangle(region.node), self._options, self._draft)
        table = {"holds": "picture", "aspect": region.aspect}
        return {"map": table | {"file": self._draft.grid(warp.uvs), "centers": warp.centers}}

    def _frustum(self, region: _Region, grid: Floats | None, pose: Pose, has_lamps: bool) -> Keys:
        if not (has_lamps or self._options.viewer):
            self._seat = pose.position
        angles = dict(zip(("yaw", "pitch", "roll"), angles_of(pose.turn).round(9).tolist(), strict=True))
        table = {"holds": "frustum", **pose.frustum._asdict(), **angles}
        table |= {"center": pose.position if has_lamps else self._seat}
        if grid is not None:
            warp = read_warp(grid, region.size, WHOLE, self._options, self._draft)
            table |= {"file": self._draft.grid(warp.uvs), "centers": warp.centers}
        self._draft.assume("the screen is 5 m from the viewer, which matters only for stereo and tracking")
        return {"map": table}

    def _lens_map(self, region: _Region, grid: Floats | None) -> Floats | None:
        if grid is not None:
            self._draft.drop("the geometryWarpFile, which --surface replaces")
        if (lens := self._grid(region, "distortionMap")) is None:
            return None
        warp = read_warp(lens, region.size, WHOLE, self._options, self._draft)
        return warp.per_pixel(region.size)

    def _surface(self, poses: list[Pose]) -> Keys:
        if self._options.surface:
            return surface_file(self._options.surface, self._draft)
        self._draft.drop("the surface, which the file does not hold; one stands in until you pass --surface")
        return stand_in(poses)

    def _masks(self, region: _Region) -> Keys:
        keys: Keys = {}
        for role in ("alpha", "beta"):
            node = region.files.get(f"{role}Map")
            node.skip("componentDepth", "bitDepth")
            if not (name := _path(node)):
                continue
            gamma = node.number("gammaEmbedded", "gamma", default=0.0)
            if role == "alpha" and gamma <= 0:
                self._draft.assume("alpha maps with no gammaEmbedded are linear")
            if 0 < gamma < 1:
                self._draft.assume(f"a gammaEmbedded of {gamma:g} means {1 / gamma:.3g}")
            with within(name):
                light = read_mask(self._files, MaskTable(name, max(gamma, 1 / gamma) if gamma > 0 else 1.0))
            keys[role] = self._draft.mask(role, light)
        return keys


def _path(node: Node) -> str:
    return node.word("path") or node.text


def _response(region: _Region) -> Keys:
    if not any(each.key == "encodegamma" for color in region.node.children for each in color.children):
        return {}
    return {"response": region.node.get("color").number("encodeGamma", default=2.2)}


def _axes(frame: Node) -> Array:
    """Rows: the room's axes in the file's. Pitch is about right, yaw about down, and roll about forward."""
    rows = np.array([[frame.number(name + axis) for axis in "xyz"] for name in ("pitch", "yaw", "roll")])
    if abs(rows @ rows.T - np.eye(3)).max() > 0.02:
        raise DispdError("the axes of its coordinateFrame are not at right angles", "Give three unit vectors.")
    axes: Array = rows * [[1], [-1], [-1]]
    return axes
