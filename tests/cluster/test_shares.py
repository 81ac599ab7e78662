"""Nodes that draw only their shares of a scene, against one pipeline that has all of it."""

import pickle
from contextlib import ExitStack, closing
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from cluster.scenes import SCENES
from render_rig import SHEET, write_profile

from dispd.common.bundle import FolderBundle
from dispd.daemon.cluster.dealer import Dealer
from dispd.daemon.cluster.excerpt import ShownShare
from dispd.daemon.cluster.parcels import Parcel, Update
from dispd.daemon.cluster.sight import Sight
from dispd.daemon.profile import load_profile
from dispd.drivers.outputs.egl import EglContext
from dispd.render.content.options import ShowOptions
from dispd.render.content.rig import StillRig
from dispd.render.gpu.pipeline import Pipeline
from dispd.tools.bench.walls import strewn
from dispd.tools.bench.workloads import knot

QUARTERS = [(x, y) for y in (0.005, -0.155) for x in (-0.205, 0.005)]


def tile(x, y, lean=0.0, **more):
    corners = {"lower_left": [x, y, 0], "lower_right": [x + 0.2, y, lean], "upper_left": [x, y + 0.15, 0]}
    return {"kind": "panel", **corners, **more}


def beamer(x):
    surface = {"shape": "rectangle", **tile(-0.5, -0.4), "lower_right": [0.5, -0.4, 0], "upper_left": [-0.5, 0.4, 0]}
    del surface["kind"]
    aim = {"position": [x, 0.05, 0.6], "look_at": [x, 0, 0], "throw_ratio": 2.2}
    return {"kind": "projector", "surface": surface, "method": "exact", **aim}


WALLS = {
    "flat": ([tile(*at) for at in QUARTERS], {}),
    "stereo": ([tile(*at) for at in QUARTERS[:2]], {"stereo": "side-by-side"}),
    "lenses": (
        [tile(*at, lens=SHEET | {"pitch_mm": 12, "thickness_mm": 60, "tracking": "steer"}) for at in QUARTERS[:2]],
        {},
    ),
    "seven planes": ([tile(0.06 * n - 0.3, 0.05 * n - 0.22, 0.01 * n) for n in range(7)], {}),
    "facets and a curve": (
        [
            {"kind": "mesh", "shape": "sphere", "radius": 0.1, "center": [-0.1, 0, 0], "rings": 4, "segments": 6},
            {"kind": "curved", "shape": "sphere", "radius": 0.1, "center": [0.1, 0, 0]},
        ],
        {},
    ),
    "projectors": ([beamer(-0.11), beamer(0.11)], {}),
}


@pytest.fixture(scope="module", autouse=True)
def _context():
    with closing(EglContext()):
        yield


def wall(folder, name, **tables):
    screens, keys = WALLS[name]
    names = [f"n{number}" for number in range(len(screens))]
    outputs = [{"name": each, "node": each, **keys} for each in names]
    screens = [screen | {"output": each} for screen, each in zip(screens, names, strict=True)]
    path = write_profile(folder, screens, outputs, size=(64, 48), render={"multiview": "passes"}, **tables)
    path.write_text(path.read_text() + "".join(f'[[node]]\nname = "{each}"\nhost = "localhost"\n' for each in names))
    return load_profile(FolderBundle(path))


def over_the_wire(value, kind):
    return value and msgspec.msgpack.decode(msgspec.msgpack.encode(value), type=kind)


class Wall(ExitStack):
    def __init__(self, profile):
        super().__init__()
        self.profile, self.display = profile, profile.as_stated()
        self.whole = self.enter_context(closing(Pipeline()))
        self.whole.configure(self.display)
        self.pipelines = {}
        for node in profile.cluster.nodes:
            self.pipelines[node.name] = pipeline = self.enter_context(closing(Pipeline()))
            pipeline.configure(profile.on_node(node).as_stated())
        self.sight = Sight(self.display, {name: n for n, name in enumerate(self.pipelines)}, len(self.pipelines))

    def show(self, scene, options, most=64):
        self.whole.show(scene, options)
        self.dealer = Dealer(scene, options, [node.cache_bytes for node in self.profile.cluster.nodes], most)
        outline = pickle.loads(pickle.dumps(self.dealer.outline))
        self.shares = [ShownShare(pipeline, outline, options) for pipeline in self.pipelines.values()]
        for share in self.shares:
            list(share.load(None, None, lambda: True))

    def frame(self, eye, seconds):
        """Draws both ways, and gives the deal and the number of lit pixels."""
        self.whole.draw(eye, seconds)
        deal, lit = self.dealer.deal(self.sight, np.array(eye, float), None, seconds), 0
        for (name, pipeline), share, update in zip(self.pipelines.items(), self.shares, deal.updates, strict=True):
            if update:
                share.follow(over_the_wire(update, Update), over_the_wire(deal.common, Parcel))
            pipeline.draw(eye, seconds)
            np.testing.assert_array_equal(pipeline.read(name), self.whole.read(name), f"{name} at {seconds}")
            lit += pipeline.read(name).any(2).sum()
        assert [share.share.cached_bytes for share in self.shares] == self.dealer.caches.bytes
        return deal, lit


