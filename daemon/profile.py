"""A site's profile: read, checked whole, and turned into a display once the outputs' modes are known."""

import copy
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from ..common.bundle import Bundle
from ..common.errors import DispdError
from ..common.outputs import DEFAULT_REFRESH, Match, Mode, OutputRequest
from ..common.tables import Point, Positive, Table, in_any_case, read_table, within
from ..common.text import suggestion
from ..common.toml import parse_toml
from ..drivers.projectors.keys import read_projectors
from ..drivers.trackers.base import Site as TrackerSite
from ..drivers.trackers.kinds import read_trackers
from ..render.display import Display, Look, Multiview, Output
from ..render.intensity import Intensity, light_of_colour
from ..render.intensity_keys import IntensityKeys, read_intensity
from ..render.screens.base import Region, Screen, Site, Surface
from ..render.screens.kinds import read_screen
from ..render.screens.looking_glass import read_calibration
from ..render.screens.projector_rig import Rig
from ..render.stage import ball, stage_of
from ..render.stereo import INTERLEAVED, Stereo, StereoMode
from ..render.thresholds import needs_neighbours
from .cluster.keys import ClusterTable, Node, read_cluster

VERSION = 1
_MAX_BYTES = 4 << 20

Side = Annotated[int, msgspec.Meta(ge=1, le=32768)]
Seconds = Annotated[float, msgspec.Meta(ge=0, le=86_400)]


class OutputTable(IntensityKeys, frozen=True):
    name: str
    size: tuple[Side, Side] | None = None
    match: Match | None = None
    refresh: Annotated[float, msgspec.Meta(ge=1, le=1000)] | None = None
    stereo: StereoMode = "off"
    swap_eyes: bool = False
    node: str | None = None


class ViewerTable(msgspec.Struct, frozen=True):
    position: Point = (0.0, 0.0, 0.6)
    eye_distance: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.063
    hold_seconds: Seconds = 1.0
    ease_seconds: Seconds = 1.0


class RenderTable(msgspec.Struct, frozen=True):
    antialias: bool = True
    background: str = "#000000"
    sorter: Literal["gl", "cuda"] = "gl"
    multiview: Multiview = "fastest"


class StageTable(msgspec.Struct, frozen=True):
    center: Point
    radius: Positive


class ProfileTable(msgspec.Struct, frozen=True):
    version: Literal[1]
    output: list[dict[str, Any]]
    screen: list[dict[str, Any]]
    tracker: list[dict[str, Any]] = []
    pjlink: list[dict[str, Any]] = []
    node: list[dict[str, Any]] = []
    cluster: ClusterTable | None = None
    viewer: ViewerTable = ViewerTable()
    render: RenderTable = RenderTable()
    stage: StageTable | None = None


def load_profile(bundle: Bundle) -> "Profile":
    data = bundle.read(bundle.name, limit=_MAX_BYTES)
    with within(bundle.name):
        profile = Profile(bundle, read_table(_parse(data), ProfileTable))
    profile.as_stated()
    return profile


