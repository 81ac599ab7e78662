"""Tables of numbers, as instruments, spreadsheets and people save them."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass
from itertools import zip_longest

from ..common.errors import DispdError
from ..common.text import decode_text, printable

_NUMBER = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:e[-+]?\d+)?) ?(?:%|cd ?/ ?m\^?2|nits?)?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|cd ?/ ?m\^?2|nits?|fl|units?|%|-?", re.IGNORECASE)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{}]\d{{3}})+(?:[{}]\d*)?"


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """`header` is empty if there is none. Columns that are blank throughout are left out."""

    header: list[str]
    rows: list[Row]
    decimal: str

    def number(self, row: Row, column: int) -> float:
        cell = row.cells[column]
        if (value := read_number(cell, self.decimal)) is None:
            found = f'"{printable(cell[:40])}" is not a number' if cell else "a value is missing"
            raise DispdError(f"line {row.line}: {found}", f"Give one like 12{self.decimal}5, or remove the line.")
        return value


def read_number(cell: str, decimal: str) -> float | None:
    if not (found := _NUMBER.fullmatch(_plain(cell))):
        return None
    digits, grouping = found[1], ("." if decimal == "," else ",") + "' "
    if re.fullmatch(_GROUPED.format(grouping, decimal), digits):
        digits = re.sub(f"[{grouping}]", "", digits)
    elif grouping[0] in digits:
        return None
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def read_sheet(data: bytes) -> Sheet:
    """Titles and settings above the table, comments, blank lines and notes below it are passed over."""
    lines = [(number, line) for number, line in enumerate(decode_text(data).split("\n"), 1) if _has_content(line)]
    splits = [_split(lines, delimiter) for delimiter in "\t;|, "]
    # Commas and spaces also lie within numbers and titles, so the other delimiters come first.
    sure = (each for each in splits[:3] if sum(_numbers_in(row) > 1 for row in each) > 2)
    rows = next(sure, None) or max(splits, key=_fitness)
    numeric = [index for index, row in enumerate(rows) if _numbers_in(row)]
    if not numeric:
        raise DispdError("it has no rows of numbers", "Save it as CSV: a level and a luminance on each line.")
    counts = [_numbers_in(rows[index]) for index in numeric]
    usual = max(set(counts), key=lambda count: (counts.count(count), count))
    # A line of numbers with a gap in it belongs to the table, and is reported. A labelled setting does not.
    table = [i for i in numeric if _numbers_in(rows[i]) >= usual or _is_number(rows[i].cells[0])]
    body = rows[table[0] : table[-1] + 1]
    above = [row for row in rows[: table[0]] if len(row.cells) >= usual and not _numbers_in(row)]
    header = above[-1].cells if above else []
    body = [row for row in body if row.cells != header]
    if len(above) > 1 and all(_UNIT.fullmatch(cell) for cell in header):
        header = [f"{name} {unit}" for name, unit in zip_longest(above[-2].cells, header, fillvalue="")]
    width = max(len(cells) for cells in (header, *(row.cells for row in body)))
    used = [column for column in range(width) if any("".join(row.cells[column : column + 1]) for row in body)]

    def kept(cells: list[str]) -> list[str]:
        return ["".join(cells[column : column + 1]) for column in used]

    body = [Row(row.line, kept(row.cells)) for row in body]
    return Sheet(kept(header) if header else [], body, _decimal_mark(body))


def _has_content(line: str) -> bool:
    return bool(line.strip(' \t,;|"\xa0')) and not line.lstrip(' "').startswith(("#", "//", "sep="))


def _split(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    def cells(line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]

    return [Row(number, [_plain(cell) for cell in cells(line.rstrip())]) for number, line in lines]


def _fitness(rows: list[Row]) -> tuple[int, bool]:
    """The first delimiter that gives the most lines with numbers is taken, if it splits them."""
    counts = [count for row in rows if (count := _numbers_in(row))]
    return len(counts), sum(counts) > 1.5 * len(counts)


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    return re.sub(r'^(?:\'|="?)|"$|[\u200b\ufeff]', "", text.strip()).strip()


def _is_number(cell: str) -> bool:
    return any(read_number(cell, decimal) is not None for decimal in ".,")


def _numbers_in(row: Row) -> int:
    return sum(map(_is_number, row.cells))


def _decimal_mark(rows: list[Row]) -> str:
    """The one that more cells can be read with. 1,234 alone could be either, and is taken as a thousand."""
    cells = [cell for row in rows for cell in row.cells]
    return max(".,", key=lambda decimal: sum(read_number(cell, decimal) is not None for cell in cells))
