"""Writing a wall's profile, from nothing or from another program's file, and checking its nodes."""

import json
import pickle
import subprocess
import tomllib

import numpy as np
import pytest
from service_rig import BIN

from dispd.common.bundle import FolderBundle
from dispd.daemon.profile import load_profile
from dispd.tools.bench.walls import wall_profile
from dispd.tools.exchange.convert import export_file, import_file
from dispd.tools.exchange.draft import Options

MACHINE = '<Machine Name="{}" Geometry="40x20+0+0" LowerLeft="-1 -1 -1" LowerRight="1 -1 -1" UpperRight="1 1 -1"/>'


def dispctl(folder, *words):
    return subprocess.run([BIN / "dispctl", *words], cwd=folder, capture_output=True, text=True, timeout=120)


def imported(path):
    done = import_file(path, path.with_name("imported.toml"), Options(), False, False)
    return done, load_profile(FolderBundle(done.profile))


def test_init_writes_a_grid_with_bezels(tmp_path):
    options = "--wall 4x3 --size 800x600 --diagonal 50 --bezel-mm 10 --hosts 10.9.{row}.{column} --interface eth1"
    assert dispctl(tmp_path, "profile", "init", *options.split()).returncode == 0
    cluster = load_profile(FolderBundle(tmp_path / "site.toml")).cluster
    assert (cluster.interface, len(cluster.nodes)) == ("eth1", 12)
    assert (cluster.nodes[6].host, cluster.nodes[6].outputs) == ("10.9.2.3", ("r2c3",))
    screens = tomllib.loads((tmp_path / "site.toml").read_text())["screen"]
    corners = np.array([[each["upper_left"], each["lower_right"]] for each in screens]).reshape(3, 4, 2, 3)
    # 40 by 30 inches are 1.016 by 0.762 m, and two bezels lie between neighbours.
    np.testing.assert_allclose(corners[..., 1, :] - corners[..., 0, :], np.tile([1.016, -0.762, 0], (3, 4, 1)))
    np.testing.assert_allclose(corners[:, 1:, 0, 0] - corners[:, :-1, 1, 0], 0.02)
    np.testing.assert_allclose(corners[:-1, :, 1, 1] - corners[1:, :, 0, 1], 0.02)
    np.testing.assert_allclose(corners.mean((0, 1, 2)), 0, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--wall 4", "like 4x4"),
        ("--wall 40x40", "too many tiles"),
        ("--wall 2x2 --hosts a,b", "2 machines for 4 tiles"),
        ("--wall 2x2 --hosts pc{number}", "host cannot be 'pc{number}'"),
        ("--bezel-mm 3", "Add --wall"),
    ],
)
def test_init_refuses_a_wall_that_cannot_be(tmp_path, options, message):
    done = dispctl(tmp_path, "profile", "init", *options.split())
    assert done.returncode and message in done.stderr and not list(tmp_path.iterdir())


def test_an_sgct_cluster_becomes_nodes(tmp_path):
    window = {"size": {"x": 8, "y": 8}, "viewports": [{"projection": {"type": "FisheyeProjection"}}]}
    nodes = [{"address": "10.9.0.1", "windows": [window, window]}, {"address": "10.9.0.2", "windows": [window]}]
    (tmp_path / "dome.json").write_text(json.dumps({"masteraddress": "10.9.0.100", "nodes": nodes}))
    done, profile = imported(tmp_path / "dome.json")
    assert {node.host: len(node.outputs) for node in profile.cluster.nodes} == {"10.9.0.1": 2, "10.9.0.2": 1}
    assert profile.cluster.interface == "10.9.0.0/24" and "10.9.0.100" in " ".join(done.not_carried_over)


@pytest.mark.parametrize(
    ("names", "hosts"),
    [(["a.invalid", "b.invalid"],) * 2, (["127.0.0.1", "127.0.0.2"], ["localhost"] * 2), (["a", "b c"], None)],
)
def test_paraviews_machines_become_nodes_if_their_names_allow(tmp_path, names, hosts):
    (tmp_path / "cave.pvx").write_text(f"<pvx>{''.join(map(MACHINE.format, names))}</pvx>")
    cluster = imported(tmp_path / "cave.pvx")[1].cluster
    assert (cluster and [node.host for node in cluster.nodes]) == hosts


def test_a_wall_is_exported_without_its_nodes(tmp_path):
    (tmp_path / "wall.toml").write_text(wall_profile(2, 1))
    done = export_file(tmp_path / "wall.toml", tmp_path / "wall.mpcdi", "a3", False, False)
    assert {"[[node]]", "[cluster]"} <= set(done.not_carried_over)
    _, profile = imported(tmp_path / "wall.mpcdi")
    assert profile.cluster is None and [each.name for each in profile.requests] == ["r1c1", "r1c2"]


def test_a_projectors_password_never_goes_to_the_nodes(tmp_path):
    (tmp_path / "secret").write_text("opensesame")
    (tmp_path / "secret").chmod(0o600)
    pjlink = '[[pjlink]]\nname = "p"\naddress = "beamer.invalid"\npassword_file = "secret"\n'
    (tmp_path / "wall.toml").write_text(wall_profile(2, 1) + pjlink)
    profile = load_profile(FolderBundle(tmp_path / "wall.toml"))
    assert b"opensesame" in pickle.dumps(profile) and b"opensesame" not in pickle.dumps(profile.for_nodes())
