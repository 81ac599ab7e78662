"""A profile in the making, with its files and with what could not be carried over."""

import ipaddress
import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import DispdError
from ...common.text import printable
from ...daemon.cluster.keys import HOST, LOCAL
from ...render.screens.facets import Size
from ...render.screens.projector_grids import Floats
from .grids import GAMMA, png_of
from .tree import Node

Keys = dict[str, Any]

MAX_SIDE = 16_384
MAX_SCREENS = 256
_MAX_DROPPED = 2000
_MAX_PIXELS = 40_000_000  # of one map; 8K fits
_MAX_TOTAL_PIXELS = 300_000_000


@dataclass(frozen=True)
class Options:
    """What a file leaves open. Each format names those that it takes."""

    size: Size | None = None
    source: str | None = None
    warp: str | None = None
    flip_v: bool = False
    scale: float | None = None
    surface: Path | None = None
    viewer: tuple[float, float, float] | None = None
    maps_only: bool = False


class Draft:
    """Its files are written into `folder` as they come, with names that start with `stem`."""

    def __init__(self, folder: Path, stem: str) -> None:
        self.folder, self.stem = folder, stem
        self.tables: dict[str, Keys] = {"viewer": {}}
        self.nodes: list[Keys] = []
        self.outputs: list[Keys] = []
        self.screens: list[Keys] = []
        self.files: list[str] = []
        self.assumed: list[str] = []
        self.dropped: list[str] = []
        self._comments: list[str] = []
        self._pixels = 0

    def assume(self, text: str) -> None:
        if text not in self.assumed:
            self.assumed.append(text)

    def drop(self, text: str) -> None:
        if len(self.dropped) >= _MAX_DROPPED:
            raise DispdError(f"more than {_MAX_DROPPED:,} of its parts cannot be carried over", "Is it the right file?")
        if text not in self.dropped:
            self.dropped.append(text)

    def drop_unread(self, root: Node) -> None:
        names: dict[str, dict[str, None]] = {}
        for parent, name in root.unread():
            names.setdefault(parent, {})[name] = None
        self.dropped += [f"in {parent}: {', '.join(left)}" for parent, left in names.items()]

    def machines(self, hosts: Mapping[str, Sequence[str]]) -> None:
        """The outputs of each host that a file names. Two or more that draw become the nodes of a wall."""
        drawing = {host: outputs for host, outputs in hosts.items() if outputs}
        if len(drawing) < 2:
            why = "all outputs are on this one"
        elif not all(HOST.fullmatch(host) for host in drawing):
            why = "not every output has a machine with a usable name, so all are on this one"
        elif not all("size" in each for each in self.outputs):
            why = "a wall needs the size of each output (--size), so all are on this one"
        else:
            self._wall(drawing)
            why, hosts = "the head is where the service runs", {host: () for host in hosts if host not in drawing}
        for host, outputs in hosts.items():
            if host:
                self._comments += ["", "[[node]]", f"name = {toml(outputs[0] if outputs else host)}"]
                self._comments += [f"host = {toml(host)}", f"It drove: {', '.join(outputs) or 'no output'}"]
                self.drop(f'the machine "{host}"; {why}, and the profile keeps its name as a comment')

    def _wall(self, hosts: Mapping[str, Sequence[str]]) -> None:
        for host, outputs in hosts.items():
            name = unique(host, [each["name"] for each in self.nodes])
            self.nodes.append(
                {"name": name, "host": LOCAL if re.fullmatch(r"(?i)localhost|127\.[\d.]+", host) else host}
            )
            for output in self.outputs:
                if output["name"] in outputs:
                    output["node"] = name
        if remote := [each["host"] for each in self.nodes if each["host"] != LOCAL]:
            self.tables["cluster"] = {"interface": (interface := _network_of(remote))}
            self.assume(f"the wall's network is {interface}; correct interface in [cluster]")
            self.assume(f"these machines are yours, as applying the profile logs in to them: {', '.join(remote)}")

    def output(self, name: str, size: Size | None, **keys: Any) -> str:
        """Gives the name that it got, which may also name a snapshot's file."""
        name = unique(name, [each["name"] for each in self.outputs])
        self.outputs.append({"name": name} | ({"size": size} if size else {}) | keys)
        return name

    def screen(self, kind: str, output: str, **keys: Any) -> None:
        if len(self.screens) >= MAX_SCREENS:
            raise DispdError(f"it has more than {MAX_SCREENS} screens", "Split it into several files.")
        self.screens.append({"kind": kind, "output": output} | keys)

    def admit(self, size: Size) -> None:
        """Call it before making anything of a projector's size."""
        self._pixels += size[0] * size[1]
        if size[0] * size[1] > _MAX_PIXELS or self._pixels > _MAX_TOTAL_PIXELS:
            limits = f"The limits are {_MAX_PIXELS:,} pixels for one, and {_MAX_TOTAL_PIXELS:,} for all."
            raise DispdError(f"a projector of {size[0]}×{size[1]} is too many pixels", limits)

    def grid(self, values: Floats) -> str:
        """Saves the next screen's map."""
        name = f"{self.stem}-{len(self.screens) + 1}-map.npy"
        np.save(self.folder / name, values.astype(np.float32))
        self.files.append(name)
        return name

    def mask(self, role: str, light: Floats) -> Keys:
        """Saves the next screen's alpha or beta, from linear light."""
        name = f"{self.stem}-{len(self.screens) + 1}-{role}.png"
        return {"file": self.file(name, png_of(light, GAMMA)), "gamma": GAMMA}

    def file(self, name: str, data: bytes) -> str:
        if name != file_name(name) or name in self.files:
            raise DispdError(f'"{name}" cannot name a file of the profile', "Use letters, digits, - and _ only.")
        (self.folder / name).write_bytes(data)
        self.files.append(name)
        return name

    def text(self, source: str) -> str:
        head = [f"Imported from {source}.", *(f"Assumed: {each}" for each in self.assumed)]
        head += [f"Not carried over: {each}" for each in self.dropped]
        lines = [*_commented(head), "version = 1"]
        tables = [(f"[{name}]", keys) for name, keys in self.tables.items() if keys]
        tables += [("[[node]]", keys) for keys in self.nodes]
        tables += [("[[output]]", keys) for keys in self.outputs] + [("[[screen]]", keys) for keys in self.screens]
        for heading, keys in tables:
            lines += ["", heading, *_pairs(keys)]
        return "\n".join([*lines, *_commented(self._comments)]) + "\n"


