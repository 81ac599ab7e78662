"""How the user wants content to be read and placed. The service saves these, so fields are only ever added."""

import msgspec

BUILTIN_PREFIX = "builtin:"
DEFAULT_CONTENT = "builtin:demo"


class ShowOptions(msgspec.Struct, frozen=True, omit_defaults=True):
    fit: bool = True
    quilt: str | None = None  # "4x8", or "4x8a1.6" with the aspect of a view