class Profile:
    def __init__(self, files: Bundle, table: ProfileTable) -> None:
        self.name = files.name
        self.viewer = table.viewer.position
        viewer = np.array(self.viewer, float)
        self._outputs = _read_outputs(table.output)
        site = Site(files, viewer, table.viewer.eye_distance, table.render.antialias)
        self._screens = [self._read_screen(number, each, site) for number, each in enumerate(table.screen, 1)]
        if not self._screens:
            raise DispdError("it has no screen", "Add a [[screen]].")
        self.intensities = {name: self._intensity(output, files) for name, output in self._outputs.items()}
        render = table.render
        self._look = Look(render.antialias, _colour(render.background), render.sorter, render.multiview)
        self._eye_distance = table.viewer.eye_distance
        self.rig = Rig(
            self._screens,
            {name: each.size for name, each in self._outputs.items() if each.size},
            {name: sum(Stereo(each.stereo, each.swap_eyes).sides) for name, each in self._outputs.items()},
        )
        outline = np.concatenate([screen.outline for screen in self._screens])
        stage = table.stage
        self._stage = ball(np.array(stage.center, float), stage.radius, viewer) if stage else stage_of(outline, viewer)
        self._surfaces: dict[tuple[int, Region], Surface] = {}
        glasses = {
            screen.output: serial
            for screen, each in zip(self._screens, table.screen, strict=True)
            if (serial := _glass_serial(each, files)) is not None
        }
        self.requests = tuple(self._request(output, glasses.get(output.name)) for output in self._outputs.values())
        self.cluster = read_cluster(
            table.node, table.cluster, {name: each.node for name, each in self._outputs.items()}
        )
        if self.cluster and (unsized := next((each.name for each in self.requests if not each.size), None)):
            raise DispdError(f'output "{unsized}" has no size', "On a wall of nodes, give each output its size.")
        self._whole: Display | None = None
        self.hold_seconds, self.ease_seconds = table.viewer.hold_seconds, table.viewer.ease_seconds
        self.projectors = read_projectors(table.pjlink, files)
        self.trackers = read_trackers(table.tracker, TrackerSite(files, self.viewer, _top_of(self._screens[0])))
        self.warnings = self._warnings()

    def display(self, modes: Mapping[str, Mode]) -> Display:
        """The display on the outputs in `modes`. A screen whose pixels are the same as before is the same object."""
        with within(self.name):
            if self.rig.resize({name: mode.size for name, mode in modes.items()}):
                self._surfaces = {key: surface for key, surface in self._surfaces.items() if not surface.beam}
            outputs = {name: self._output(table, modes[name]) for name, table in self._outputs.items() if name in modes}
        viewer, is_one_screen = np.array(self.viewer, float), len(self._screens) == 1
        return Display(outputs, viewer, self._stage, self._look, is_one_screen, self._eye_distance, self._whole)

    def as_stated(self) -> Display:
        """The display on the outputs that state their size."""
        sized = [(each.name, each.size, each.refresh or DEFAULT_REFRESH) for each in self.requests if each.size]
        return self.display({name: Mode(size, refresh) for name, size, refresh in sized})

    def for_nodes(self) -> "Profile":
        """What goes out to a wall, unencrypted: trackers and PJLink, with its passwords, stay on the head."""
        public = copy.copy(self)
        public.projectors, public.trackers = self.projectors[:0], self.trackers[:0]
        return public

    def on_node(self, node: Node) -> "Profile":
        """What one node of a wall runs: its own outputs, as parts of the whole."""
        part = copy.copy(self)
        part.requests, part._whole = (
            tuple(each for each in self.requests if each.name in node.outputs),
            self.as_stated(),
        )
        return part

    @property
    def screens(self) -> tuple[Screen, ...]:
        return tuple(self._screens)

    @property
    def is_one_panel(self) -> bool:
        return len(self._screens) == 1 and self._stage.kind == "wall"

    def compensates(self, output: str) -> bool:
        return any(screen.compensation for screen in self._screens_of(output).values())

    def describe(self) -> list[str]:
        lines = []
        for request in self.requests:
            size = "{}×{}".format(*request.size) if request.size else "the size of its display"
            output = self._outputs[request.name]
            features = [
                f"{mode} {noun}"
                for mode, noun in ((output.mixing, "mixing"), (output.stereo, "stereo"))
                if mode != "off"
            ]
            features += [f"{output.bits} bits"] * (output.bits != 8) + ["DICOM greyscale"] * (
                output.greyscale == "dicom"
            )
            lines.append(", ".join([f"output {request.name}: {size}", *features]))
            lines += [f"  {screen.describe()}" for screen in self._screens_of(request.name).values()]
        for node in self.cluster.nodes if self.cluster else ():
            lines.append(
                f"node {node.name}: {', '.join(node.outputs)} on {node.host}, {node.cache_bytes / 1e6:g} MB of cache"
            )
        lines += [projector.describe() for projector in self.projectors]
        return lines + [tracker.describe() for tracker in self.trackers]

    def _read_screen(self, number: int, table: Table, site: Site) -> Screen:
        with within(f"screen {number}"):
            screen = read_screen(table, site)
            screen.output = in_any_case(screen.output, self._outputs)
            if (output := self._outputs.get(screen.output)) is None:
                raise DispdError(f'there is no output "{screen.output}"', suggestion(screen.output, self._outputs))
            if screen.region and 0 in screen.region.size:
                raise DispdError("its region is empty", "Give it as [x, y, width, height], in pixels.")
            if screen.has_lens and needs_neighbours(output.mixing):
                raise DispdError(
                    f"{output.mixing} mixing cannot work behind a lens, where neighbouring pixels are other views",
                    f'Set mixing = "temporal" on output "{output.name}".',
                )
            if screen.needs_exact_codes and (screen.compensation or _alters_codes(output)):
                raise DispdError(
                    "its codes carry depth and a header, which must reach the panel unchanged",
                    f'Remove compensation, and all keys of output "{output.name}" but name, size, match and refresh.',
                )
            if screen.has_lens and output.stereo != "off":
                raise DispdError(
                    "a lens gives each eye its own view already", f'Remove stereo from output "{output.name}".'
                )
        return screen

    def _intensity(self, output: OutputTable, files: Bundle) -> Intensity:
        with within(f'output "{output.name}"'):
            intensity = read_intensity(output, files)
        woven = output.stereo in INTERLEAVED or any(each.has_lens for each in self._screens_of(output.name).values())
        return replace(intensity, refresh=output.refresh or DEFAULT_REFRESH, woven=woven)

    def _screens_of(self, output: str) -> dict[int, Screen]:
        return {number: screen for number, screen in enumerate(self._screens, 1) if screen.output == output}

    def _request(self, output: OutputTable, glass: str | None) -> OutputRequest:
        screens = self._screens_of(output.name).values()
        if len(screens) > 1 and not all(screen.region for screen in screens):
            raise DispdError(
                f'{len(screens)} screens share output "{output.name}"',
                "Give each a region = [x, y, width, height] of its own.",
            )
        size = output.size or next((screen.native_size for screen in screens if not screen.region), None)
        exact = size is not None and any(
            screen.region or screen.has_lens or screen.needs_stated_size for screen in screens
        )
        lens = any(screen.has_lens for screen in screens)
        return OutputRequest(output.name, size, output.refresh, output.match, exact, lens, glass)

    def _output(self, table: OutputTable, mode: Mode) -> Output:
        whole = Region(0, 0, *mode.size)
        regions = {number: screen.region or whole for number, screen in self._screens_of(table.name).items()}
        for (first, one), (second, other) in combinations(regions.items(), 2):
            if one.overlaps(other):
                raise DispdError(f"the regions of screens {first} and {second} overlap", "Give each its own pixels.")
        for number, region in regions.items():
            with within(f"screen {number}"):
                if region.x + region.width > whole.width or region.y + region.height > whole.height:
                    raise DispdError(
                        f'region {list(region)} leaves output "{table.name}", which is {whole.width}×{whole.height}',
                        "A region is [x, y, width, height], in pixels from the top left.",
                    )
                if (number, region) not in self._surfaces:
                    screen = self._screens[number - 1]
                    self._surfaces[number, region] = replace(screen.surface(region), compensation=screen.compensation)
        surfaces = tuple(self._surfaces[key] for key in regions.items())
        intensity = replace(self.intensities[table.name], refresh=mode.refresh)
        return Output(mode.size, intensity, surfaces, Stereo(table.stereo, table.swap_eyes))

    def _warnings(self) -> tuple[str, ...]:
        warnings = list(self.rig.warnings)
        for name, output in self._outputs.items():
            if not self._screens_of(name):
                warnings.append(f'Output "{name}" has no screen, so it stays black.')
            if (method := self.intensities[name].method()).mixing != output.mixing:
                warnings.append(f'Output "{name}" uses {method}: mixing in time needs 60 Hz or more.')
            if output.greyscale != "dicom" and (output.ambient or output.luminance):
                warnings.append(f'Output "{name}" ignores ambient and luminance; they are for greyscale = "dicom".')
        corners = np.concatenate([screen.outline for screen in self._screens])
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        if ((normals * (self.viewer - corners[:, 0])).sum(1) <= 0).all():
            warnings.append(
                "No screen faces viewer.position, so all are black from there. Give corners as seen from the front."
            )
        return tuple(warnings)


