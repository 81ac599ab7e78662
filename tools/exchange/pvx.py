"""ParaView's .pvx: a Machine for each screen, with three corners."""

import re

import numpy as np

from ...common.errors import DispdError
from ...common.tables import within
from ...render.geometry import Array
from ...render.screens.facets import Size
from .draft import Draft, Keys, Options, size_of
from .poses import corner_keys, seat_for, spelt
from .tree import Node, number

OPTIONS = ("size", "scale")
_CORNERS = ("LowerLeft", "LowerRight", "UpperRight")
_STEREO = {
    "": "off",
    "none": "off",
    "crystaleyes": "quad-buffer",
    "redblue": "anaglyph",
    "anaglyph": "anaglyph",
    "interlaced": "rows",
    "dresden": "columns",
    "checkerboard": "checkerboard",
    "left": "left",
    "right": "right",
    "splitviewporthorizontal": "side-by-side",
}


def convert(root: Node, options: Options, draft: Draft) -> None:
    servers = [each for each in root.all("Process") if each.word("Type").lower() not in ("client", "data-server")]
    holders, scale = [root, *servers], options.scale or 1.0
    machines = [machine for holder in holders for machine in holder.all("Machine")]
    if not machines:
        raise DispdError("it has no Machine", "Add one for each screen, with LowerLeft, LowerRight and UpperRight.")
    screens: list[Array] = []
    hosts: dict[str, list[str]] = {}
    for count, machine in enumerate(machines, 1):
        host = machine.word("Name")
        with within(f'Machine {count} ("{host}")'):
            size = _size(machine, draft) or options.size
            output = draft.output(host or f"machine-{count}", size, **_stereo(machine, draft))
            corners = _corners(machine)
            if machine.number("ViewerId", default=0):
                draft.drop(f'the second viewer of "{output}"; there is one viewer for all screens')
        if corners is None:
            draft.assume(f'"{output}" has no corners, so it is a screen 1 m high and 1 m ahead')
            half = (size[0] / size[1] if size else 16 / 9) / 2
            screens.append(np.array([[-half, -0.5, -1], [half, -0.5, -1], [-half, 0.5, -1]]))
        else:
            screens.append(corners * scale)
        draft.screen("panel", output, **corner_keys(screens[-1]))
        hosts.setdefault(host, []).append(output)
    draft.machines(hosts)
    seat = np.array(options.viewer or seat_for([np.array(screens)]), float)
    if not options.viewer:
        draft.assume(f"the viewer is at {spelt(seat)}, as the file names none; --viewer says otherwise")
    if not options.scale:
        draft.assume("lengths are in metres; --scale says otherwise")
    separations = [each.number("Value") * scale for holder in holders for each in holder.all("EyeSeparation")]
    draft.tables["viewer"] |= {"position": seat, "eye_distance": separations[-1] if separations else 0.065}
    draft.drop_unread(root)


def _corners(machine: Node) -> Array | None:
    texts = [machine.word(name) for name in _CORNERS]
    if not any(texts):
        return None
    points = []
    for name, text in zip(_CORNERS, texts, strict=True):
        words = [word.strip(",") for word in text.split()] if len(text.split()) > 1 else text.split(",")
        if len(words) != 3:
            raise DispdError(f'{name} is "{text}"' if text else f"it has no {name}", "Give three numbers: x y z.")
        points.append(np.array([number(word, name) for word in words]))
    lower_left, lower_right, upper_right = points
    return np.array([lower_left, lower_right, lower_left + upper_right - lower_right])


def _size(machine: Node, draft: Draft) -> Size | None:
    if not (geometry := machine.word("Geometry")):
        return None
    if not (found := re.fullmatch(r"(\d{1,9})\s*[xX×]\s*(\d{1,9})((?:\s*[-+]+\d+){2})?", geometry)):
        raise DispdError(f'Geometry is "{geometry}"', "Write it as in 1920x1080+0+0.")
    if found[3]:
        draft.drop("the windows' positions; each output fills a display")
    return size_of(int(found[1]), int(found[2]))


def _stereo(machine: Node, draft: Draft) -> Keys:
    word = machine.word("StereoType")
    if (mode := _STEREO.get(re.sub("[^a-z]", "", word.lower()))) is None:
        draft.drop(f'the stereo type "{word}"')
    return {} if mode in (None, "off") else {"stereo": mode}
