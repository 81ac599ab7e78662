"""Sorts the lines of an OBJ by keyword, leaving their numbers to be read in bulk."""

from array import array
from dataclasses import dataclass, field

from .mtl import material_key
from .rows import Rows, read_rows


@dataclass
class Statements:
    """What follows one keyword, wherever it occurs."""

    texts: list[str] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("q"))

    def rows(self) -> Rows:
        return read_rows(self.texts, self.lines)


class ObjText:
    def __init__(self, text: str) -> None:
        self.positions, self.uvs, self.normals, self.faces = Statements(), Statements(), Statements(), Statements()
        self.materials: list[tuple[int, str]] = []  # each `usemtl`: the number of faces before it, and its name
        self.other_keywords: set[str] = set()
        bulk = {"v": self.positions, "vt": self.uvs, "vn": self.normals, "f": self.faces}
        for number, line in enumerate(_joined(text).replace("\t", " ").split("\n"), 1):
            keyword, _, rest = line.partition(" ")
            if (statements := bulk.get(keyword)) is None:
                keyword, _, rest = line.strip().partition(" ")
                keyword = keyword.lower()
                if (statements := bulk.get(keyword)) is None:
                    self._note(keyword, rest)
                    continue
            statements.texts.append(rest.partition("#")[0] if "#" in rest else rest)
            statements.lines.append(number)

    def _note(self, keyword: str, rest: str) -> None:
        if keyword == "usemtl":
            self.materials.append((len(self.faces.texts), material_key(rest)))
        elif not keyword.startswith("#"):
            self.other_keywords.add(keyword)


def _joined(text: str) -> str:
    """Joins lines that end in a backslash to the next, and leaves empty ones so that line numbers hold."""
    if "\\\n" not in text:
        return text
    lines = text.split("\n")
    for index in range(len(lines) - 2, -1, -1):
        if lines[index].endswith("\\") and not lines[index].lstrip().startswith("#"):
            lines[index : index + 2] = f"{lines[index][:-1]} {lines[index + 1]}", ""
    return "\n".join(lines)