@pytest.mark.parametrize("name", WALLS)
def test_shares_draw_the_same_pixels_as_the_whole(tmp_path, name):
    scenes = SCENES if name == "flat" else ["patchwork", "glass"] + ["morphing"] * (name == "lenses")
    with Wall(wall(tmp_path, name, cluster={"cache_mb": 0.01})) as both:
        for scene in scenes:
            both.show(SCENES[scene](tmp_path), ShowOptions(spin=50))
            seen = []
            for step in range(5):
                _, lit = both.frame([0.15 * np.sin(2 * step), 0.05 * step - 0.1, 1 - 0.12 * step], 0.7 * step)
                seen.append((lit, both.dealer.visible.mean()))
            lit, share = np.mean(seen, axis=0)
            assert lit > 60 and share < (0.8 if name == "flat" else 1), scene


@pytest.mark.parametrize("file", ["CesiumMan.glb", "CesiumMilkTruck.glb"])
def test_other_peoples_models(tmp_path, shared, file):
    from content.samples import load

    with Wall(wall(tmp_path, "flat")) as both:
        both.show(load(shared / "data/models" / file), ShowOptions())
        assert all(both.frame([0.1, 0, 1], seconds)[1] > 300 for seconds in (0, 0.4, 0.9))


def test_a_still_scene_costs_nothing_and_a_moving_part_its_matrix(tmp_path):
    scene = strewn(400, 0.1)
    matrices = scene.rig.matrices(0).copy()
    matrices[:, 1, 3] *= 0.1
    with Wall(wall(tmp_path, "flat")) as both:
        both.show(replace(scene, rig=StillRig(matrices), live=True), ShowOptions(fit=False))
        both.frame([0, 0, 1], 0)
        assert both.frame([0, 0, 1], 1)[0] == ([None] * 4, None)
        visible = both.dealer.visible
        part = np.flatnonzero(visible[2] & (visible.sum(0) == 1))[0]
        matrices[part, :3, :3] *= 0.5
        both.dealer.touch()
        both.whole.touch()
        deal, _ = both.frame([0, 0, 1], 2)
    assert deal.common is None and [bool(update) for update in deal.updates] == [False, False, True, False]
    assert 64 < len(msgspec.msgpack.encode(deal.updates[2])) < 90


def test_vertices_that_change_reach_the_nodes_that_see_them(tmp_path):
    scene = replace(knot(4000), live=True)
    with Wall(wall(tmp_path, "flat")) as both:
        both.show(scene, ShowOptions())
        both.frame([0, 0, 1], 0)
        before = both.whole.read("n0").copy()
        rows = (-scene.positions[:600], scene.normals[:600].copy(), 1 - scene.colors[:600])
        both.whole.replace_vertices(0, *rows)
        both.dealer.replace_vertices(0, *rows)
        deal, _ = both.frame([0, 0, 1], 0)
        assert (both.whole.read("n0") != before).any()
        sent = sum(len(parcel.vertices) for parcel in (deal.common, *(u.parcel for u in deal.updates if u)) if parcel)
        assert sent < 0.5 * both.dealer.pieces.sizes.sum()


def test_a_scene_larger_than_the_caches_passes_through_them(tmp_path):
    with Wall(wall(tmp_path, "flat", cluster={"cache_mb": 0.2})) as both:
        both.show(knot(30_000), ShowOptions(fit=False), most=32)
        sent = 0
        for step in range(30):
            deal, _ = both.frame([np.sin(step / 5), np.cos(step / 5), 0.8], 0)
            sent += sum(len(update.dropped or b"") for update in deal.updates if update)
            assert max(both.dealer.caches.bytes) <= 200_000
        assert both.dealer.pieces.sizes.sum() > 6 * 200_000 and sent > 0
        assert max(share.layouts for share in both.shares) <= 10
