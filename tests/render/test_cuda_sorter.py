"""The CUDA sorter, on the CPU: see cuda_rig.py."""

import sys
from dataclasses import replace

import cuda_rig
import numpy as np
import pytest
from render_rig import confetti, frame, make_display, mesh_places, mesh_screen, running, soup, trace, wrong_share

from dispd.common.bundle import FolderBundle
from dispd.common.ready import profile_path
from dispd.daemon.profile import load_profile
from dispd.render.content.builtin import load_builtin
from dispd.render.content.model import Batch, Material
from dispd.render.content.options import ShowOptions
from dispd.render.gpu import cuda_device, sorter
from dispd.tools.offline import unattached

SIZE = (200, 200)
EYE = (0.2, 0.5, 0.9)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return str(cuda_rig.build(tmp_path_factory.mktemp("cuda")))


@pytest.fixture(autouse=True)
def _own_device(monkeypatch):
    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", "1")
    cuda_device.open_device.cache_clear()
    yield
    cuda_device.open_device.cache_clear()


@pytest.fixture
def cupy(library, monkeypatch):
    stand_in = cuda_rig.Cupy(library)
    monkeypatch.setitem(sys.modules, "cupy", stand_in)
    monkeypatch.setattr(cuda_device, "DRIVER", library)
    yield stand_in
    assert not (stand_in.driver.misuses or stand_in.driver.library.still_registered() or stand_in.overran())


def torus(major=0.22, minor=0.09, around=14, across=7):
    """Concave, and it hides parts of itself."""
    a, b = np.meshgrid(np.linspace(0, 2 * np.pi, around + 1), np.linspace(0, 2 * np.pi, across + 1), indexing="ij")
    reach = major + minor * np.cos(b)
    grid = np.stack([reach * np.sin(a), minor * np.sin(b), reach * np.cos(a)], axis=-1)
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)


def square(side, x=0.0, y=0.0, z=0.0):
    return np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * side / 2 + [x, y, z]


def cells(polygons):
    """Texture coordinates: a cell for each polygon, and every third one mirrored."""
    side, uvs = int(np.ceil(len(polygons) ** 0.5)), []
    for number, polygon in enumerate(polygons):
        right = polygon[1] - polygon[0]
        up = np.cross(np.cross(right, polygon[2] - polygon[0]), right)
        flat = polygon @ np.array([right if number % 3 else -right, up]).T
        uvs.append((0.043 + 0.91 * (flat - flat.min(0)) / np.ptp(flat, axis=0) + divmod(number, side)) / side)
    return uvs


def display_of(folder, polygons, kind="cuda", **more):
    screen = mesh_screen(folder, polygons, cells(polygons))
    return make_display(folder, [screen], size=SIZE, render={"sorter": kind, "antialias": False, **more})


def mixed_sizes(seed):
    parts = [confetti(seed, 6, 0.2, 0.3), confetti(seed + 1, 40, 0.3, 0.05), confetti(seed + 2, 150, 0.3, 0.012)]
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


def same_as_gl(folder, polygons, scene, eye=EYE):
    image = frame(display_of(folder, polygons), scene, eye)
    assert wrong_share(image, frame(display_of(folder, polygons, "gl"), scene, eye)) == 0
    return image


@pytest.fixture
def check(cupy, tmp_path, caplog):
    """That CUDA did the sorting, and that the picture is both the GL sorter's and a ray tracer's."""

    def check(polygons, eye, triangles, colours, double_sided=True):
        eye = np.array(eye)
        scene = soup(triangles, colours, Material(unlit=True, double_sided=double_sided))
        image = same_as_gl(tmp_path, polygons, scene, eye)
        assert not caplog.messages and cupy.last_arguments["write_leftovers"][0] == len(triangles)
        places, normals = mesh_places(polygons, cells(polygons), SIZE)
        expected = trace(eye, places, triangles, colours, one_sided=not double_sided)
        assert wrong_share(image, expected * ((normals * (eye - places)).sum(-1, keepdims=True) > 0)) < 0.004

    return check


