"""Patterns reach every output code for code, and leave no trace."""

import numpy as np
import pytest
from service_rig import Service, write_noise, write_profile

from dispd.calibration.screens import Screens
from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.daemon.profile import load_profile


def test_patterns_pass_by_screens_stereo_and_response(tmp_path):
    path = write_profile(tmp_path / "site.toml", (("a", 32, 16), ("b", 20, 24), ("c", 8, 8)))
    text = path.read_text().replace('name = "a"', 'name = "a"\nresponse = 1.8\nmixing = "spatial"')
    text = text.replace('name = "b"', 'name = "b"\nstereo = "anaglyph"')
    path.write_text(text.replace('output = "a"', 'output = "a"\nregion = [4, 4, 16, 8]'))
    write_noise(tmp_path / "noise.png")
    random = np.random.default_rng(3)
    with Service(profile=path) as service, service.client() as client:
        client.show(tmp_path / "noise.png")
        before = service.frames()
        screens = Screens(client, load_profile(FolderBundle(path)))
        for _ in range(2):
            colour, grey = random.integers(0, 256, (16, 32, 3), np.uint8), random.integers(0, 256, (24, 20), np.uint8)
            screens.show({"a": colour, "b": grey})
            sent = service.frames()
            assert np.array_equal(sent["a"], colour)
            assert np.array_equal(sent["b"], np.dstack([grey] * 3))
            assert not sent["c"].any()
        screens.close()
        for name, frame in service.frames().items():
            assert np.abs(frame.astype(int) - before[name]).max() <= (name == "a")  # mixing turns

        screens.show({"a": colour})
        client.show(tmp_path / "noise.png")
        with pytest.raises(DispdError, match="replaced"):
            screens.check()
