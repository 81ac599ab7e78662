"""TOML as people save it."""

import re
import tomllib

from .errors import DispdError
from .tables import Table
from .text import decode_text

_FAULTY_PLACE = re.compile(r"at line (\d+), column (\d+)")
_MOST_REPAIRS = 200


def parse_toml(data: bytes) -> Table:
    """Any common encoding and line ending, and True or FALSE for a boolean."""
    lines = decode_text(data).split("\n")
    for _ in range(_MOST_REPAIRS):
        try:
            return tomllib.loads("\n".join(lines))
        except (ValueError, RecursionError) as error:
            cause = f"it is not valid TOML: {error}"
        if not (place := _FAULTY_PLACE.search(cause)):
            raise DispdError(cause, "Is it the right file, and whole?")
        number, column = int(place[1]) - 1, int(place[2]) - 1
        before, rest = lines[number][:column], lines[number][column:]
        if not (word := re.match(r"(?i)(true|false)\b", rest)) or word[0].islower():
            raise DispdError(cause, _remedy(before, rest))
        lines[number] = before + word[0].lower() + rest[word.end() :]
    raise DispdError(cause, "Write true and false in lower case.")


def _remedy(before: str, rest: str) -> str:
    if re.search(r"=\s*[-+]?\d+,\d*$", before + rest[:1]) and re.match(r",?\d", rest):
        return "That looks like a decimal comma; write a point, as in 0.5."
    if re.search("[“”„‘’]", rest):
        return 'Use straight quotes ("), not curly ones.'
    if rest.startswith(("\xa0", "\u202f")):
        return "That is a no-break space; type a plain one."
    if "\\" in before + rest:
        return "Write a path with / between its folders, or in 'single quotes'."
    if re.match(r"[-+]?\.\d", rest):
        return "Put a digit before the point, as in 0.5."
    return "Correct that line; text goes in quotes."
