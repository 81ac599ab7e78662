"""The checks of `dispctl doctor`."""

import asyncio
import contextlib
import grp
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ..client import Client, Status
from ..common.bundle import FolderBundle
from ..common.errors import DispdError
from ..common.outputs import OutputRequest
from ..common.ready import profile_path, ready_profiles
from ..daemon.chooser import profiles_in
from ..daemon.cluster.commands import Setup
from ..daemon.cluster.keys import Cluster, Node
from ..daemon.cluster.visit import visit
from ..daemon.profile import Profile, load_profile
from ..drivers.displays.modes import best_mode, is_same_rate, refusal
from ..drivers.displays.pairing import Pairing
from ..drivers.displays.randr import NoServer, RandR
from ..drivers.displays.signal_path import SignalProbe
from .attached import Site, look_around, with_calibration
from .gl_probe import probe_gl
from .signal_checks import hazards, relies_on_its_codes

_SOFTWARE = ("llvmpipe", "softpipe", "swrast")
_VISIT_SECONDS = 15.0
_OUTPUT_REMEDY = "Attach its display, or correct the profile: `dispctl detect` lists what is there."


@dataclass(frozen=True)
class Finding:
    """Whatever is not "ok" has a remedy."""

    check: str
    state: Literal["ok", "warning", "fault"]
    message: str
    remedy: str | None = None


def examine(connect: Callable[[], Client], profile: str | None) -> Iterator[Finding]:
    site, status, unreachable = look_around(), None, None
    try:
        with connect() as client:
            status = client.status()
    except DispdError as error:
        unreachable = error
    # The service may have an X server and rights that this user lacks, or run headless.
    service_draws = bool(status and status["renderer"]["state"] == "running")
    yield from _gl(site)
    yield from _permissions(site, service_draws)
    yield from _x(site, service_draws)
    yield from _displays(site)
    yield from _trackers(site, status)
    if unreachable:
        yield _fault("service", unreachable)
    if status:
        yield from _service(status)
    if profile and profile not in ready_profiles() and Path(profile).is_dir():
        yield from _folder(Path(profile))
    elif profile:
        yield from _named_profile(profile, site)
    elif status and status["profile"]:
        yield from _running_profile(connect, status, site)
    elif status:
        yield Finding("profile", "warning", "none is running", "Mend the fault above, or use `dispctl profile apply`.")
    else:
        yield Finding("profile", "warning", "the service cannot be asked for it", "Name one to check with --profile.")


def _fault(check: str, error: DispdError) -> Finding:
    return Finding(check, "fault", error.cause, error.remedy or "See the service's log.")


def _gl(site: Site) -> Iterator[Finding]:
    try:
        driver = probe_gl(on_x=site.no_x is None)
    except DispdError as error:
        yield _fault("gl", error)
        return
    yield _driver("gl", driver)


def _driver(check: str, driver: str, whose: str = "") -> Finding:
    if any(name in driver for name in _SOFTWARE):
        remedy = "For full speed, install a GPU and its driver."
        return Finding(check, "warning", f"{whose}{driver}: it draws on the CPU", remedy)
    return Finding(check, "ok", whose + driver)


def _nodes(cluster: Cluster | None) -> list[Finding]:
    """Each is asked as the service asks it, but with this user's key and X authority."""
    if not cluster:
        return []
    try:
        setup = Setup.from_environment()
        setup.check(cluster)
    except DispdError as error:
        return [_fault("nodes", error)]

    async def ask(node: Node, turns: asyncio.Semaphore) -> Finding:
        outputs = "x" if node.display or os.environ.get("DISPLAY") else "headless"
        try:
            async with turns:
                driver = await visit(setup, node, cluster.interface, outputs, _VISIT_SECONDS)
        except DispdError as error:
            return _fault("nodes", DispdError(f"{node.title} {error.cause}", error.remedy))
        return _driver("nodes", str(driver), f"{node.title} answers, and has this version and ")

    async def ask_all() -> list[Finding]:
        turns = asyncio.Semaphore(16)
        return await asyncio.gather(*(ask(node, turns) for node in cluster.nodes))

    return asyncio.run(ask_all())


def _permissions(site: Site, service_draws: bool) -> Iterator[Finding]:
    nodes = [*Path("/dev/dri").glob("renderD*"), *Path("/dev").glob("nvidia[0-9c]*")]
    closed = [node for node in nodes if node.is_char_device() and not os.access(node, os.R_OK | os.W_OK)]
    refused = [(f"this user may not use {node}", _join_group(node)) for node in closed]
    refused += [(f"this user may not use {each.device}", each.note) for each in site.trackers if not each.permitted]
    for message, remedy in refused:
        yield Finding("permissions", "warning" if service_draws else "fault", message, remedy)
    if not refused:
        count = len(nodes) + len(site.trackers)
        yield Finding("permissions", "ok", "every GPU and tracker can be opened" if count else "no device needs any")


