"""Modules of an extra, which are imported when they are first used."""

import importlib
from typing import Any

from .errors import DispdError


class OnUse:
    """Stands in for a module, so that `--help` and completion work without its package."""

    def __init__(self, module: str, package: str, extra: str) -> None:
        self._module, self._package, self._extra = module, package, extra

    def __getattr__(self, name: str) -> Any:
        try:
            module = importlib.import_module(self._module)
        except ImportError:
            raise DispdError(
                f"this needs {self._package}, which is not installed",
                f"Install it: pip install 'dispd[{self._extra}]'.",
            ) from None
        setattr(self, name, value := getattr(module, name))
        return value
