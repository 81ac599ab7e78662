"""`dispctl profile`."""

import contextlib
import dataclasses
import json
import os
import re
import shlex
from pathlib import Path
from typing import Any

import click

from ...common.bundle import FolderBundle
from ...common.errors import DispdError
from ...common.ready import profile_path, ready_profiles
from ...common.text import printable, suggestion
from ..options import POINT, connect, json_option, socket_option
from .show import report


@click.group("profile")
@socket_option
def command() -> None:
    """Write, import, pack, check and apply profiles. A PROFILE is a file, or the name of a ready one."""


@command.command("check")
@click.argument("profile")
@json_option
@socket_option
def check(profile: str, as_json: bool) -> None:
    """Check PROFILE and say what it describes. Needs no service."""
    from ...daemon.profile import load_profile  # brings in NumPy, which the other subcommands do without

    with _file_of(profile) as path:
        loaded = load_profile(FolderBundle(path, allow_outside=True))
    if as_json:
        summary = {"profile": loaded.name, "description": loaded.describe(), "warnings": loaded.warnings}
        click.echo(json.dumps(summary, indent=2))
        return
    for warning in loaded.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    click.echo(f"{printable(loaded.name)} is valid.")
    for line in loaded.describe():
        click.echo(f"  {printable(line)}")


@command.command("apply")
@click.argument("profile")
@json_option
@socket_option
def apply(profile: str, as_json: bool) -> None:
    """Run PROFILE now, and after every restart."""
    with connect() as client, _file_of(profile) as path:
        applied = client.apply_profile(path)
    report(applied, applied["profile"], "Applied", as_json)


@command.command("auto")
@json_option
@socket_option
def auto(as_json: bool) -> None:
    """Forget the applied profile, and return to the service's own --profile: of a folder, the one that suits."""
    with connect() as client:
        chosen = client.choose_profile()
    if as_json or chosen["on_screen"]:
        report(chosen, chosen["profile"], "Running", as_json)
    else:
        click.echo(f"Chose {printable(chosen['profile'])}, but no output is connected. `dispctl status` says why.")


def _size(ctx: click.Context, param: click.Parameter, value: str | None) -> tuple[int, int] | None:
    if value is None:
        return None
    found = re.fullmatch(r"([1-9]\d{0,4})[x×X]([1-9]\d{0,4})", value)
    if not found or max(map(int, found.groups())) > 16384:
        raise click.BadParameter("Give it in pixels, like 3840x2160, and at most 16384 a side.")
    return int(found[1]), int(found[2])


def _positive(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 1e-6 <= value <= 1e6:  # click's own range lets NaN through
        raise click.BadParameter("Give a number from 0.000001 to 1000000.")
    return value


def _grid(ctx: click.Context, param: click.Parameter, value: str | None) -> tuple[int, int] | None:
    if value is None:
        return None
    if not (found := re.fullmatch(r"([1-9]\d{0,3})[x×X]([1-9]\d{0,3})", value)):
        raise click.BadParameter("Give the columns and the rows, like 4x4.")
    return int(found[1]), int(found[2])


def _bezel(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value <= 1000:
        raise click.BadParameter("Give millimetres, from 0 to 1000.")
    return value


@command.command("init")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path), default="site.toml")
@click.option("--wall", "grid", callback=_grid, metavar="CxR", help="Write a wall instead, with a node for each tile.")
@click.option("--size", callback=_size, metavar="WxH", help="Wall: a tile's pixels; 1920x1080 by default.")
@click.option("--diagonal", type=float, callback=_positive, help="Wall: a tile's picture, in inches; 55 by default.")
@click.option("--bezel-mm", type=float, callback=_bezel, help="Wall: on each side of a tile; 2 by default.")
@click.option("--hosts", help="Wall: a list with commas, or a pattern with {n}, {row} or {column}; node{n} by default.")
@click.option("--interface", help="Wall: its network, as eth1 or 10.0.0.0/24.")
@click.option("--force", is_flag=True, help="Replace files that are there.")
@json_option
@socket_option
def init(file: Path, force: bool, as_json: bool, **wall: Any) -> None:
    """Write a working profile for the attached displays and trackers to FILE (site.toml). Needs no service."""
    from ..attached import look_around
    from ..first_profile import WallPlan, draft_profile, draft_wall

    if not force:
        _require_absent(file)
    given = {name: value for name, value in wall.items() if value is not None}
    if given and "grid" not in given:
        raise click.UsageError(f"--{next(iter(given)).replace('_', '-')} is for a wall. Add --wall, as in --wall 4x4.")
    draft = draft_wall(WallPlan(**given)) if given else draft_profile(look_around())
    beside = {file.parent / name: data for name, data in draft.files.items()}
    new = {path: data for path, data in beside.items() if not (path.is_file() and path.read_bytes() == data)}
    for path in () if force else new:
        _require_absent(path)
    for path, data in {**new, file: draft.text.encode()}.items():
        with path.open("wb" if force else "xb") as opened:
            opened.write(data)
    if as_json:
        files = list(map(str, beside))
        summary = {"profile": str(file), "outputs": draft.outputs, "files": files, "warnings": draft.warnings}
        click.echo(json.dumps(summary, indent=2))
        return
    for warning in draft.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    click.echo(printable(f"Wrote {', '.join(map(str, [file, *beside]))}. Outputs: {', '.join(draft.outputs)}."))
    click.echo(printable(f"Run it with: dispctl profile apply {shlex.quote(str(file))}"))


