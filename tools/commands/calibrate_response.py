"""`dispctl calibrate response`."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from ...calibration.contrast import SIGNALS, ContrastTest
from ...calibration.contrast_plot import contrast_plot, require_plotting
from ...calibration.patches import Patch, measure, ramps
from ...calibration.profile_edit import ProfileEdit, write_atomically
from ...calibration.response import choose_output, judge, propose, settings
from ...calibration.simulated_photometer import SimulatedPhotometer
from ...client import Unreachable
from ...common.bundle import FolderBundle
from ...common.errors import DispdError
from ...common.ready import profile_path
from ...common.tables import within
from ...common.text import printable
from ...daemon.profile import Profile, load_profile
from ...render.intensity import Intensity
from ...render.response import Measured
from ...render.response_table import MAX_BYTES, Reading, curve_of, read_readings, read_response, table_text
from ...render.spreadsheet import read_number
from ..options import NUMBER, connect, json_option, socket_option


@dataclass(frozen=True)
class _Request:
    profile: str | None
    output: str | None
    readings: Path | None
    photometer: str
    levels: int
    channels: bool
    greyscale: str | None
    ambient: float | None
    test: bool
    tolerance: float
    plot: Path | None
    yes: bool
    as_json: bool


def _from_to(low: float, high: float) -> Any:
    def check(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise click.BadParameter(f"Give a number from {low:g} to {high:g}.")
        return value

    return check


@click.command("response")
@click.option("--profile", metavar="FILE", help="The profile to correct. --test takes the running one without it.")
@click.option("--output", metavar="NAME", help="The output to measure, if there are several.")
@click.option("--readings", type=Path, metavar="FILE", help="A table of levels and cd/m², in place of measuring.")
@click.option(
    "--photometer",
    type=click.Choice(["typed", "simulated"], case_sensitive=False),
    default="typed",
    help="Where readings come from. [default: typed]",
)
@click.option("--levels", type=click.IntRange(5, 1024), default=18, show_default=True, help="Patches in a ramp.")
@click.option("--channels", is_flag=True, help="Measure red, green and blue, and not grey.")
@click.option(
    "--greyscale",
    type=click.Choice(["srgb", "dicom"], case_sensitive=False),
    help="The curve to follow. [default: the profile's]",
)
@click.option("--ambient", type=NUMBER, callback=_from_to(0, 1000), help="The cd/m² of the screen when it is off.")
@click.option("--test", is_flag=True, help="Only measure 18 greys as they are shown now. Exits 1 if they fail.")
@click.option("--tolerance", type=NUMBER, callback=_from_to(0, 100), default=10, help="In per cent. [default: 10]")
@click.option("--plot", type=Path, metavar="FILE", help="A PNG of the test. [default: <output>-response.png]")
@click.option("--yes", is_flag=True, help="Accept the result without asking.")
@json_option
@socket_option
def command(**options: Any) -> int:
    """Measure the light of an output's codes with a photometer, and put the table in its profile."""
    request = _Request(**options)
    if request.readings and (request.photometer != "typed" or request.channels or request.levels != len(SIGNALS)):
        raise click.UsageError("--readings takes the place of --photometer, --levels and --channels.")
    if request.test and (request.channels or request.greyscale or request.ambient is not None or request.yes):
        raise click.UsageError("--test changes nothing. Leave out --channels, --greyscale, --ambient and --yes.")
    if not (request.test or request.profile):
        raise click.UsageError("Name the profile to correct, as in --profile site.toml.")
    # What would fail at the end is found before anyone has measured.
    require_plotting()
    if request.plot and (request.plot.is_dir() or not request.plot.parent.is_dir()):
        raise DispdError(f"cannot write the plot to {request.plot}", "Give --plot a file in a folder that exists.")
    return _test(request) if request.test else _calibrate(request)


def _calibrate(request: _Request) -> int:
    edit = ProfileEdit(profile_path(request.profile or ""))
    output = choose_output(edit.profile, request.output)
    changes = settings(edit, output, request.greyscale, request.ambient)
    if request.readings:
        table = _read(request.readings)
        with within(request.readings.name):
            read_response(table)
    else:
        top = 2 ** edit.profile.intensities[output].bits - 1
        measured = _measure(request, edit.profile, output, ramps(request.levels, top, request.channels))
        note = "# Simulated: these are the readings of no real panel.\n" * (request.photometer == "simulated")
        table = (note + table_text(Measured(tuple(map(curve_of, measured))), top)).encode()
    proposal = propose(edit, output, table, changes)
    tests = {"before": proposal.before, "after, as predicted": proposal.after}
    report = _report(request, output, proposal.intensity, tests)
    report |= {"before_percent": round(proposal.before.worst, 3), "accepted": False, "applied": False}

    def apply(path: Path) -> None:
        try:
            client = connect()
        except Unreachable:
            if not request.readings:
                raise
            return
        with client:
            client.apply_profile(path)
        report["applied"] = True

    if request.yes or (not request.as_json and click.confirm(f"Write this to {printable(str(edit.path))}?", err=True)):
        backup = edit.accept(proposal.changes, proposal.files, apply)
        report |= {"accepted": True, "backup": str(backup), "table": str(edit.path.parent / next(iter(proposal.files)))}
    if request.as_json:
        click.echo(json.dumps(report, indent=2))
    elif report["accepted"]:
        click.echo(printable(f"Wrote {report['table']} and {edit.path}. The old profile is {report['backup']}."))
        click.echo("It is running." if report["applied"] else "No service is running, so it is not applied.")
        click.echo("Measure the result with: dispctl calibrate response --test")
    else:
        click.echo("Nothing was changed.")
    return 0


