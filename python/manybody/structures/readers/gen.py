"""The gen format of DFTB+."""

import re
from collections.abc import Iterator
from functools import partial

from ase import Atoms

from ..fields import Row, is_count, labelled_element, rows_of, vectors
from ..notes import Frame, Notes, StructureError
from ..source import Line, Source

_HEADER = re.compile(r"(?i)\s*(\d{1,18})\s+([CSFH])\s*(#.*)?$")


def matches(head: str) -> bool:
    lines = (line for line in head.split("\n") if line.partition("#")[0].strip())
    return bool(_HEADER.match(next(lines, "")))


def frames(source: Source) -> Iterator[Frame]:
    lines: list[Line] = []
    for line in source.lines():
        if lines and _HEADER.match(line[1]):
            yield partial(_parse, lines)
            lines = []
        if line[1].partition("#")[0].strip():
            lines.append(line)
    if lines:
        yield partial(_parse, lines)


def _parse(lines: list[Line], _: Notes) -> Atoms:
    first, rows = lines[0][0], rows_of(lines[1:], "#")
    if not (header := _HEADER.match(lines[0][1])):
        raise StructureError(
            f"line {first} should hold the number of atoms and C, S or F"
        )
    count, kind = int(header[1]), header[2].upper()
    if kind == "H":
        raise StructureError("a helical geometry has no lattice to sum over")
    needed = 1 + count + (0 if kind == "C" else 4)
    if len(rows) != needed:
        cell = "" if kind == "C" else ", the origin and three vectors"
        raise StructureError(
            f"line {first} calls for {needed} lines (the elements, {count} atoms{cell}), "
            f"but {len(rows)} follow"
        )
    species = [labelled_element(rows[0][0], word) for word in rows[0][1]]
    places = vectors(rows[1 : count + 1], "a position", 2)
    symbols = [_symbol(row, species) for row in rows[1 : count + 1]]
    if kind == "C":
        return Atoms(symbols, places)
    lattice = vectors(rows[-4:], "the origin or a cell vector")[1:]
    return Atoms(
        symbols, places @ lattice if kind == "F" else places, cell=lattice, pbc=True
    )


def _symbol(row: Row, species: list[str]) -> str:
    line, (_, word, *_) = row
    if not is_count(word) or not 1 <= int(word) <= len(species):
        raise StructureError(
            f"line {line}: the type {word!r} is not from 1 to {len(species)}"
        )
    return species[int(word) - 1]
