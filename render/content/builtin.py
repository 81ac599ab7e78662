"""Content that is made in code."""

from collections.abc import Callable

from ...common.errors import DispdError
from ...common.text import suggestion
from .intensity_patterns import PATTERNS
from .model import Content
from .options import BUILTIN_PREFIX
from .orrery import orrery
from .view_patterns import view_pattern

BUILTINS: dict[str, Callable[[], Content]] = {
    "demo": orrery,
    "views": lambda: view_pattern("views"),
    "channels": lambda: view_pattern("channels"),
    **PATTERNS,
}


def load_builtin(name: str) -> Content:
    """`name` is such as "builtin:demo"."""
    key = name.lower().removeprefix(BUILTIN_PREFIX)
    if key not in BUILTINS:
        names = [BUILTIN_PREFIX + known for known in BUILTINS]
        raise DispdError(f'there is no built-in content "{name}"', suggestion(BUILTIN_PREFIX + key, names))
    return BUILTINS[key]()
