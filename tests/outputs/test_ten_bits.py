"""Ten-bit codes on real X servers."""

import numpy as np
import pytest
import x_rig
from PIL import Image
from render_rig import panel, write_profile
from service_rig import Service, until
from Xlib import X
from Xlib.display import Display

SIZE = 640, 480


@pytest.mark.parametrize("depth", [24, 30])
def test_they_reach_a_screen_of_depth_30_and_are_refused_on_any_other(tmp_path, monkeypatch, depth):
    monkeypatch.setattr(x_rig, "CONFIGURATION", x_rig.CONFIGURATION.replace("DefaultDepth 24", f"DefaultDepth {depth}"))
    codes = np.arange(SIZE[0] * SIZE[1]).reshape(SIZE[::-1]) % 1024
    Image.fromarray(np.rint(codes * 65535 / 1023).astype(np.uint16)).save(tmp_path / "ramp.png")
    profile = write_profile(tmp_path, [panel()], [{"bits": 10}], size=SIZE)
    with x_rig.XServer(tmp_path / "x", [SIZE]) as x, Service(profile, False, {"DISPLAY": x.name}) as service:
        if depth == 24:
            status = service.wait_for(lambda status: status["problems"])
            assert "DefaultDepth 30" in status["problems"][0]["remedy"]
            return
        with service.client() as client:
            client.show(tmp_path / "ramp.png")
        server = Display(x.name)

        def photograph():
            words = server.screen().root.get_image(0, 0, *SIZE, X.ZPixmap, 0xFFFFFFFF).data
            return np.frombuffer(words, "<u4").reshape(codes.shape) & 2**30 - 1

        until(lambda: (photograph() == codes * (1 + 2**10 + 2**20)).all(), 10, "the ramp")
        server.close()