def _join_group(node: Path) -> str:
    with contextlib.suppress(KeyError):
        if group := node.stat().st_gid:
            return f"Join its group, and log in again: sudo usermod -aG {grp.getgrgid(group).gr_name} $USER"
    return "Give it to the group render, with a udev rule, and join that group."


def _x(site: Site, service_draws: bool) -> Iterator[Finding]:
    if site.no_x and service_draws:
        yield Finding("x", "ok", "none can be reached from here, but the service has its own or needs none")
    elif site.no_x:
        remedy = f"{site.no_x.remedy} On a box with no desktop: sudo systemctl enable --now dispd-x"
        yield Finding("x", "fault", site.no_x.cause, remedy)
    else:
        try:
            with contextlib.closing(RandR()) as x:
                blanks = x.blanks()
        except NoServer as error:
            yield _fault("x", error)
            return
        yield Finding("x", "ok", f"the server {x.name} answers")
        if blanks:
            yield Finding("x", "warning", "it blanks the screens while dispd is not running", "Run: xset s off -dpms")
        if x.is_xwayland:
            remedy = "Set native modes and a scale of 100 % in the desktop, or use a bare X server."
            yield Finding("x", "warning", "it is Xwayland, where dispd can neither set modes nor see scaling", remedy)


def _displays(site: Site) -> Iterator[Finding]:
    if not site.displays:
        yield Finding("displays", "warning", "none is attached", "Check the cables, and switch the displays on.")
    for display in site.displays:
        name, native = display.connector, display.native
        if not display.on_x and not site.no_x:
            remedy = "If it is on a second GPU, run xrandr --setprovideroutputsource 1 0; else see the X server's log."
            yield Finding("displays", "warning", f"the X server does not drive {display.title}", remedy)
        elif not display.edid:
            remedy = "Match it by connector, or connect it without a switch or adapter."
            yield Finding("displays", "warning", f"{name} gives no usable EDID", remedy)
        elif display.transform == "scaled":
            remedy = f"Run: xrandr --output {name} --transform none"
            yield Finding("displays", "warning", f"{display.title} is scaled", remedy)
        elif native and all(mode.size != native.size for mode in display.modes):
            message = "{} is not offered its native {}×{}".format(display.title, *native.size)
            yield Finding("displays", "warning", message, "Use a faster cable or port, with no adapter.")
        else:
            yield Finding("displays", "ok", f"{display.title}, a {display.kind}")
        if display.kind == "looking-glass" and name not in site.paired:
            remedy = "To read its calibration, connect its USB cable, which must be one that carries data."
            yield Finding("displays", "warning", f"the drive of {display.title} is not found", remedy)
    yield from (_fault("displays", DispdError(*drive.fault)) for drive in site.drives if drive.fault)


def _trackers(site: Site, status: Status | None) -> Iterator[Finding]:
    running = status["trackers"] if status else []
    in_use = {os.path.realpath(tracker["device"]) for tracker in running if tracker["device"]}
    for found in site.trackers:
        if found.permitted and os.path.realpath(found.device) not in in_use:
            state: Literal["ok", "warning"] = "warning" if found.note else "ok"
            yield Finding("trackers", state, f"{found.name} on {found.device}", found.note or None)
    for tracker in running:
        if tracker["state"] == "searching":
            remedy = tracker["remedy"] or "Stand in its view."
            yield Finding("trackers", "warning", f"{tracker['name']}: {tracker['reason']}", remedy)
        elif tracker["state"] != "unavailable":  # that one is among the service's problems
            yield Finding("trackers", "ok", f"{tracker['name']} is {tracker['state']}")
    if not site.trackers and not running:
        yield Finding("trackers", "ok", "none is attached")


def _service(status: Status) -> Iterator[Finding]:
    for problem in status["problems"]:
        check = {"profile": "profile", "tracker": "trackers"}.get(problem["topic"], "service")
        yield _fault(check, DispdError(problem["cause"], problem["remedy"]))
    for output in status["outputs"]:
        if note := output.get("mixing_note"):
            remedy = 'Use a faster mode or lighter content, or set mixing = "noise".'
            yield Finding("mixing", "warning", f'output "{output["name"]}" has {note}', remedy)
    if status["renderer"]["state"] == "running":
        yield Finding("service", "ok", f"dispd {status['version']} is running")
    else:
        yield Finding("service", "warning", f"its renderer is {status['renderer']['state']}", "Try again shortly.")


