"""Deep pictures in the running service: windows, frames, mixing, and patients' privacy."""

import json
import os
import signal
import time

import av
import numpy as np
import png
import pytest
from content.scans import PATIENT, dicom
from service_rig import Service, write_profile

from dispd.client import DispdError

STACK = (np.arange(3 * 512).reshape(3, 16, 32) - 600).astype(np.int16)


def codes(frame, centre, width):
    return 255 * np.clip((STACK[frame] - (centre - 0.5)) / (width - 1) + 0.5, 0, 1)[..., None]


def shows(service, expected):
    return abs(service.frames()["main"] - expected).max() < 0.6


def profile_with(path, keys, refresh=120):
    text = write_profile(path, refresh=refresh).read_text()
    path.write_text(text.replace("[[screen]]", f"{keys}\n[[screen]]"))
    return path


def test_a_window_is_live_and_saved_and_no_name_is_told(tiny, tmp_path):
    scan = tmp_path / f"{PATIENT}_1950"
    scan.write_bytes(dicom(STACK, 12, WindowCenter=[-400, 100], WindowWidth=[256, 52]))
    (cut := tmp_path / f"{PATIENT}-cut").write_bytes(scan.read_bytes()[:-100])
    names = [scan.name, cut.name, f"{PATIENT}-gone.dcm"]
    (tmp_path / "round.toml").write_text("version = 1\n" + "".join(f'[[item]]\nfile = "{name}"\n' for name in names))
    with Service(tiny) as service:
        service.dispctl("show", tmp_path / "round.toml")
        told = [service.status()]
        assert told[0]["playlist"]["name"] == "image.dcm" and len(told[0]["problems"]) == 2
        assert "cut short" in service.dispctl("show", cut, check=False).stderr
        service.dispctl("show", scan)
        assert shows(service, codes(0, -400, 256))
        assert "centre 100, width 52, frame 2 of 3" in service.dispctl("window", "--preset", 2, "--step", 1).stdout
        assert shows(service, codes(1, 100, 52))
        service.dispctl("window", "--centre", "-20.5")
        service.stop()
        service.start()
        assert shows(service, codes(1, -20.5, 52))
        told.append(service.status())
        assert (told[1]["content"], told[1]["window"]["center"], told[1]["window"]["frame"]) == ("image.dcm", -20.5, 2)
        assert PATIENT not in json.dumps(told) + service.log() + (service.state / "state.json").read_text()


def test_changes_and_refusals(service, client, tmp_path):
    (tmp_path / "a.dcm").write_bytes(dicom(STACK, 12))
    client.show(tmp_path / "a.dcm", window=(0, 900), frame=2)
    assert shows(service, codes(1, 0, 900))
    for change, words in (
        ({"frame": 4}, "from 1 to 3"),
        ({"width": 0}, "above 0"),
        ({"preset": 1}, "has none"),
        ({"zoom": 99}, "at most 64"),
        ({"auto": True, "reset": True}, "only one"),
        ({"center": float("nan")}, "finite"),
    ):
        with pytest.raises(DispdError, match=words):
            client.window(**change)
    assert shows(service, codes(1, 0, 900))
    assert client.window(reset=True, step=7)["frame"] == 3 and shows(service, codes(2, 168, 1536))
    client.window(zoom=2, pan=(-8, -4))
    assert shows(service, codes(2, 168, 1536)[:8, :16].repeat(2, 0).repeat(2, 1))
    client.show("builtin:demo")
    assert client.status()["window"] is None
    assert "no picture" in service.dispctl("window", "--auto", check=False).stderr


def test_a_stream_of_sixteen_bits_has_a_window_too(service, client):
    frame = 1000 + np.arange(512, dtype=np.uint16).reshape(16, 32, 1) % 256
    with client.stream(32, 16, channels=1, depth=16) as stream:
        stream.send(frame)
        stream.wait()
        assert client.window(auto=True)["width"] == 255 and shows(service, frame - 1000.0)
        stream.send(frame[::-1])
        stream.wait()
        assert shows(service, frame[::-1] - 1000.0)


def test_ten_bit_video_reaches_a_ten_bit_output(service, client, tmp_path):
    luma = 2 * np.arange(512, dtype=np.uint16).reshape(16, 32) + 1
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("ffv1", rate=25)
        stream.width, stream.height, stream.pix_fmt = 32, 16, "gray10le"
        frame = av.VideoFrame(32, 16, "gray10le")
        frame.planes[0].update(np.pad(luma, ((0, 0), (0, frame.planes[0].line_size // 2 - 32))).tobytes())
        container.mux([*stream.encode(frame), *stream.encode()])
    client.apply_profile(profile_with(tmp_path / "deep.toml", "bits = 10", 30))
    client.show(tmp_path / "a.mkv")
    service.dispctl("snapshot", "--out", tmp_path)
    rows = np.array(list(png.Reader(bytes=(tmp_path / "main.png").read_bytes()).read()[2]))
    assert (rows[:, 1::3] >> 6 == luma).all()
    client.window(65535 / 4, 65535 / 2)
    assert (service.frames()["main"][..., 1] >> 6 == np.minimum(2 * luma, 1023)).all()


def test_status_counts_missed_refreshes_and_says_when_the_cycle_is_dropped(service, client, tmp_path):
    client.apply_profile(profile_with(tmp_path / "slow.toml", 'mixing = "temporal"', 50))
    assert "main: spatial mixing, since mixing in time needs 60 Hz" in service.dispctl("status").stdout
    client.apply_profile(profile_with(tmp_path / "fast.toml", 'mixing = "temporal"'))
    client.show("builtin:bands")
    pid, deadline = client.status()["renderer"]["pid"], time.monotonic() + 30
    while (output := client.status()["outputs"][0])["cycle"] > 1:
        assert time.monotonic() < deadline
        os.kill(pid, signal.SIGSTOP)  # as slow as a heavy scene would make it
        time.sleep(0.2)
        os.kill(pid, signal.SIGCONT)
        time.sleep(0.01)
    assert output["mixing"] == "spatial" and output["missed"] > 120 and "too few frames" in output["mixing_note"]
    assert "spatial mixing, since too few frames" in service.log()
    assert service.frames()["main"][4:12, 14:18].mean() == 127.75
