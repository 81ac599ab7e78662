"""SGCT's cluster files, in JSON or the older XML: nodes, their windows, and the viewports of each."""

from dataclasses import replace

import numpy as np

from ...common.bundle import Bundle, MissingFile
from ...common.errors import DispdError
from ...common.tables import within
from ...render.geometry import Array
from ...render.screens.base import Region
from ...render.screens.facets import Size
from ...render.screens.projector_grids import Floats, read_mask, resampled
from ...render.screens.projector_keys import MaskTable
from .draft import Draft, Keys, Options, size_of
from .grids import GAMMA, Warp, identity
from .poses import corner_keys
from .sgct_meshes import read_mesh
from .sgct_views import Unsupported, View, read_view
from .tree import Node

OPTIONS = ("size", "warp")
_STEREO = {
    "active": "quad-buffer",
    "quadbuffer": "quad-buffer",
    "checkerboard": "checkerboard",
    "anaglyph_red_cyan": "anaglyph",
    "anaglyph_wimmer": "anaglyph",
    "vertical_interlaced": "rows",  # alternate along the vertical
    "side_by_side": "side-by-side",
    "top_bottom": "top-bottom",
}


def convert(root: Node, files: Bundle, options: Options, draft: Draft) -> None:
    root.skip("version", "$schema")
    nodes = root.all("nodes", "node")
    if not nodes:
        raise DispdError('it has no "nodes"', "Is it an SGCT configuration?")
    users = root.all("users", "user")
    user = next((each for each in users if each.word("name").lower() in ("", "default")), None) or root.get("users")
    with within("user"):
        seat = user.get("pos").vector()
        separation = user.number("eyeSeparation", default=0.06)
    draft.tables["viewer"] |= {"position": options.viewer or seat, "eye_distance": separation}
    if len(users) > 1:
        draft.drop("all users but one; there is one viewer for all screens")
    refresh = root.get("settings").get("display").number("refreshRate", default=0)
    reader = _Reader(files, options, draft, seat, {"refresh": refresh} if refresh else {})
    master = root.word("masterAddress", "serverAddress")
    hosts: dict[str, list[str]] = {master: []}
    for count, node in enumerate(nodes, 1):
        outputs = hosts.setdefault(node.word("address", "ip"), [])
        for index, window in enumerate(windows := node.all("windows", "window"), 1):
            name = window.word("name") or (f"node{count}-" * (len(nodes) > 1) + f"window{index}")
            with within(f"node {count}, window {index}" if windows[1:] else f"node {count}"):
                outputs += reader.window(window, name)
    if not draft.screens:
        cause = f"nothing in it can be carried over: {draft.dropped[-1]}" if draft.dropped else "it has no viewport"
        raise DispdError(cause, "Give a viewport a planar, fisheye, cylindrical or equirectangular projection.")
    draft.machines(hosts)
    for tracker in root.all("trackers", "tracker"):
        sensors = [each for device in tracker.all("devices", "device") for each in device.all("sensors", "sensor")]
        addresses = ", ".join(dict.fromkeys(each.word("vrpnAddress") for each in sensors))
        draft.drop(f'the tracker "{tracker.word("name")}" ({addresses}); add a [[tracker]] with kind = "vrpn"')
    root.skip("trackers", "tracker")
    draft.drop_unread(root)