def _running_profile(connect: Callable[[], Client], status: Status, site: Site) -> Iterator[Finding]:
    try:
        with connect() as client, client.profile() as bundle:
            profile = load_profile(bundle)
    except DispdError as error:
        yield _fault("profile", error)
    else:
        yield from _valid(profile)
        yield from _nodes(profile.cluster)
        rates = {output["name"]: output["refresh"] for output in status["outputs"] if output["connected"]}
        for request in profile.requests:
            yield from _rate(request, rates.get(request.name))
        yield from _mixing(profile, {output["name"]: output["connector"] for output in status["outputs"]}, site)
    for output in status["outputs"] if status["renderer"]["state"] == "running" else []:
        if not output["connected"]:
            yield Finding("profile", "fault", f'output "{output["name"]}": {output["reason"]}', _OUTPUT_REMEDY)


def _named_profile(name: str, site: Site) -> Iterator[Finding]:
    try:
        with with_calibration(profile_path(name)) as path:
            profile = load_profile(FolderBundle(path, allow_outside=True))
    except DispdError as error:
        yield _fault("profile", error)
        return
    yield from _valid(profile)
    yield from _nodes(profile.cluster)
    requests = [each for each in profile.requests if _is_here(profile, each.name)]
    pairing = Pairing(requests, site.displays)
    for request in requests if site.no_x is None else ():
        display = pairing.pairs.get(request.name)
        if reason := refusal(request, display, best_mode(request, display)) if display else pairing.why_none(request):
            yield Finding("profile", "fault", f'output "{request.name}": {reason}', _OUTPUT_REMEDY)
        elif display and (mode := best_mode(request, display)):
            yield from _rate(request, mode.refresh)
    yield from _mixing(profile, {name: display.connector for name, display in pairing.pairs.items()}, site)


def _is_here(profile: Profile, output: str) -> bool:
    """On the X server that this process sees."""
    nodes = profile.cluster.nodes if profile.cluster else ()
    return all(node.is_local and not node.display for node in nodes if output in node.outputs)


def _mixing(profile: Profile, connectors: Mapping[str, str | None], site: Site) -> Iterator[Finding]:
    exacting = {name: each for name, each in profile.intensities.items() if relies_on_its_codes(each)}
    paths = {}
    if exacting and not site.no_x:
        with contextlib.suppress(NoServer), contextlib.closing(SignalProbe()) as x:
            paths = x.paths()
    displays = {display.connector: display for display in site.displays}
    for name, intensity in exacting.items():
        if not (connector := connectors.get(name)):
            continue
        if connector not in paths or connector not in displays or not _is_here(profile, name):
            remedy = "Run this with the DISPLAY and XAUTHORITY of the service, while the display is lit."
            yield Finding("mixing", "warning", f'output "{name}": its X settings cannot be seen from here', remedy)
            continue
        found = list(hazards(intensity, displays[connector], paths[connector]))
        yield from (Finding("mixing", "warning", f'output "{name}": {cause}', remedy) for cause, remedy in found)
        if not found:
            yield Finding("mixing", "ok", f'output "{name}": nothing that X can see changes its codes')


def _rate(request: OutputRequest, refresh: float | None) -> Iterator[Finding]:
    if request.refresh and refresh and not is_same_rate(refresh, request.refresh):
        message = f'output "{request.name}" asks for {request.refresh:g} Hz and gets {refresh:.5g} Hz'
        yield Finding("profile", "warning", message, "Use a faster cable or port, or correct refresh.")


def _folder(folder: Path) -> Iterator[Finding]:
    try:
        files = profiles_in(folder)
    except DispdError as error:
        yield _fault("profile", error)
        return
    for file in files:
        try:
            yield from _valid(load_profile(FolderBundle(file, allow_outside=True)))
        except DispdError as error:
            yield _fault("profile", error)
    if not files:
        remedy = f"Write one: dispctl profile init {folder / 'site.toml'}"
        yield Finding("profile", "warning", f"{folder} holds none, so the default one runs", remedy)


def _valid(profile: Profile) -> Iterator[Finding]:
    yield Finding("profile", "ok", f"{profile.name} is valid")
    for warning in profile.warnings:
        yield Finding("profile", "warning", warning, f"If that is not meant, edit {profile.name}.")