@command.command("pack")
@click.argument("source", type=click.Path(readable=False))
@click.option("--out", type=Path, metavar="DIR", help="Where to write; NAME-packed by default.")
@click.option("--size", callback=_size, metavar="WxH", help="Of each quilt; the profile's, or 2048x2048.")
@click.option("--pitch-mm", type=float, callback=_positive, help="A pixel's width. Takes as many quilts as it needs.")
@click.option(
    "--quilts", type=click.IntRange(1, 64), help="Fill this many, with the finest pixels that fit; 1 by default."
)
@click.option("--method", type=click.Choice(["rectangles", "unfolding"]), help="By default, whichever wastes less.")
@click.option("--scale", default=1.0, callback=_positive, help="Metres in a unit of the mesh: 0.001 for millimetres.")
@click.option("--reverse", is_flag=True, help="Turn every facet to face the other way.")
@click.option("--viewer", type=POINT, help="viewer.position; the profile's, or a guess from the shape.")
@click.option("--force", is_flag=True, help="Replace files that are there.")
@json_option
@socket_option
def pack(as_json: bool, **options: Any) -> None:
    """Lay the facets of SOURCE into quilts, and write a profile, its meshes and the map from pixels to facets.

    SOURCE is an OBJ, PLY, STL or glTF file, or a profile with one mesh screen. Needs no service.
    """
    from .. import pack as packer

    request = packer.Request(**options)
    if request.pitch_mm and request.quilts:
        raise click.UsageError("--pitch-mm decides the number of quilts. Give it or --quilts, not both.")
    done = packer.pack(request)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(done), indent=2))
        return
    for warning in done.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    quilts = "1 quilt" if len(done.outputs) == 1 else f"{len(done.outputs)} quilts"
    facets = "1 facet" if done.facets == 1 else f"{done.facets:,} facets"
    click.echo(f"Packed {facets} by {done.method} into {quilts} of {done.size[0]}×{done.size[1]}.")
    click.echo(f"Pixels are {done.pitch_mm:.4g} mm wide, and {done.used:.0%} of them are on a facet.")
    click.echo(printable(f"See it with: dispctl preview --profile {shlex.quote(done.profile)}"))


