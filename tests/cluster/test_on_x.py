"""Two nodes of one box, each with an X server of its own, as with two GPUs."""

import numpy as np
from cluster.machines import QUICK_START
from cluster.test_failures import NAMES, drawing, show_noise, write_wall
from service_rig import Service, until, write_profile
from x_rig import XServer


def test_a_service_becomes_a_wall_loses_an_x_server_and_becomes_one_machine_again(tmp_path):
    with XServer(tmp_path / "a", [(32, 16)]) as left, XServer(tmp_path / "b", [(32, 16)]) as right:
        wall = write_wall(
            tmp_path / "wall.toml", [f'host = "localhost"\ndisplay = "{x.name}"' for x in (left, right)], "lo"
        )
        one, env = write_profile(tmp_path / "one.toml", refresh=60), {"DISPLAY": left.name, **QUICK_START}
        with Service(one, headless=False, env=env, ready=False) as service, service.client() as client:
            wanted = show_noise(service, tmp_path / "noise.png", 0)
            assert client.apply_profile(wall)["on_screen"]
            service.wait_for(lambda status: drawing(status) == NAMES, 60)
            for name, server in zip(NAMES, (left, right), strict=True):
                until(lambda x=server, name=name: np.array_equal(x.screenshot("DUMMY0"), wanted[name]), what=name)

            right.kill()
            status = service.wait_for(lambda status: drawing(status) == ["left"], 60)
            assert [each["topic"] for each in status["problems"] if 'node "right"' in each["cause"]] == ["node"]
            wanted = show_noise(service, tmp_path / "noise.png", 1)
            np.testing.assert_array_equal(left.screenshot("DUMMY0"), wanted["left"])

            assert client.apply_profile(one)["on_screen"]
            status = service.wait_for(lambda status: status["renderer"]["state"] == "running")
            assert status["wall"] is None and not status["problems"]
            np.testing.assert_array_equal(left.screenshot("DUMMY0"), service.frames()["main"])
