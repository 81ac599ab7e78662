"""Lines of numbers in a text file, read in bulk, with faults reported by line."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.errors import DispdError
from .base import malformed
from .mesh import Array, finite_rows

_CONTINUED = re.compile(r"\\[ \t]*\n")
_CHUNK_LINES = 20_000  # bounds the number of small strings alive at once


@dataclass(frozen=True, eq=False)
class Rows:
    values: Array  # of all rows, end to end
    counts: Array
    lines: Sequence[int]  # each row's line number in the file

    @property
    def starts(self) -> Array:
        starts: Array = np.cumsum(self.counts) - self.counts
        return starts

    def require(self, good: Array, cause: str) -> None:
        """Fails at the first row that is not good."""
        if not good.all():
            raise malformed(f"line {self.lines[int(np.argmin(good))]}: {cause}")

    def columns(self, count: int, what: str) -> Array:
        """The first numbers of every row, (rows, count), which must be there and finite."""
        self.require(self.counts >= count, f"{what} needs {count} numbers; the file may be cut short")
        table: Array = self.values[self.starts[:, None] + np.arange(count)]
        self.require(finite_rows(table), f"{what} is NaN or infinite")
        return table


def read_rows(texts: Sequence[str], lines: Sequence[int]) -> Rows:
    chunks = [
        _read_chunk(texts[start : start + _CHUNK_LINES], lines[start : start + _CHUNK_LINES])
        for start in range(0, len(texts), _CHUNK_LINES)
    ]
    if not chunks:
        return Rows(np.zeros(0), np.zeros(0, np.intp), lines)
    return Rows(np.concatenate([values for values, _ in chunks]), np.concatenate([n for _, n in chunks]), lines)


def number(word: str, line: int) -> float:
    try:
        return float(word)
    except ValueError:
        if "," in word:
            raise DispdError(
                f'line {line}: "{word[:40]}" has a comma', "Export it with decimal points, and spaces between numbers."
            ) from None
        raise malformed(f'line {line}: "{word[:40]}" is not a number') from None


def _read_chunk(texts: Sequence[str], lines: Sequence[int]) -> tuple[Array, Array]:
    if (table := _even_table(texts)) is not None:
        return table.ravel(), np.full(len(table), table.shape[1])
    rows = [text.split() for text in texts]
    try:
        values = list(map(float, itertools.chain.from_iterable(rows)))
    except ValueError:
        values = [number(word, line) for row, line in zip(rows, lines, strict=True) for word in row]
    return np.array(values, float), np.array([len(row) for row in rows])


def _even_table(texts: Sequence[str]) -> Array | None:
    """The quick way, for rows that are all well formed and of one length."""
    if not texts[0].strip():
        return None
    try:
        table = np.loadtxt(texts, comments=None, ndmin=2)
    except ValueError:
        return None
    return table if len(table) == len(texts) else None


def joined_lines(text: str) -> str:
    """Joins lines that end in a backslash to the next, and leaves empty ones so that line numbers hold."""
    if "\\" not in text or not _CONTINUED.search(text):
        return text
    lines = _CONTINUED.sub("\\\\\n", text).split("\n")
    for index in range(len(lines) - 2, -1, -1):
        if lines[index].endswith("\\") and not lines[index].lstrip().startswith("#"):
            lines[index : index + 2] = f"{lines[index][:-1]} {lines[index + 1]}", ""
    return "\n".join(lines)
