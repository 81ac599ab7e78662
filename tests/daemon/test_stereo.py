import socket
import struct

import numpy as np
from service_rig import Service, until, write_profile


def test_the_eyes_turn_with_the_tracked_head(tmp_path):
    """Half way to the screen, a spot is displaced by as much as the eye is, the other way."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    profile = write_profile(tmp_path / "left.toml")
    text = profile.read_text().replace("refresh = 30", 'refresh = 30\nstereo = "left"')
    profile.write_text(f'{text}[[tracker]]\nkind = "opentrack"\nlisten = {address[1]}\nfilter = false\n')
    with Service(profile) as service, service.client() as client, socket.socket(type=socket.SOCK_DGRAM) as head:
        spot = 0.01 * np.array([(-1, -1, 30), (1, -1, 30), (1, 1, 30), (-1, 1, 30)])
        client.scene().add("spot", spot, [(0, 1, 2), (0, 2, 3)], "white", unlit=True)

        def offset(roll):
            head.sendto(struct.pack("<6d", 1e-3 * np.random.rand(), 0, 0, 0, 0, roll), address)
            rows, columns = np.nonzero(service.frames()["main"][..., 0] > 180)
            return abs(round(columns.mean() - 15.5)), abs(round(rows.mean() - 7.5))

        assert offset(0) == (3, 0)
        until(lambda: offset(90) == (0, 3), 10)
