"""Where the log goes: to the journal, with priorities and fields, if standard error leads there."""

import logging
import os
import sys
import syslog
from collections.abc import Callable

_PRIORITIES = (
    (logging.ERROR, syslog.LOG_ERR),
    (logging.WARNING, syslog.LOG_WARNING),
    (logging.INFO, syslog.LOG_INFO),
)

log = logging.getLogger(__name__)


def fields(**values: str) -> dict[str, dict[str, str]]:
    """The `extra` of a log call whose entry is to have these fields: `cause` becomes DISPD_CAUSE."""
    return {"journal": {f"DISPD_{name.upper()}": value for name, value in values.items() if value}}


def start_logging(in_child: bool = False) -> None:
    if not _stderr_is_the_journal():
        logging.basicConfig(level=logging.INFO, format="dispd: %(message)s")
        return
    try:
        from systemd.journal import send
    except ImportError:
        handler = logging.StreamHandler()
        handler.setFormatter(_WithPriority())
        logging.basicConfig(level=logging.INFO, handlers=[handler])
        if not in_child:
            log.warning(
                "the journal gets no fields without systemd-python. Install the extra: pip install 'dispd[systemd]'"
            )
    else:
        logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[_Journal(send)])


def _stderr_is_the_journal() -> bool:
    """A shell that a unit started has the variable too, so it is the stream that counts."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (AttributeError, OSError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def _priority(record: logging.LogRecord) -> int:
    return next((priority for level, priority in _PRIORITIES if record.levelno >= level), syslog.LOG_DEBUG)


class _Journal(logging.Handler):
    def __init__(self, send: Callable[..., None]) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._send(
                self.format(record),
                PRIORITY=_priority(record),
                SYSLOG_IDENTIFIER="dispd",
                CODE_FILE=record.pathname,
                CODE_LINE=record.lineno,
                CODE_FUNC=record.funcName,
                **getattr(record, "journal", {}),
            )
        except (OSError, ValueError):
            self.handleError(record)


class _WithPriority(logging.Formatter):
    """The journal reads a priority from <N> at the start of a line."""

    def format(self, record: logging.LogRecord) -> str:
        return "\n".join(f"<{_priority(record)}>{line}" for line in super().format(record).splitlines())