def _network_of(hosts: Sequence[str]) -> str:
    try:
        (network,) = {ipaddress.IPv4Network((host, 24), strict=False) for host in hosts}
    except ValueError:  # names, or addresses that lie far apart
        return "eth0"
    return str(network)


def size_of(width: float, height: float) -> Size:
    if not all(1 <= side <= MAX_SIDE and side == int(side) for side in (width, height)):
        raise DispdError(f"its size is {width:g}×{height:g}", f"Give whole pixels, from 1 to {MAX_SIDE} a side.")
    return int(width), int(height)


def unique(name: str, taken: Collection[str]) -> str:
    kept = "".join(char if char.isprintable() and char not in "/\\" else "_" for char in name)
    base = kept.lstrip(". ").encode()[:54].decode(errors="ignore").strip() or "output"
    folded = {each.casefold() for each in taken}
    names = (base if count == 1 else f"{base}-{count}" for count in range(1, len(taken) + 2))
    return next(each for each in names if each.casefold() not in folded)


def file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]+", "_", text)[-120:].lstrip(".-") or "site"


def toml(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return toml((value.round(9) + 0).tolist())
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, str):
        quoted = json.dumps(value.encode(errors="replace").decode(), ensure_ascii=False)
        return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in quoted)
    return json.dumps(value)


def _pairs(keys: Keys) -> Iterator[str]:
    for key, value in keys.items():
        yield f"{key if re.fullmatch('[a-z_]+', key) else toml(key)} = {toml(value)}"


def _commented(lines: Sequence[str]) -> Iterator[str]:
    return (f"# {printable(line[:500])}" if line else "" for line in lines)