@command.command("import")
@click.argument("file", type=Path)
@click.option(
    "--out", type=Path, metavar="PATH", help="A folder, or a profile's name in .toml; NAME-imported by default."
)
@click.option("--viewer", type=POINT, help="viewer.position; the file's, or a guess from the screens.")
@click.option(
    "--size", callback=_size, metavar="WxH", help="Of each output, for a file that gives none or a wrong one."
)
@click.option("--scale", type=float, callback=_positive, help="MPCDI, .pvx: metres in a unit, as 0.3048 for feet.")
@click.option("--source", type=click.Choice(["fisheye", "360", "picture"]), help="Bourke: what the mesh samples.")
@click.option(
    "--warp",
    type=click.Choice(["lookup", "buffer", "forward", "offsets"]),
    help="MPCDI, SGCT: how to read a PFM of u and v. By default, as its values suggest.",
)
@click.option("--flip-v", is_flag=True, help="MPCDI: the warp's v runs the other way.")
@click.option("--surface", type=Path, metavar="MESH", help="MPCDI: what projectors with a pose shine on.")
@click.option("--maps-only", is_flag=True, help="MPCDI: pass over what `export` added for dispd.")
@click.option("--allow-outside", is_flag=True, help="Let FILE refer to files outside its folder.")
@click.option("--force", is_flag=True, help="Replace files that are there.")
@json_option
@socket_option
def import_file(file: Path, out: Path | None, allow_outside: bool, force: bool, as_json: bool, **options: Any) -> None:
    """Write a profile from MPCDI, a Bourke warp mesh, SGCT's JSON or XML, or ParaView's .pvx.

    It contacts no host, and lists what it could not carry over. Needs no service.
    """
    from ..exchange import convert, draft

    done = convert.import_file(file, out, draft.Options(**options), allow_outside, force)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(done), indent=2))
        return
    for warning in done.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    click.echo(printable(f"Wrote {done.profile} from {done.format}. Outputs: {', '.join(done.outputs)}."))
    _list("Assumed", done.assumed)
    _list("Not carried over", done.not_carried_over)
    click.echo(printable(f"See it with: dispctl preview --profile {shlex.quote(done.profile)}"))


@command.command("export")
@click.argument("profile")
@click.option("--out", type=Path, metavar="FILE", help="Where to write; NAME.mpcdi by default.")
@click.option(
    "--as", "kind", type=click.Choice(["2d", "3d", "a3", "sl"]), default="a3", help="MPCDI's profile; a3 by default."
)
@click.option("--maps-only", is_flag=True, help="Leave out the lenses and surfaces, which only dispd reads.")
@click.option("--force", is_flag=True, help="Replace a file that is there.")
@json_option
@socket_option
def export_file(profile: str, out: Path | None, kind: str, maps_only: bool, force: bool, as_json: bool) -> None:
    """Write the warps and blends of PROFILE's projectors and panels as MPCDI. Needs no service."""
    from ..exchange import convert

    with _file_of(profile) as path:
        done = convert.export_file(path, out or Path(f"{path.stem}.mpcdi"), kind, maps_only, force)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(done), indent=2))
        return
    click.echo(printable(f"Wrote {done.file}, in the {done.profile} profile. Regions: {', '.join(done.regions)}."))
    _list("Not carried over", done.not_carried_over)


def _list(heading: str, lines: list[str]) -> None:
    if lines:
        click.echo("\n".join([f"{heading}:", *(f"  {printable(line[:500])}" for line in lines)]))


@command.command("list")
@json_option
@socket_option
def list_ready(as_json: bool) -> None:
    """List the ready profiles."""
    summaries = {name: _summary(path) for name, path in ready_profiles().items()}
    if as_json:
        click.echo(json.dumps([{"name": name, "summary": summary} for name, summary in summaries.items()], indent=2))
        return
    width = max(map(len, summaries), default=0)
    for name, summary in summaries.items():
        click.echo(f"{name:<{width}}  {summary}")


@command.command("show")
@click.argument("name")
@socket_option
def show_ready(name: str) -> None:
    """Print the ready profile NAME, to copy and edit."""
    ready = ready_profiles()
    if name not in ready:
        raise DispdError(f'"{name}" is not a ready profile', suggestion(name, ready))
    click.echo(ready[name].read_bytes(), nl=False)


def _file_of(profile: str) -> contextlib.AbstractContextManager[Path]:
    path = profile_path(profile)
    if path not in ready_profiles().values():
        return contextlib.nullcontext(path)
    from ..attached import with_calibration  # brings in the drivers

    return with_calibration(path)


def _require_absent(path: Path) -> None:
    if os.path.lexists(path):
        raise DispdError(f"{path} exists already", "Name a file in another place, or pass --force to replace it.")


def _summary(path: Path) -> str:
    """The comment line that a ready profile opens with."""
    first_line = path.read_text(encoding="utf-8").partition("\n")[0]
    return first_line.lstrip("# ").rstrip(".:")
