"""Sorts the lines of an OBJ by keyword, leaving their numbers to be read in bulk."""

import re
from array import array
from dataclasses import dataclass, field

from .mtl import material_key
from .rows import Rows, read_rows

_AFTER_VERTEX = re.compile(r"/\S*|#.*")


@dataclass
class Statements:
    """What follows one keyword, wherever it occurs."""

    texts: list[str] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("q"))

    def rows(self) -> Rows:
        return read_rows(self.texts, self.lines)


class ObjText:
    """Its text has its continued lines already joined."""

    def __init__(self, text: str) -> None:
        self.positions, self.uvs, self.normals, self.faces = Statements(), Statements(), Statements(), Statements()
        self.points, self.polylines = Statements(), Statements()
        self.line_materials: list[str] = []  # one for each of the polylines
        self.materials: list[tuple[int, str]] = []  # each `usemtl`: the number of faces before it, and its name
        self.other_keywords: set[str] = set()
        bulk = {"v": self.positions, "vt": self.uvs, "vn": self.normals, "f": self.faces}
        for number, line in enumerate(text.replace("\t", " ").split("\n"), 1):
            keyword, _, rest = line.partition(" ")
            if (statements := bulk.get(keyword)) is None:
                keyword, _, rest = line.strip().partition(" ")
                keyword = keyword.lower()
                if (statements := bulk.get(keyword)) is None:
                    self._note(keyword, rest, number)
                    continue
            statements.texts.append(rest.partition("#")[0] if "#" in rest else rest)
            statements.lines.append(number)

    def _note(self, keyword: str, rest: str, number: int) -> None:
        if keyword == "usemtl":
            self.materials.append((len(self.faces.texts), material_key(rest)))
        elif keyword in ("p", "l"):
            statements = self.points if keyword == "p" else self.polylines
            statements.texts.append(_AFTER_VERTEX.sub("", rest))
            statements.lines.append(number)
            if keyword == "l":
                self.line_materials.append(self.materials[-1][1] if self.materials else "")
        elif not keyword.startswith("#"):
            self.other_keywords.add(keyword)
