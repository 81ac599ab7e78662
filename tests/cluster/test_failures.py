"""Nodes on machines of their own die, freeze, lose their cable or are missing, and come back.

WALL_FAILURES=20 makes the row that long. With -s, the time of each recovery is printed.
"""

import itertools
import json
import os
import signal
import time

import numpy as np
import pytest
from cluster.machines import SUBNET, Machine, Network, processes
from service_rig import until, write_noise

NAMES = ["left", "right"]
FAILURES = {  # how to break a machine, and how to mend it
    "power cut": (Machine.switch_off, Machine.switch_on),
    "rank killed": (lambda machine: machine.signal_rank(signal.SIGKILL), lambda machine: None),
    "machine frozen": (
        lambda machine: machine.signal_all(signal.SIGSTOP),
        lambda machine: machine.signal_all(signal.SIGCONT),
    ),
    "cable pulled": (Machine.unplug, Machine.plug),
    "rank frozen": (lambda machine: machine.signal_rank(signal.SIGSTOP), lambda machine: None),
}


def write_wall(path, places=('host = "10.9.0.1"', 'host = "10.9.0.2"'), interface=SUBNET):
    """Two tiles of 32×16 pixels with no gap, so that a picture of 64×16 shows code for code."""
    text = f'version = 1\n[cluster]\ninterface = "{interface}"\n'
    for name, place, x in zip(NAMES, places, (-0.32, 0.0), strict=True):
        text += f'[[node]]\nname = "{name}"\n{place}\n'
        text += f'[[output]]\nname = "{name}"\nnode = "{name}"\nsize = [32, 16]\n'
        text += f'[[screen]]\nkind = "panel"\noutput = "{name}"\nlower_left = [{x}, -0.08, 0.0]\n'
        text += f"lower_right = [{x + 0.32}, -0.08, 0.0]\nupper_left = [{x}, 0.08, 0.0]\n"
    path.write_text(text)
    return path


def drawing(status):
    return [node["name"] for node in status["wall"]["nodes"] if node["state"] == "drawing"] if status["wall"] else []


def show_noise(service, path, seed):
    codes = write_noise(path, (64, 16), seed)
    with service.client() as client:
        client.show(path)
    return dict(zip(NAMES, np.split(codes, 2, axis=1), strict=True))


@pytest.fixture
def network(tmp_path_factory):
    with Network(tmp_path_factory.mktemp("net")) as network:
        yield network


def test_failures_in_a_row_are_survived_and_leave_no_process(network, tmp_path):
    machines = [Machine(network, 1), Machine(network, 2)]
    for machine in machines:
        machine.switch_on()
    with network.service(write_wall(tmp_path / "wall.toml")) as service:
        wanted = show_noise(service, tmp_path / "noise.png", 0)
        for turn, kind in zip(range(int(os.environ.get("WALL_FAILURES", 3))), itertools.cycle(FAILURES)):
            (harm, mend), machine, name, other = FAILURES[kind], machines[turn % 2], NAMES[turn % 2], NAMES[~turn % 2]
            service.wait_for(lambda status: drawing(status) == NAMES, 60)
            logged, began = len(service.log()), time.monotonic()
            harm(machine)
            status = service.wait_for(lambda status, other=other: drawing(status) == [other], 60)
            recovered = time.monotonic() - began
            title = f'node "{name}" ({machine.host})'
            assert any(title in each["cause"] for each in status["problems"]) and title in service.log()[logged:]
            assert {each["name"]: each["connected"] for each in status["outputs"]} == {name: False, other: True}
            np.testing.assert_array_equal(service.frames()[other], wanted[other])

            wanted = show_noise(service, tmp_path / "noise.png", turn + 1)
            mend(machine)
            began = time.monotonic()
            status = service.wait_for(lambda status: drawing(status) == NAMES, 60)
            print(f"{kind}: drawing after {recovered:.1f} s, back after {time.monotonic() - began:.1f} s")
            np.testing.assert_equal(service.frames(), wanted)
            assert not status["problems"]
        for machine in machines:
            until(lambda machine=machine: machine.jobs_and_ranks() == (1, 1), what="those of old jobs to end")
        assert service.stop() == 0
    until(lambda: list(processes("net", network.pid)) == [network.pid], what="the head's processes to end")
    until(lambda: not any(machine.processes() for machine in machines), what="the nodes' processes to end")


def test_a_node_that_is_missing_or_of_another_version_is_named_and_left_out(network, tmp_path):
    left, right = machines = [Machine(network, 1), Machine(network, 2)]
    left.switch_on()
    with network.service(write_wall(tmp_path / "wall.toml")) as service:
        wanted = show_noise(service, tmp_path / "noise.png", 0)
        service.wait_for(lambda status: drawing(status) == ["left"], 60)
        np.testing.assert_equal(service.frames(), {"left": wanted["left"]})
        assert "node      right (10.9.0.2): absent" in service.dispctl("status").stdout

        (record := tmp_path / "dispd-0.0.1.dist-info").mkdir()
        (record / "METADATA").write_text("Metadata-Version: 2.1\nName: dispd\nVersion: 0.0.1\n")
        right.switch_on(PYTHONPATH=str(tmp_path))
        refusal = 'node "right" (10.9.0.2) is refused: it has dispd 0.0.1'
        until(lambda: refusal in service.log(), 60, "the refusal")
        assert drawing(service.status()) == ["left"]
        checks = json.loads(network.dispctl(service, "doctor", "--json").stdout)["checks"]
        good, bad = (each for each in checks if each["check"] == "nodes")
        assert good["state"] != "fault" and 'node "left"' in good["message"] and "OpenGL 4" in good["message"]
        assert bad["state"] == "fault" and refusal in bad["message"] and "same release" in bad["remedy"]

        (record / "METADATA").unlink()
        record.rmdir()
        service.wait_for(lambda status: drawing(status) == NAMES, 60)
        np.testing.assert_equal(service.frames(), wanted)
        assert left.peers() - {"127.0.0.1"} == {"10.9.0.100", "10.9.0.2"}
        service.stop(signal.SIGKILL)  # which gives it no time to tidy up
        until(lambda: list(processes("net", network.pid)) == [network.pid], what="the head's processes to end")
        until(lambda: not any(machine.processes() for machine in machines), what="the nodes' processes to end")
