"""Finds room for a display on the X screen, without moving any other."""

from collections.abc import Sequence

from .display import Area, Size


def find_room(
    size: Size, wish: tuple[int, int] | None, taken: Sequence[Area], screen: Size, limit: Size
) -> Area | None:
    """At `wish` if that is free. Else within the present `screen` if possible: a resize may blink every display."""

    def within(area: Area, bounds: Size) -> bool:
        return all(start + length <= most for start, length, most in zip(area.position, size, bounds, strict=True))

    def is_free(area: Area) -> bool:
        return within(area, limit) and not any(area.overlaps(other) for other in taken)

    if wish and is_free(Area(wish, size)):
        return Area(wish, size)
    lefts = {0, *(area.position[0] + area.size[0] for area in taken)}
    tops = {0, *(area.position[1] + area.size[1] for area in taken)}
    corners = [Area((left, top), size) for top in sorted(tops) for left in sorted(lefts)]
    return min(filter(is_free, corners), key=lambda area: not within(area, screen), default=None)