def _alters_codes(output: OutputTable) -> bool:
    return output != OutputTable(output.name, output.size, output.match, output.refresh, node=output.node)


def _glass_serial(screen: Table, files: Bundle) -> str | None:
    """The serial in the calibration of a screen that has been checked, if it is a Looking Glass."""
    reference = screen.get("lens", {}).get("looking_glass")
    return None if reference is None else str(read_calibration(files.read(reference)).serial)


def _top_of(screen: Screen) -> Point:
    corners = screen.outline.reshape(-1, 3)
    x, _, z = ((corners.min(0) + corners.max(0)) / 2).tolist()
    return x, float(corners[:, 1].max()), z


def _parse(data: bytes) -> Table:
    document = parse_toml(data)
    if not document:
        raise DispdError("it is empty", "Start from a ready profile: `dispctl profile show desk`.")
    if isinstance(version := document.get("version"), int) and version > VERSION:
        raise DispdError(f"it has version {version}, and this dispd reads version {VERSION}", "Upgrade dispd.")
    return document


def _read_outputs(tables: list[dict[str, Any]]) -> dict[str, OutputTable]:
    outputs: dict[str, OutputTable] = {}
    for number, table in enumerate(tables, 1):
        with within(f"output {number}"):
            output = read_table(table, OutputTable)
            if not (re.fullmatch(r"[^./\\][^/\\]{0,59}", output.name) and output.name.isprintable()):
                raise DispdError(
                    f"the name {output.name!r} cannot name a snapshot's file",
                    "Use 1 to 60 printable characters, with no slash and no leading dot.",
                )
            if output.name in outputs:
                raise DispdError(f'the name "{output.name}" is taken', "Give each output its own name.")
            if output.stereo in INTERLEAVED and needs_neighbours(output.mixing):
                raise DispdError(
                    f"{output.mixing} mixing cannot work where neighbouring pixels are for the other eye",
                    'Set mixing = "temporal".',
                )
        outputs[output.name] = output
    if not outputs:
        raise DispdError("it has no output", "Add an [[output]] with a name.")
    return outputs


def _colour(text: str) -> tuple[float, float, float]:
    if not re.fullmatch("#[0-9A-Fa-f]{6}", text):
        raise DispdError(f'render: background cannot be "{text}"', 'Give an sRGB colour such as "#202830".')
    return light_of_colour(text)
