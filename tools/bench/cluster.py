"""What a wall costs its head. Culling is timed here; all else is read from a service with real ranks on loopback."""

import contextlib
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec
import numpy as np

from ...client import Client, Status, Unreachable
from ...client.replies import Wall
from ...common.bundle import FolderBundle
from ...common.errors import DispdError
from ...daemon.cluster.commands import Setup
from ...daemon.cluster.dealer import Dealer
from ...daemon.cluster.hierarchy import Hierarchy
from ...daemon.cluster.pieces import Pieces
from ...daemon.cluster.sight import Sight
from ...daemon.profile import Profile, load_profile
from ...render.content.options import ShowOptions
from ...render.geometry import Array
from .timing import Figure, Row
from .walls import VIEWER, strewn, wall_profile

_OBJECTS = 20_000
_TILE = 1920, 1080  # for culling, whose margins are in pixels
_CACHE_MB = 8.0  # less than the scene
_WALK = 1.0  # metres a second, at 60 Hz
_PATIENCE = 120.0  # seconds


def rows(frames: int) -> Iterator[Row | Figure]:
    with tempfile.TemporaryDirectory(prefix="dispd-") as name:
        folder = Path(name)
        for side in (4, 8, 16):
            profile = _profile(folder, wall_profile(side, side, _TILE))
            yield from _culling(profile, f"{side}×{side}", frames)
        assert profile.cluster
        try:
            Setup.from_environment().check(profile.cluster)
        except DispdError as error:
            print(f"warning: the rows with real ranks are left out: {error}", file=sys.stderr)
            return
        with _service(folder) as client:
            yield from _with_ranks(client, folder)


def _profile(folder: Path, text: str) -> Profile:
    (folder / "wall.toml").write_text(text)
    return load_profile(FolderBundle(folder / "wall.toml"))


def _culling(profile: Profile, grid: str, frames: int) -> Iterator[Row | Figure]:
    display, scene = profile.as_stated(), strewn(_OBJECTS)
    tiles = len(display.outputs)
    sight = Sight(display, {name: number for number, name in enumerate(display.outputs)}, tiles)
    boxes = Pieces(scene).boxes(scene.rig.matrices(0.0), None)
    objects, corners = Hierarchy(boxes), [surface.facets.corners[0] for surface in display.surfaces]
    eyes = [display.viewer + np.array([_WALK * frame / 60, 0, 0]) for frame in range(frames + 1)]
    ms = _median_ms(lambda eye: sight.visible(objects, np.eye(3, 4), eye, None), eyes)
    plain_ms = _median_ms(lambda eye: _cull_plainly(boxes, corners, eye), eyes[:4])
    case = f"culling {_OBJECTS:,} objects to {grid} tiles" + " (aim: under 2.4 ms)" * (tiles == 16)
    yield Row(case, ms, "every object against every tile", plain_ms, plain_ms / ms)

    dealer, sizes = Dealer(scene, ShowOptions(fit=False), [512_000_000] * tiles), []
    ms = _median_ms(lambda eye: sizes.append(len(msgspec.msgpack.encode(dealer.deal(sight, eye, None, 0.0)))), eyes)
    case = f"{grid}, a viewer walking past them at {_WALK:g} m/s: "
    yield Figure(case + "culling and packing a frame", ms, "ms", "a frame at 60 Hz", 1000 / 60)
    yield Figure(case + "news of a frame", statistics.mean(sizes[1:]) / 1e3, "kB", "the first frame", sizes[0] / 1e3)


def _median_ms(work: Callable[[Array], object], eyes: list[Array]) -> float:
    """On the processor, as the head has a thread for it and the machine may be busy."""
    times = []
    for eye in eyes:
        start = time.thread_time()
        work(eye)
        times.append(time.thread_time() - start)
    return 1000 * statistics.median(times[1:])


def _cull_plainly(boxes: Array, tiles: list[Array], eye: Array) -> object:
    """Each box's farthest corner against the four sides of each frustum."""
    columns, visible = np.ascontiguousarray((boxes - np.tile(eye, 2)).T), []
    for corners in tiles:
        normals = np.cross(np.roll(corners, -1, axis=0) - eye, corners - eye)
        visible.append((np.hstack([np.minimum(normals, 0), np.maximum(normals, 0)]) @ columns >= 0).all(0))
    return visible


@contextlib.contextmanager
def _service(folder: Path) -> Iterator[Client]:
    program = f"from {__name__.partition('.')[0]}.daemon.main import main; main()"
    options = ["--headless", "--socket", str(folder / "socket"), "--state-dir", str(folder / "state")]
    with subprocess.Popen([sys.executable, "-P", "-c", program, *options], stderr=subprocess.DEVNULL) as process:
        try:
            with _client_of(process, folder / "socket") as client:
                yield client
        finally:
            process.terminate()


def _client_of(service: subprocess.Popen[bytes], socket: Path) -> Client:
    while service.poll() is None:
        with contextlib.suppress(Unreachable):
            return Client(socket)
        time.sleep(0.05)
    raise DispdError("the benchmark's service does not start", "Run `dispd --headless` to see why.")


def _until(client: Client, holds: Callable[[Status], object]) -> Status:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        if holds(status := client.status()):
            return status
        time.sleep(0.02)
    raise DispdError(
        "the benchmark's wall does not draw", "Try one from `dispctl profile init --wall 2x2 --hosts localhost`."
    )


