"""Show options as people write them: on the command line, in a playlist, or in a call."""

import re
from typing import Any

from ..client.wire import SPIN_RATE
from ..common.errors import DispdError
from ..common.tables import Table, read_table
from ..common.text import suggestion
from ..render.content.options import ShowOptions


def read_options(table: Table) -> ShowOptions:
    """Words may be in any letter case. Raises DispdError, which names the key."""
    given: dict[str, Any] = dict(table)
    if isinstance(given.get("spin"), bool):
        given["spin"] = SPIN_RATE * given["spin"]
    if isinstance(given.get("background"), str):
        given["background"] = hex_colour(given["background"])
    for key in ("animation", "layout"):  # a number may name either
        if type(given.get(key)) in (int, float) and abs(given[key]) < 1e9:
            given[key] = f"{given[key]:.9g}"
    return read_table(given, ShowOptions)


def hex_colour(text: str) -> str:
    """Gives #rrggbb, from that or #rgb, with or without the sign, or from a CSS name."""
    word = text.strip().lower()
    if digits := re.fullmatch(r"#?([0-9a-f]{6}|[0-9a-f]{3})", word):
        return "#" + (digits[1] if len(digits[1]) == 6 else "".join(2 * digit for digit in digits[1]))
    from PIL import ImageColor

    name = word.replace(" ", "")
    if name in ImageColor.colormap:
        return "#{:02x}{:02x}{:02x}".format(*ImageColor.getrgb(name))
    guess = suggestion(name, ImageColor.colormap)
    remedy = guess if guess.endswith("?") else "Give #rrggbb, #rgb, or a CSS name such as navy."
    raise DispdError(f'background cannot be "{text}"', remedy)
