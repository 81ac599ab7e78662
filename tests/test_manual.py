"""The manual says what the code does."""

import importlib
import pkgutil
import re
import shutil
import subprocess
from pathlib import Path

import msgspec
import pytest
from service_rig import BIN

from dispd.common.ready import ready_profiles

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = "\n".join(page.read_text() for page in PAGES if page.name != "commands.md")


def manual(*options):
    return subprocess.run([BIN / "dispctl", "manual", *options], capture_output=True, text=True, check=True).stdout


def test_the_command_reference_is_current():
    assert (ROOT / "docs/commands.md").read_text() == manual("--markdown"), (
        "dispctl manual --markdown > docs/commands.md"
    )


@pytest.mark.skipif(not shutil.which("groff"), reason="groff-base is not installed")
def test_the_man_page_sets_without_a_warning():
    done = subprocess.run(["groff", "-man", "-Tutf8", "-P-cbou", "-ww"], input=manual(), capture_output=True, text=True)
    assert done.stderr == "" and "dispctl profile apply" in done.stdout and "--state-dir" in done.stdout


def test_every_key_of_a_profile_is_in_the_manual():
    modules = ["dispd.daemon.profile", "dispd.render.intensity_keys", "dispd.common.outputs"]
    for package in ("dispd.render.screens", "dispd.drivers.trackers"):
        modules += [
            each.name for each in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}.")
        ]
    tables = {
        each
        for module in modules
        for each in vars(importlib.import_module(module)).values()
        if isinstance(each, type) and issubclass(each, msgspec.Struct) and each.__name__ not in ("Seat", "Calibration")
    }
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", TEXT, re.DOTALL))))
    keys = {(table.__name__, field.encode_name) for table in tables for field in msgspec.structs.fields(table)}
    assert len(keys) > 200 and sorted(key for key in keys if key[1] not in quoted) == []


def test_every_ready_profile_is_in_the_manual():
    assert [name for name in ready_profiles() if f"`{name}`" not in (ROOT / "docs/profiles.md").read_text()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings], anchor
