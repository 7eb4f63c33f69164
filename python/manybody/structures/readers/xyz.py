"""XYZ and extended XYZ (https://github.com/libAtoms/extxyz)."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from ase import Atoms
from ase.data import atomic_numbers, chemical_symbols
from numpy.typing import NDArray

from ..fields import Row, labelled_element, vectors
from ..notes import Frame, Notes, StructureError, bad_frame
from ..source import Lines, Source
from . import xyz_comment

_COUNT = re.compile(r"(?i)\s*(\d{1,12})(?:\s+(au|bohr|ang|angstrom))?\s*$")
_CELL_VECTOR = re.compile(r"(?i)\s*(VEC[123]|TV)\s")
_COLUMN_NAMES = {
    **dict.fromkeys(["species", "symbols", "element"], "species"),
    **dict.fromkeys(["pos", "positions"], "pos"),
    **dict.fromkeys(["z", "numbers"], "Z"),
    "charge": "charges",  # as ASE has it
}
_AT_ONCE = 100_000  # lines; a count above it is not trusted before its atoms are seen


def matches(head: str) -> bool:
    lines = head.lstrip().split("\n", 3)
    return len(lines) > 2 and bool(_COUNT.match(lines[0])) and len(lines[2].split()) > 3


def frames(source: Source) -> Iterator[Frame]:
    lines = source.cursor()
    while lines.skip_blank():
        first, (header,) = lines.number, lines.take(1)
        if not (found := _COUNT.match(header)):
            _until_count(lines, 0)
            yield bad_frame(
                f"line {first} is {header.strip()[:40]!r}, where a number of atoms should be"
            )
            continue
        count = int(found[1])
        ahead = lines.peek(min(count, _AT_ONCE) + 2)
        if len(ahead) == count + 2 and _COUNT.match(ahead[-1]):
            body = lines.take(count + 1)
        else:  # the last frame, or one with blank lines, cell vectors or a wrong count
            body = lines.take(1) + _until_count(lines, 2 * count + 100)
        yield partial(_parse, first, count, found[2], body)


def _until_count(lines: Lines, most: int) -> list[str]:
    """At most so many of the lines before the next frame, to which the cursor moves."""
    kept: list[str] = []
    while ahead := lines.peek(256):
        starts = (at for at, line in enumerate(ahead) if _COUNT.match(line))
        end = next(starts, len(ahead))
        kept += lines.take(end)[: most - len(kept)]
        if end < len(ahead):
            break
    return kept


def _parse(
    first: int, count: int, unit: str | None, body: list[str], notes: Notes
) -> Atoms:
    rows, cell_rows = _rows(first, count, body)
    comment = body[0] if body else ""
    structural: dict[str, str] = {}
    info: dict[str, Any] = {}
    cell, pbc = np.zeros((3, 3)), [False] * 3
    if ipi := xyz_comment.ipi_header(first + 1, comment):
        (cell, scale), pbc = ipi, [True] * 3
    else:
        structural, info = xyz_comment.split_comment(first + 1, comment, notes)
        scale = (
            xyz_comment.UNITS[unit.lower()]
            if unit
            else xyz_comment.stated_unit(first + 1, comment, notes)
        )
    if scale != 1:  # what the comment says of the unit no longer holds
        info = {
            key: value
            for key, value in info.items()
            if not re.fullmatch("(?i)comment|(length_)?units?", key)
        }
    if "lattice" in structural:
        cell = xyz_comment.lattice(first + 1, structural["lattice"]) * scale
        pbc = [bool(cell.any())] * 3
    elif cell_rows:
        cell[: len(cell_rows)] = vectors(cell_rows, "a cell vector", 1) * scale
        pbc = [axis < len(cell_rows) for axis in range(3)]
    if "pbc" in structural:
        pbc = xyz_comment.pbc(first + 1, structural["pbc"])

    layout = structural.get("properties", "species:S:1:pos:R:3")
    columns = _columns(first + 1, layout, rows)
    if (
        comment.lstrip().startswith("Atoms. Timestep")
        and rows
        and rows[0][1][0].isdecimal()
    ):
        raise StructureError(
            "LAMMPS has written types for elements; see `dump_modify element`"
        )
    positions = columns.pop("pos") * scale
    atoms = Atoms(_numbers(rows, columns), positions, cell=cell, pbc=pbc, info=info)
    atoms.arrays.update(columns)
    return atoms


def _rows(first: int, count: int, body: list[str]) -> tuple[list[Row], list[Row]]:
    """The rows of the atoms, and those of cell vectors that are written like atoms."""
    rows = [row for row in enumerate(map(str.split, body[1:]), first + 2) if row[1]]
    cell_rows: list[Row] = []
    while rows and len(cell_rows) < 3 and _CELL_VECTOR.match(rows[-1][1][0] + " "):
        cell_rows.insert(0, rows.pop())
    if len(rows) > count:
        line, words = rows[count]
        raise StructureError(
            f"line {line} is {' '.join(words)[:40]!r}, where the end of the file or a "
            "number of atoms should be"
        )
    if count not in (len(rows), len(rows) + len(cell_rows)):
        raise StructureError(
            f"line {first} announces {count} atoms, but the frame ends after {len(rows)}; "
            f"note that line {first + 1} is the comment"
        )
    return rows, cell_rows


def _columns(line: int, layout: str, rows: list[Row]) -> dict[str, NDArray[Any]]:
    """The arrays that Properties names."""
    if not re.fullmatch(r"(?i)([^:]+:[SRIL]:[1-9]\d{0,5}:)+", layout + ":"):
        raise StructureError(
            f"line {line}: Properties is {layout!r}, not name:type:columns:..."
        )
    columns, start, fields = {}, 0, iter(layout.split(":"))
    for given, kind, width in zip(fields, fields, fields, strict=True):
        name, end = _COLUMN_NAMES.get(given.lower(), given), start + int(width)
        if name in columns:
            name = given
        if name in columns or (name != "pos" and name in ("positions", "numbers")):
            raise StructureError(f"line {line}: Properties names {given} twice")
        if name in ("species", "Z", "pos") and int(width) != (
            3 if name == "pos" else 1
        ):
            raise StructureError(
                f"line {line}: Properties gives {given} {width} columns"
            )
        if name == "pos":
            columns[name] = vectors(rows, "an element and its position", start)
        else:
            columns[name] = _column(rows, given, kind.upper(), start, end)
        start = end
    if "pos" not in columns or not columns.keys() & {"species", "Z"}:
        raise StructureError(f"line {line}: Properties needs pos, and species or Z")
    return columns


def _column(
    rows: list[Row], name: str, kind: str, start: int, end: int
) -> NDArray[Any]:
    try:
        table = _converted([words[start:end] for _, words in rows], kind, end - start)
    except (ValueError, OverflowError):
        for line, words in rows:
            try:
                _converted([words[start:end]], kind, end - start)
            except (ValueError, OverflowError):
                raise StructureError(
                    f"line {line} lacks {name}:{kind}:{end - start} of Properties"
                ) from None
        raise
    return table[:, 0] if end - start == 1 else table


def _converted(words: list[list[str]], kind: str, width: int) -> NDArray[Any]:
    table: NDArray[Any]
    if kind in "RI" and "_" in "".join(map("".join, words)):
        raise ValueError  # Python would read 1_0 as 10
    if kind == "L":
        table = np.array(
            [["FT".index(word[0].upper()) for word in row] for row in words], bool
        )
    elif kind == "R":
        try:
            table = np.array(words, float)
        except ValueError:
            table = np.array(
                [[word.lower().replace("d", "e") for word in row] for row in words],
                float,
            )
    else:
        table = np.array(words, int if kind == "I" else str)
    return table.reshape(len(words), width)


def _numbers(rows: list[Row], columns: dict[str, NDArray[Any]]) -> list[int]:
    """The atomic numbers. Beside Z, the species are free to be other names."""
    species = columns.pop("species", None)
    words = [str(word) for word in columns.pop("Z", species).tolist()]  # type: ignore[union-attr]
    known: dict[str, int] = {}
    for (line, _), word in zip(rows, words, strict=True):
        if word not in known:
            known[word] = _atomic_number(line, word)
    numbers = [known[word] for word in words]
    if species is not None:
        for (line, _), name, number in zip(
            rows, species.tolist(), numbers, strict=True
        ):
            if atomic_numbers.get(name, number) != number:
                raise StructureError(
                    f"line {line}: the species is {name}, but Z is {number}"
                )
    return numbers


def _atomic_number(line: int, word: str) -> int:
    if re.fullmatch(r"\d+(\.0*)?", word) and float(word) < len(chemical_symbols):
        return int(float(word))
    return (
        0 if word.lower() == "bq" else int(atomic_numbers[labelled_element(line, word)])
    )