@pytest.mark.parametrize("architecture", ["sm_75", "sm_120"])
def test_nvrtc_compiles_every_kernel(architecture):
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(cuda_device.SOURCE.read_text(encoding="utf-8"), "sort.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*cuda_device.OPTIONS, "-ftz=true", f"--gpu-architecture={architecture}"])
    finally:
        assert not nvrtc.getProgramLog(program).strip("\0")
    binary = nvrtc.getCUBIN(program)
    nvrtc.destroyProgram(program)
    assert cuda_rig.KERNELS and all(f".text.{name}\0".encode() in binary for name in cuda_rig.KERNELS)


def test_the_real_cupy_has_what_the_stand_in_offers(library):
    import cupy

    stand_in = cuda_rig.Cupy(library)
    assert set(vars(stand_in.cuda)) <= set(dir(cupy.cuda))
    assert set(vars(stand_in.cuda.runtime)) <= set(dir(cupy.cuda.runtime))
    assert callable(cupy.RawModule.compile) and callable(cupy.RawModule.get_function)


@pytest.mark.parametrize(("eye", "double_sided"), [(EYE, False), ((0.9, 0.03, 0.1), True), ((0.02, 0.05, 0.01), True)])
def test_a_concave_screen_with_mirrored_facets_from_afar_and_from_its_hole(check, cupy, eye, double_sided):
    check(torus(), eye, *mixed_sizes(1), double_sided)
    assert cupy.device == 1  # the one that GL draws on


def test_triangles_that_cover_many_facets_and_pass_behind_the_eye(check):
    triangles, colours = mixed_sizes(4)
    floor = [[[-900, -3, 600], [900, -3, 600], [0, -3, -1200]]]
    check(torus(2.0, 1.2)[:, ::-1], (0.1, 0.2, 2.1), np.r_[20 * triangles, floor], np.r_[colours, [[0, 1, 1]]])


def test_triangular_facets_and_pairs_too_large_for_an_index(check, monkeypatch):
    monkeypatch.setattr(sorter, "INDEX_BITS", 8)
    check(torus()[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3), EYE, *mixed_sizes(10), double_sided=False)


def test_a_facet_within_a_triangle_whose_corners_are_all_on_another(check):
    triangle = np.array([[[-0.3, -0.3, -0.5], [0.3, -0.3, -0.5], [0, 0.3, -0.5]]])
    check([square(1), square(0.05, z=-0.1)], (0, 0, 1), triangle, np.array([[0, 1, 0]]))


def test_only_triangles_that_cross_an_edge_take_the_second_pass(check, cupy):
    wall = [square(0.25, x, y) for x in (-0.25, 0, 0.25) for y in (-0.25, 0, 0.25)]
    triangles, colours = confetti(3, 300, 0.15, 0.02)
    check(wall, (0, 0, 1), triangles, colours)
    on_wall = np.floor(triangles[..., :2] / (1 - triangles[..., 2:]) / 0.25 + 0.5)
    crossing = np.flatnonzero(np.ptp(on_wall, axis=1).any(1))
    leftovers, (count,) = cupy.last_arguments["second_pass"][-3:-1]
    assert sorted(leftovers[:count]) == crossing.tolist()


def test_the_buffer_of_pairs_grows_within_the_first_frame(check, cupy):
    triangles = np.array([[[-9, -9, 0], [9, -9, 0], [0, 9, 0]]] * 100, float)
    triangles[:, :, 2] = np.linspace(-2, -1, 100)[:, None]
    check(torus(), (0, 0.5, 0.9), triangles, np.array([[1, 0, 0]] * 99 + [[0, 1, 0]]))
    assert cupy.calls[-4:] == 2 * ["write_settled", "write_leftovers"]


def test_more_pairs_than_any_buffer_holds_are_drawn_in_turns(check, cupy, monkeypatch):
    monkeypatch.setattr(sorter, "MOST_PAIR_BYTES", 1200)
    check(torus(), EYE, *mixed_sizes(19))
    assert cupy.last_arguments["write_settled"][-3] > 0  # some were skipped


def test_a_long_list_of_batches_that_are_one_sided_blended_or_broken(cupy, tmp_path, caplog):
    triangles, colours = confetti(5, 4200, 0.25, 0.03)
    scene = soup(triangles, np.c_[colours, np.full(4200, 0.5)])
    scene.positions[30], scene.positions[60:63], scene.positions[90] = np.nan, 0, EYE
    kinds = Material(unlit=True), Material(double_sided=True), Material(unlit=True, alpha="blend")
    batches = tuple(Batch(1400 * number, 1400, kind, flat=True) for number, kind in enumerate(kinds))
    same_as_gl(tmp_path, torus(), replace(scene, batches=batches, live=True))  # only a client can send NaN
    assert not caplog.messages and cupy.last_arguments["second_pass"][0] == 4200


def test_the_moving_demo_on_the_ready_sphere(cupy, caplog):
    profile = unattached(load_profile(FolderBundle(profile_path("sphere"), allow_outside=True)))
    images = []
    for kind in ("gl", "cuda"):
        display = replace(profile, look=replace(profile.look, sorter=kind))
        with running(display, load_builtin("builtin:demo"), fit=True) as pipeline:
            for seconds in (0, 40):
                pipeline.draw(display.viewer + seconds / 400, seconds)
            images.append(np.concatenate([pipeline.read(output).reshape(-1, 3) for output in display.outputs]))
    assert wrong_share(*images) < 1e-5
    assert not caplog.messages and "second_pass" in cupy.calls


def test_a_steady_frame_takes_no_memory_and_new_content_no_second_check(cupy, tmp_path):
    scene = soup(*mixed_sizes(2))
    with running(display_of(tmp_path, torus()), scene) as pipeline:
        pipeline.draw(EYE, 0)
        cupy.calls.clear()
        cupy.driver.registrations = 0
        pipeline.draw((0.21, 0.5, 0.9), 0)
        pipeline.show(scene, ShowOptions())
        assert cupy.calls.count("look") == 1 and set(cupy.calls) == set(cuda_rig.KERNELS)
        assert not cupy.driver.registrations


def test_two_screens_share_the_scenes_buffers(cupy, tmp_path, caplog):
    screen = mesh_screen(tmp_path, torus(), cells(torus()))
    halves = [screen | {"region": [x, 0, 200, 200]} for x in (0, 200)]
    display = make_display(tmp_path, halves, size=(400, 200), render={"sorter": "cuda"})
    assert wrong_share(*np.hsplit(frame(display, soup(*mixed_sizes(3)), EYE), 2)) == 0
    assert not caplog.messages


def swapped(arguments, place, value):
    changed = list(arguments)
    changed[place] = value(changed[place])
    return changed


FAULTS = {
    "no back faces": ("first_pass", lambda given: swapped(given, 7, lambda _: np.int32(0))),
    "a wrong eye": ("cast_rays", lambda given: swapped(given, 1, lambda x: x + np.float32(0.1))),
    "no second pass": ("second_pass", lambda given: None),
    "no mirroring": ("write_settled", lambda given: swapped(given, -4, np.zeros_like)),
    "no touched facets": ("write_leftovers", lambda given: swapped(given, -5, lambda _: np.zeros(999, np.uint32))),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_check_at_start_catches_a_wrong_result(cupy, tmp_path, caplog, fault):
    faulty, change = FAULTS[fault]
    cupy.meddle = lambda kernel, arguments: change(arguments) if kernel == faulty else arguments
    same_as_gl(tmp_path, torus(), soup(*mixed_sizes(6)))
    (message,) = caplog.messages
    assert "failed its check against the GL sorter" in message


@pytest.mark.parametrize(("refusal", "reason"), [("refuse_gl", "CUDA_ERROR_NO_DEVICE"), ("refuse_map", "MAP_FAILED")])
def test_a_driver_that_refuses_is_named(cupy, tmp_path, caplog, refusal, reason):
    setattr(cupy.driver, refusal, 1)
    same_as_gl(tmp_path, torus(), soup(*mixed_sizes(7)))
    (message,) = caplog.messages
    assert reason in message


def test_a_fault_in_a_later_frame_loses_not_even_that_frame(cupy, tmp_path, caplog):
    def fail(kernel, arguments):
        if kernel == "scan":
            raise RuntimeError("CUDA_ERROR_LAUNCH_FAILED")
        return arguments

    scene = soup(*mixed_sizes(8))
    expected = frame(display_of(tmp_path, torus(), "gl"), scene, EYE)
    with running(display_of(tmp_path, torus()), scene) as pipeline:
        pipeline.draw((0, 1, 1), 0)
        cupy.meddle = fail
        for _ in range(2):
            pipeline.touch()
            pipeline.draw(EYE, 0)
            assert wrong_share(pipeline.read("out"), expected) == 0
    (message,) = caplog.messages
    assert "CUDA_ERROR_LAUNCH_FAILED" in message


def test_without_cupy_the_extra_is_named(tmp_path, caplog, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    same_as_gl(tmp_path, torus(), soup(*mixed_sizes(9)))
    (message,) = caplog.messages
    assert "dispd[cuda]" in message


def test_the_real_cupy_sorts_or_says_what_the_extra_needs(tmp_path, caplog):
    same_as_gl(tmp_path, torus(), soup(*mixed_sizes(9)))
    assert all("The cuda extra needs an NVIDIA GPU" in message for message in caplog.messages)
    assert len(caplog.messages) == 1 or cuda_device.open_device()


def test_a_curved_screen_keeps_its_own_sorter(cupy, tmp_path, caplog):
    ball = {"kind": "curved", "shape": "sphere", "center": [0, 0, 0], "radius": 0.3, "side": "outside"}
    assert frame(make_display(tmp_path, [ball], render={"sorter": "cuda"}), soup(*mixed_sizes(1))).any()
    assert "curved screen" in caplog.text and not cupy.calls