def _wall(status: Status) -> Wall:
    assert status["wall"]
    return status["wall"]


def _drawing(status: Status) -> int:
    return sum(node["state"] == "drawing" for node in _wall(status)["nodes"])


def _next_report(client: Client) -> Status:
    """The head counts its bytes once a second."""
    sent = _wall(client.status())["sent_bytes"]
    return _until(client, lambda status: _wall(status)["sent_bytes"] != sent)


def _with_ranks(client: Client, folder: Path) -> Iterator[Figure]:
    scene = strewn(_OBJECTS)
    points = np.einsum("nij,nj->ni", scene.rig.matrices(0.0)[scene.parts, :3], np.insert(scene.positions, 3, 1, 1))
    whole = 0.0
    for columns, lines in ((1, 1), (2, 2), (4, 2), (4, 4)):
        nodes, text = columns * lines, wall_profile(columns, lines, cache_mb=_CACHE_MB)
        client.show_mesh(points[:6], scene.triangles[:1], fit=False)
        _profile(folder, text)
        client.apply_profile(folder / "wall.toml")
        _until(client, lambda status, nodes=nodes: _drawing(status) == nodes)  # type: ignore[misc]
        if nodes > 1:
            yield from _frames(client, folder, text, nodes)
        before = _wall(_next_report(client))["sent_bytes"]
        client.show_mesh(points, scene.triangles, fit=False)
        sent = (_wall(_next_report(client))["sent_bytes"] - before) / 1e6
        if nodes == 1:
            whole = sent
            continue
        case = f"{nodes} nodes: the head sends at the start of {len(scene.triangles):,} triangles"
        yield Figure(case, sent, "MB", "the whole scene to each", nodes * whole)
        if nodes == 4:
            yield from _idle(client)
            yield from _failures(client, nodes)
    yield from _shares(client, whole)


def _frames(client: Client, folder: Path, text: str, nodes: int) -> Iterator[Figure]:
    """Mixing makes the wall draw every frame of a still scene."""
    _profile(folder, text.replace("size =", 'mixing = "temporal"\nsize ='))
    client.apply_profile(folder / "wall.toml")
    first = _next_report(client)
    began = _processor_seconds(first["renderer"]["pid"])
    time.sleep(1.5)
    last = _next_report(client)
    frames, spent = last["frames"] - first["frames"], _processor_seconds(last["renderer"]["pid"]) - began
    sent = (_wall(last)["sent_bytes"] - _wall(first)["sent_bytes"]) / frames / nodes
    yield Figure(f"{nodes} nodes, a still scene: bytes to a node a frame", sent, "B", "the aim", 512)
    yield Figure(
        f"{nodes} nodes, a still scene: the head's work a frame", 1000 * spent / frames, "ms", "60 Hz", 1000 / 60
    )
    _profile(folder, text)
    client.apply_profile(folder / "wall.toml")


def _processor_seconds(pid: int | None) -> float:
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def _idle(client: Client) -> Iterator[Figure]:
    status = _until(client, lambda status: all(each["method"] != "measuring" for each in status["outputs"]))
    pids = [status["renderer"]["pid"], *(node["pid"] for node in _wall(status)["nodes"])]
    before, began = np.array([*map(_processor_seconds, pids)]), time.monotonic()
    time.sleep(3)
    head, *nodes = 100 * ([*map(_processor_seconds, pids)] - before) / (time.monotonic() - began)
    yield Figure("an idle wall: the head", float(head), "% of a core", "the aim", 5)
    yield Figure("an idle wall: the busiest node", float(max(nodes)), "% of a core", "the aim", 5)


def _failures(client: Client, nodes: int) -> Iterator[Figure]:
    for harm, number in (("dies", signal.SIGKILL), ("freezes", signal.SIGSTOP)):
        pid = _wall(_next_report(client))["nodes"][0]["pid"]
        assert pid
        os.kill(pid, number)
        began = time.monotonic()
        _until(client, lambda status: _drawing(status) == nodes - 1)
        recovered = time.monotonic()
        _until(client, lambda status: _drawing(status) == nodes)
        yield Figure(f"one of {nodes} nodes {harm}: the others draw after", recovered - began, "s", "the aim", 5)
        yield Figure(
            f"one of {nodes} nodes {harm}: then it rejoins after", time.monotonic() - recovered, "s", "the aim", 10
        )


def _shares(client: Client, whole: float) -> Iterator[Figure]:
    time.sleep(1)  # each node reports once a second
    held = [node["cached_bytes"] / 1e6 for node in _wall(_next_report(client))["nodes"]]
    case = f"{len(held)} nodes with caches of {_CACHE_MB:g} MB: "
    yield Figure(case + "the mean share", statistics.mean(held), "MB", "the scene", whole)
    yield Figure(case + "the largest share", max(held), "MB", "the scene", whole)
    for angle in np.linspace(0, 2 * np.pi, 24):
        client.set_eye(np.add(VIEWER, [2 * np.sin(angle), np.cos(angle), 0]).tolist())
        client.snapshot()
    time.sleep(1)
    held = [node["cached_bytes"] / 1e6 for node in _wall(_next_report(client))["nodes"]]
    yield Figure(case + "the fullest after the viewer has walked about", max(held), "MB", "the scene", whole)
