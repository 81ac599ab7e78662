"""What the service holds does not grow with use. CHANGES=1000 makes the longer run that the manual reports."""

import os
import re
from pathlib import Path

from service_rig import Service, until, write_film, write_noise, write_profile

CHANGES = int(os.environ.get("CHANGES", 100))  # of content; the profile changes a tenth as often
BALL = (
    '[[output]]\nname = "ball"\nsize = [96, 96]\nmixing = "temporal"\n'
    '[[screen]]\nkind = "mesh"\noutput = "ball"\nshape = "sphere"\nradius = 0.1\nrings = 3\nsegments = 4\n'
)


def processes(service):
    return [Path(f"/proc/{pid}") for pid in (service.process.pid, *service.children())]


def megabytes(service):
    """Pages that several processes share count once."""
    texts = [(folder / "smaps_rollup").read_text() for folder in processes(service)]
    shares = [int(re.search(r"^Pss_Anon: +(\d+)", text, re.MULTILINE)[1]) for text in texts]
    return sum(shares) * 1024 / 1e6


def descriptors(service):
    return sum(len(list((folder / "fd").iterdir())) for folder in processes(service))


def test_the_default_profile_takes_under_400_mb():
    with Service() as service:
        service.wait_for(lambda status: status["frames"] > 10)
        mapped = {}
        for folder in processes(service):
            areas = re.findall(
                r"^\S+ \S+ \S+ \S+ \d+ *(/.*)\n(?:\w+:.*\n)*?Rss: +(\d+)", (folder / "smaps").read_text(), re.MULTILINE
            )
            for name in dict(areas):
                mapped[name] = max(mapped.get(name, 0), sum(int(size) for each, size in areas if each == name))
        total = megabytes(service) + sum(mapped.values()) * 1024 / 1e6
        print(f"{total:.0f} MB, of which {megabytes(service):.0f} are not files")
        assert 50 < total < 400


def test_memory_and_descriptors_are_flat_over_changes_of_content_and_profile(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    write_film(tmp_path / "a.mov", 3, 10)
    write_noise(tmp_path / "a.png", (600, 400))  # a leak of it would be a megabyte each time
    contents = [tmp_path / name for name in ["a.obj", "a.png"] * 4 + ["a.mov", "a.png"]]
    profiles = [write_profile(tmp_path / f"{side}.toml", [("main", side, 128)], refresh=120) for side in (128, 256)]
    profiles[1].write_text(profiles[1].read_text() + BALL)

    def change(rounds):
        for number in range(rounds):
            client.apply_profile(profiles[number % 2])
            for content in contents:
                assert client.show(content)["on_screen"]
        until(lambda: not service.decoders())

    with Service(profiles[0]) as service, service.client() as client:
        change(4)
        renderer, memory, held = client.status()["renderer"]["pid"], megabytes(service), descriptors(service)
        change(CHANGES // 10)
        print(f"{memory:.1f} → {megabytes(service):.1f} MB, {held} → {descriptors(service)} descriptors")
        assert client.status()["renderer"]["pid"] == renderer
        assert megabytes(service) < memory + 12
        assert until(lambda: descriptors(service) <= held, 5, "descriptors to be released")
