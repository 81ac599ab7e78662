"""The layout of a quilt, from its file's name or from the user."""

import re

from ...common.errors import DispdError
from .model import QuiltLayout

_LAYOUT = r"(\d{1,9})\s*[x×]\s*(\d{1,9})(?:a(\d*[.,]?\d+))?"


def quilt_layout(name: str, option: str | None) -> QuiltLayout | None:
    """The option wins over the name. None means a flat picture."""
    if option is not None:
        match = re.fullmatch(f"(?:_?qs)?{_LAYOUT}", option.strip(), re.IGNORECASE)
        if match is None:
            raise DispdError(
                f'--quilt "{option}" is not a layout',
                "Give columns and rows, as in 4x8, or also the aspect of a view, as in 4x8a1.6.",
            )
        return _checked(match)
    # Without its underscore the mark must not take a size for a layout, as in "faqs1920x1080.png".
    matches = [
        match
        for match in re.finditer(f"_?qs{_LAYOUT}", name, re.IGNORECASE)
        if match[0].startswith("_") or max(int(match[1]), int(match[2])) < 100
    ]
    if matches:
        return _checked(matches[-1])
    if claim := re.search(r"_qs(?![a-z])[^_ .]*", name, re.IGNORECASE):
        raise DispdError(
            f'its name marks it as a quilt with "{claim[0]}", but gives no layout',
            "Name it as in cat_qs8x6a0.75.png, or pass --quilt 8x6 or --layout flat.",
        )
    return None


def _checked(match: re.Match[str]) -> QuiltLayout:
    columns, rows = int(match[1]), int(match[2])
    if match[3] and "," in match[3]:
        raise DispdError(f'the quilt layout "{match[0]}" has a decimal comma', "Write the aspect with a point.")
    aspect = float(match[3]) if match[3] else None
    if not columns or not rows:
        raise DispdError(f'the quilt layout "{match[0]}" has no views', "Give at least one column and one row.")
    if aspect is not None and not 0.01 <= aspect <= 100:
        raise DispdError(
            f'the quilt layout "{match[0]}" has an impossible aspect', "Give one view's width divided by its height."
        )
    return QuiltLayout(columns, rows, aspect)