class _Reader:
    def __init__(self, files: Bundle, options: Options, draft: Draft, seat: Array, output_keys: Keys) -> None:
        self._files, self._options, self._draft = files, options, draft
        self._seat, self._output_keys = seat, output_keys

    def window(self, window: Node, name: str) -> list[str]:
        """The name of its output, if it has one."""
        draft = self._draft
        if window.flag("hidden") or not window.flag("draw3D", True):
            draft.drop(f'the window "{name}", which shows no scene')
            window.skip(*(each.name for each in window.children))
            return []
        stated = window.find("size")
        size = self._options.size or (size_of(*stated.vector("xy", None)) if stated else (640, 480))
        window.get("size").skip("x", "y")
        mirrors = [axis for axis, key in ((1, "mirrorX"), (0, "mirrorY")) if window.flag(key)]
        screens: list[tuple[Region, Node, View]] = []
        for count, viewport in enumerate(window.all("viewports", "viewport"), 1):
            viewport.skip("name", "tracked")  # every screen follows the viewer
            with within(f"viewport {count}"):
                region = _region(viewport, size, mirrors)
                try:
                    if any(region.overlaps(other) for other, _, _ in screens):
                        raise Unsupported("it overlaps an earlier one")
                    screens.append((region, viewport, read_view(viewport, self._seat, draft)))
                except Unsupported as error:
                    draft.drop(f'viewport {count} of "{name}": {error.cause}')
                    viewport.skip(*(each.name for each in viewport.children))
        if not screens:
            return []
        output = draft.output(name, size, **self._output_keys, **self._stereo(window, [each[1] for each in screens]))
        for region, viewport, view in screens:
            place = {} if region.size == size else {"region": region}
            self._screen(output, place, region.size, viewport, view, mirrors)
        return [output]

    def _stereo(self, window: Node, viewports: list[Node]) -> Keys:
        word = (window.word("stereo") or window.get("stereo").word("type")).lower()
        eyes = {each.word("eye").lower() or "center" for each in viewports}
        if mode := _STEREO.get(word.removesuffix("_inverted")):
            return {"stereo": mode} | ({"swap_eyes": True} if word.endswith("_inverted") else {})
        if word not in ("", "none", "no_stereo"):
            self._draft.drop(f'the stereo type "{word}"')
        if eyes in ({"left"}, {"right"}):
            return {"stereo": eyes.pop()}
        if eyes & {"left", "right"}:
            self._draft.drop("viewports for different eyes in one window; give each eye an output, or set its stereo")
        return {}

    def _screen(self, output: str, place: Keys, size: Size, viewport: Node, view: View, mirrors: list[int]) -> None:
        draft, warp = self._draft, None
        mesh = viewport.word("mesh")
        masks = [each for each in (viewport.word("blendMask", "mask"), viewport.word("blackLevelMask")) if each]
        if view.corners is None or mesh or masks or mirrors:
            draft.admit(size)
        if mesh:
            try:
                reading = self._options.warp or ("lookup" if view.is_texture_mapped else "forward")
                warp, corners = read_mesh(self._files, mesh, size, reading, viewport.word("eye").lower(), draft)
                view = view if corners is None else replace(view, corners=corners)
            except (MissingFile, Unsupported) as error:
                draft.drop(f'the warp of "{output}", which is now unwarped: {error}')
        light = self._light(output, masks, size, warp.light if warp else None)
        if view.corners is not None and not (warp or mirrors) and light is None:
            draft.screen("panel", output, **place, **corner_keys(view.corners))
            return
        keys: Keys = {"map": view.keys if view.corners is None else {"holds": "picture", **corner_keys(view.corners)}}
        if warp or mirrors or view.bend:
            # A mesh of Bourke's is made for the whole fisheye, whatever the window's shape.
            aspect = None if warp and mesh.lower().endswith((".data", ".map")) else size[0] / size[1]
            warp = warp or Warp(identity(2, 2), False)
            warp = Warp(view.bend(warp.per_pixel(size), aspect), True) if view.bend else warp
            keys["map"] |= {"file": draft.grid(np.flip(warp.uvs, tuple(mirrors))), "centers": warp.centers}
        if light is not None:
            keys["alpha"] = draft.mask("alpha", np.flip(light, tuple(mirrors)))
        draft.screen("projector", output, **place, **keys, blend=False)

    def _light(self, output: str, masks: list[str], size: Size, light: Floats | None) -> Floats | None:
        """Both of SGCT's masks multiply the codes, and neither lifts black."""
        for name in masks:
            try:
                self._files.path(name)
            except MissingFile as error:
                self._draft.drop(f'a mask of "{output}": {error}')
                continue
            with within(name):
                mask = resampled(read_mask(self._files, MaskTable(name, GAMMA)), size, centred=True)
            light = mask if light is None else light * mask
        return light


def _region(viewport: Node, size: Size, mirrors: list[int]) -> Region:
    """SGCT counts from the lower left, in shares of the window."""
    corner = viewport.get("pos").vector("xy")
    edges = np.array([corner, corner + viewport.get("size").vector("xy", 1.0)])
    if (abs(edges - 0.5) > 0.505).any():
        raise DispdError("it reaches outside its window", "Give pos and size as shares of the window, from 0 to 1.")
    for axis, is_reversed in enumerate((1 in mirrors, 0 not in mirrors)):
        edges[:, axis] = 1 - edges[::-1, axis] if is_reversed else edges[:, axis]
    (left, top), (right, bottom) = (edges.clip(0, 1) * size).round().astype(int).tolist()
    if right <= left or bottom <= top:
        raise DispdError("it has no pixels", "Give its size as shares of the window, above 0.")
    return Region(left, top, right - left, bottom - top)