def _test(request: _Request) -> int:
    if request.profile:
        profile = load_profile(FolderBundle(profile_path(request.profile), allow_outside=True))
    else:
        profile = _running_profile()
    output = choose_output(profile, request.output)
    intensity = profile.intensities[output]
    if request.readings:
        table = _read(request.readings)
        with within(request.readings.name):
            test = judge(read_readings(table), intensity)
    else:
        test = judge(_measure(request, profile, output, ramps(request.levels, 255)), intensity)
    report = _report(request, output, intensity, {"measured": test})
    if request.as_json:
        click.echo(json.dumps(report, indent=2))
    return 0 if report["passed"] else 1


def _read(path: Path) -> bytes:
    bundle = FolderBundle(path)
    return bundle.read(bundle.name, MAX_BYTES)


def _running_profile() -> Profile:
    with connect() as client, client.profile() as bundle:
        return load_profile(bundle)


def _measure(request: _Request, profile: Profile, output: str, patches: list[list[Patch]]) -> list[list[Reading]]:
    running, intensity = _running_profile(), profile.intensities[output]
    now = running.intensities.get(output)
    if now is None or now.bits != intensity.bits or (request.test and now != intensity):
        raise DispdError(
            f'the service does not run output "{output}" as {profile.name} has it', "First run `dispctl profile apply`."
        )
    if running.compensates(output):
        raise DispdError("compensation would dim the patches", "Take it out of the profile while you measure.")
    with connect() as client:
        state = next(each for each in client.status()["outputs"] if each["name"] == output)
        if not state["connected"]:
            raise DispdError(f'output "{output}" is not connected: {state["reason"]}', "See `dispctl doctor`.")
        if is_typed := request.photometer == "typed":
            click.echo(printable(f'Hold the photometer to the middle of "{output}", away from other light.'), err=True)
            click.echo("Type each reading in cd/m². Ctrl-C aborts.", err=True)
        photometer = _typed if is_typed else SimulatedPhotometer(client, output, intensity.bits)
        return measure(client, patches, photometer, raw=not request.test, everywhere=not running.is_one_panel)


def _typed(patch: Patch, number: int, count: int) -> float:
    def luminance(text: str) -> float:
        if re.fullmatch(r"\s*[1-9],\d{3}\s*", text):
            raise click.BadParameter("That could be a thousand or a fraction. Type it like 1234 or 1.234.")
        value = read_number(text, "." if "." in text else ",")
        if value is None or value < 0:
            raise click.BadParameter("Type the luminance, like 12.5.")
        return value

    return float(click.prompt(f"{number}/{count}  {patch}", value_proc=luminance, err=True))


def _report(request: _Request, output: str, intensity: Intensity, tests: Mapping[str, ContrastTest]) -> dict[str, Any]:
    """Writes the plot, and prints the last of the tests unless JSON is wanted."""
    curve, test = "the DICOM greyscale" if intensity.greyscale else "sRGB", list(tests.values())[-1]
    plot = request.plot or Path(f"{output}-response.png")
    title = f"Contrast test of {output}" + (" (simulated)" if request.photometer == "simulated" else "")
    write_atomically(plot, contrast_plot(title, curve, tests, request.tolerance))
    if not request.as_json:
        click.echo(f"{'grey':>6} {'cd/m²':>9} {'wanted':>9} {'step':>8}")
        steps = ["", *(f"{deviation:+.1f} %" for deviation in test.deviations)]
        for signal, found, wanted, step in zip(test.signals, test.luminances, test.wanted, steps, strict=True):
            click.echo(f"{255 * signal:6.4g} {found:9.3f} {wanted:9.3f} {step:>8}".rstrip())
        for label, each in tests.items():
            verdict = "passes" if each.worst <= request.tolerance else "fails"
            click.echo(
                f"{label.capitalize()}: up to {each.worst:.1f} % from {curve}; {verdict} at {request.tolerance:g} %."
            )
        if intensity.mixing == "off" and test.worst > min(2, request.tolerance):
            click.echo('Without mixing every grey is rounded to a code. Try mixing = "noise" in the profile.')
        click.echo(printable(f"See {plot}."))
    return {
        "output": output,
        "greyscale": "dicom" if intensity.greyscale else "srgb",
        "measured": request.test,
        "signals": test.signals.round(5).tolist(),
        "luminances": test.luminances.round(4).tolist(),
        "deviations_percent": test.deviations.round(3).tolist(),
        "worst_percent": round(test.worst, 3),
        "passed": test.worst <= request.tolerance,
        "plot": str(plot),
    }
