"""What a procedure says and asks. All of it goes to standard error, which leaves standard output to the result."""

import os
import re
import select
import sys
import termios
import tty
from collections.abc import Generator, Iterable, Iterator
from typing import TypeVar

import click

from ..common.text import printable

_Item = TypeVar("_Item")
_KEY = re.compile(r"\x1b[\[O][0-9;]*[@-~]|\r\n|.", re.DOTALL)
_UNFINISHED = re.compile(rb"\x1b([\[O][0-9;]*)?\Z")
_ESCAPES = {"A": "up", "B": "down", "C": "right", "D": "left", "5~": "page-up", "6~": "page-down", "Z": "shift-tab"}
_NAMES = {"\r": "enter", "\n": "enter", "\r\n": "enter", "\t": "tab", "\x1b": "escape", " ": "space", "\x04": "escape"}


class Aborted(Exception):
    """The user has given up. Nothing is changed."""


class Console:
    """Without `prompts` nothing waits for an answer. A `quiet` one prints nothing."""

    def __init__(self, prompts: bool = True, quiet: bool = False) -> None:
        self.prompts, self.quiet = prompts, quiet
        self._has_status = False

    @property
    def is_attended(self) -> bool:
        """Whether a question that a script would not expect may be asked."""
        return self.prompts and sys.stdin.isatty()

    def say(self, text: str) -> None:
        self._end_status()
        if not self.quiet:
            click.echo("\n".join(map(printable, text.split("\n"))), err=True)

    def status(self, text: str) -> None:
        """A line that the next one replaces, on a terminal."""
        if self.quiet or not sys.stderr.isatty():
            self.say(text)
            return
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        click.echo(f"\r{printable(text)[: width - 1]}\x1b[K", err=True, nl=False)
        self._has_status = True

    def progress(self, items: Iterable[_Item], label: str, count: int) -> Iterator[_Item]:
        self._end_status()
        if self.quiet:
            yield from items
            return
        with click.progressbar(items, count, printable(label), show_pos=True, file=sys.stderr) as bar:
            yield from bar

    def wait(self, instruction: str) -> None:
        """Says what to do, and waits for Enter."""
        if not self.prompts:
            self.say(instruction)
        elif self._answer(f"{instruction} Then press Enter; q aborts.") in ("q", "quit", "abort"):
            raise Aborted

    def confirm(self, question: str) -> bool:
        """No, unless somebody says yes."""
        while self.prompts:
            if (answer := self._answer(f"{question} [y/N]")) in ("y", "yes", "n", "no", "q", ""):
                return answer.startswith("y")
        return False

    def keys(self, timeout: float | None = None) -> Generator[str, None, None]:
        """Keys as they are pressed or piped in, until the input ends; and "" after each `timeout` without one.

        A key is its character, or up, down, left, right, page-up, page-down, tab, shift-tab, enter, space or escape.
        Close it, as with `contextlib.closing`, to give the terminal back.
        """
        fd = sys.stdin.fileno()
        before = termios.tcgetattr(fd) if os.isatty(fd) else None
        try:
            if before:
                tty.setcbreak(fd, termios.TCSANOW)
            while True:
                if not select.select([fd], [], [], timeout)[0]:
                    yield ""
                    continue
                if not (data := os.read(fd, 1)):
                    return
                while _UNFINISHED.match(data) and select.select([fd], [], [], 0.05)[0] and (more := os.read(fd, 1)):
                    data += more
                for key in _KEY.findall(data.decode(errors="ignore")):
                    yield _ESCAPES.get(key[2:], "unknown") if len(key) > 2 else _NAMES.get(key, key)
        finally:
            if before:
                termios.tcsetattr(fd, termios.TCSADRAIN, before)
            self._end_status()

    def _answer(self, prompt: str) -> str:
        """Reads byte by byte, since a buffer would swallow what is piped in for `keys`."""
        self._end_status()
        click.echo(f"{printable(prompt)} ", err=True, nl=False)
        line = b""
        while (byte := os.read(sys.stdin.fileno(), 1)) not in (b"\n", b""):
            line += byte
        if not (byte and sys.stdin.isatty()):
            click.echo(err=True)
        if not (byte or line):
            self.say("The input has ended. To run without prompts, give --yes or --no-prompt.")
            raise Aborted
        return line.decode(errors="replace").strip().lower()

    def _end_status(self) -> None:
        if self._has_status:
            click.echo(err=True)
        self._has_status = False
