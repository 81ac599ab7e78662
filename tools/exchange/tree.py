"""XML and JSON as one kind of tree, which remembers what was read so that the rest can be listed."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ...common.errors import DispdError
from ...common.text import decode_text
from ...render.geometry import Array

MAX_BYTES = 4 << 20
_LARGEST = 1e6
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_JSON_EXTRAS = re.compile(r'("(?:[^"\\\n]|\\.)*"?)|//[^\n]*|/\*.*?(?:\*/|\Z)|,(?=\s*[]}])', re.DOTALL)


class Node:
    """An element, an attribute or a JSON value. Names are looked up in any letter case, and give the first match."""

    def __init__(self, name: str, text: str, children: list["Node"]) -> None:
        self.name, self.text, self.children = name, text.strip(), children
        self.key = name.casefold()
        self.is_read = False

    def all(self, *names: str) -> list["Node"]:
        keys = {name.casefold() for name in names}
        found = [child for child in self.children if child.key in keys]
        for child in found:
            child.is_read = True
        return found

    def find(self, *names: str) -> "Node | None":
        found = next((child for child in self.children if child.key in map(str.casefold, names)), None)
        if found:
            found.is_read = True
        return found

    def get(self, *names: str) -> "Node":
        """An empty one if there is none."""
        return self.find(*names) or Node(names[0], "", [])

    def word(self, *names: str) -> str:
        return self.get(*names).text

    def flag(self, name: str, default: bool = False) -> bool:
        word = self.word(name).lower()
        if word not in ("", "0", "1", "true", "false"):
            raise DispdError(f'{name} is "{word[:40]}"', "Make it true or false.")
        return word in ("1", "true") if word else default

    def number(self, *names: str, default: float | None = None) -> float:
        if text := self.word(*names):
            return number(text, names[0])
        if default is None:
            raise DispdError(f"{self.name} has no {names[0]}", "Add it, or export the file again.")
        return default

    def vector(self, axes: str = "xyz", default: float | None = 0.0) -> Array:
        return np.array([self.number(axis, default=default) for axis in axes])

    def skip(self, *names: str) -> None:
        """Counts these as read, with all that is in them."""
        left = self.all(*names)
        for child in left:
            child.is_read = True
            left += child.children

    def unread(self) -> Iterator[tuple[str, str]]:
        """The name of the parent, and of what is left in it."""
        for child in self.children:
            if child.is_read:
                yield from child.unread()
            elif child.text or child.children:
                yield self.name, child.name


def number(text: str, what: str) -> float:
    """A comma serves as the point, as tools write it in some locales, unless it may mark thousands."""
    text = text.replace("\u2212", "-")
    spelt = text if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text) else text.replace(",", ".", 1)
    if not _NUMBER.fullmatch(spelt):
        raise DispdError(f'{what} has "{text[:40]}", which is not a number', "Correct it; write numbers as in 12.5.")
    if abs(float(spelt)) > _LARGEST:
        raise DispdError(f"{what} is {text[:40]}, which is out of range", "Keep it within a million.")
    return float(spelt)


def parse_xml(data: bytes) -> Node:
    text = re.sub(r"^\s*<\?xml\b[^>]*>", lambda head: "\n" * head[0].count("\n"), _decoded(data))
    try:
        return _of_element(fromstring(text))
    except DefusedXmlException:
        raise DispdError("it declares XML entities, which are never expanded", "Remove its DOCTYPE.") from None
    except (ParseError, ValueError, RecursionError) as error:
        raise DispdError(f"it is not valid XML: {error}", "Correct that place, or export it again.") from None


def parse_json(data: bytes) -> Node:
    """Comments and trailing commas pass, as these files are edited by hand."""
    text = decode_text(data)
    for _ in range(2):  # a comment may hide that a comma is the last
        text = _JSON_EXTRAS.sub(lambda found: found[1] or re.sub(".", " ", found[0]), text)
    try:
        return _of_value("the file", json.loads(text))
    except (ValueError, RecursionError) as error:
        raise DispdError(f"it is not valid JSON: {error}", "Correct that place, or export it again.") from None


def _decoded(data: bytes) -> str:
    """Editors save in another encoding and leave the declaration, so it counts only where UTF-8 fails."""
    with suppress(UnicodeError):
        data.decode()
        return decode_text(data)
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]{1,30})""", data):
        with suppress(LookupError, ValueError):
            if not codecs.lookup(name := declared[1].decode()).name.startswith("utf"):
                return data.decode(name)
    return decode_text(data)


def _of_element(element: Element) -> Node:
    attributes = [Node(name, value, []) for name, value in element.attrib.items() if not name.startswith("{")]
    return Node(element.tag.rpartition("}")[2], element.text or "", [*attributes, *map(_of_element, element)])


def _of_value(name: str, value: Any) -> Node:
    if not isinstance(value, dict):
        return Node(name, value if isinstance(value, str) else "" if value is None else json.dumps(value), [])
    lists = {key.strip(): each if isinstance(each, list) else [each] for key, each in value.items()}
    return Node(name, "", [_of_value(key, item) for key, items in lists.items() for item in items])
