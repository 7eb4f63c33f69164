"""MDL's molfiles, V2000 and V3000, and SD files of them (BIOVIA's "CTfile formats")."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from ase import Atoms
from ase.data import covalent_radii

from ..fields import Row, as_real, element, is_count, vectors
from ..notes import Frame, Notes, StructureError
from ..source import Line, Source

_VALENCES = {"C": 4, "N": 3, "O": 2, "S": 2}
_BOND_ORDERS = {1: 1.0, 2: 2.0, 3: 3.0, 4: 1.5}


@dataclass
class _Table:
    """The connection table."""

    rows: list[Row] = field(default_factory=list)  # x, y, z and the symbol
    bonds: list[tuple[int, int, int]] = field(
        default_factory=list
    )  # two atoms and the type
    irregular: set[int] = field(
        default_factory=set
    )  # with a charge, a radical or a valence


def frames(source: Source) -> Iterator[Frame]:
    first, lines = 1, list[str]()
    for number, line in source.lines():
        if line.startswith("$$$$"):
            if any(map(str.strip, lines)):
                yield partial(_parse, first, lines)
            first, lines = number + 1, []
        else:
            lines.append(line)
    if any(map(str.strip, lines)):
        yield partial(_parse, first, lines)


def _parse(first: int, record: list[str], notes: Notes) -> Atoms:
    # The counts are the fourth line, unless blank lines were lost or added above them.
    marked = (
        at for at, line in enumerate(record) if re.match(r"(?i)[\s\d]+V[23]000", line)
    )
    start = next(marked, 3)
    lines = list(enumerate(record, first))[start:]
    if not lines:
        raise StructureError(f"the record at line {first} ends before its counts")
    ends = [number for number, line in lines if line.startswith("M  END")]
    if len(ends) > 1:
        raise StructureError(
            f"line {ends[0]} is not followed by $$$$, but by another molecule"
        )
    table = _v3000(lines) if "V3000" in lines[0][1].upper() else _v2000(lines)
    positions, symbols = vectors(table.rows, "a position"), []
    for line, words in table.rows:
        if (symbol := element("".join(words[3:4]))) in (None, "X"):
            raise StructureError(
                f"line {line}: {''.join(words[3:4])!r} is not the symbol of an element"
            )
        symbols.append(symbol)
    atoms = Atoms(symbols, positions)
    if any(not 0 <= atom < len(atoms) for bond in table.bonds for atom in bond[:2]):
        raise StructureError(
            f"the record at line {first} has a bond to an atom that it lacks"
        )
    lacks_hydrogen = _lacks_hydrogen(atoms, table)
    if len(atoms) > 1 and not positions[:, 2].any():
        is_marked = start >= 2 and record[start - 2][20:22].upper() == "2D"
        if _is_drawing(atoms, table) or (is_marked and lacks_hydrogen):
            raise StructureError(
                "its coordinates are those of a 2D drawing, not of a molecule in space"
            )
        if is_marked:
            notes.add(
                "the file is marked 2D: make sure that the molecule is planar, and no drawing"
            )
    if lacks_hydrogen:
        notes.add(
            "the bonds imply hydrogen atoms that have no positions, and so do not count"
        )
    return atoms


def _integers(line: Line, count: int, what: str) -> list[int]:
    """The first fields of three columns each, or the first words if they are not aligned."""
    for words in (
        [line[1][at : at + 3].strip() for at in range(0, 3 * count, 3)],
        line[1].split()[:count],
    ):
        if len(words) == count and all(map(is_count, words)):
            return list(map(int, words))
    raise StructureError(f"line {line[0]} should hold {what}")


def _v2000(lines: list[Line]) -> _Table:
    atoms, bonds = _integers(lines[0], 2, "the numbers of atoms and bonds")
    if len(lines) <= atoms + bonds:
        raise StructureError(
            f"line {lines[0][0]} announces {atoms} atoms and {bonds} bonds, but the record ends before"
        )
    table = _Table()
    for atom, (number, line) in enumerate(lines[1 : atoms + 1]):
        words = [line[at : at + 10].strip() for at in (0, 10, 20)] + line[30:].split()
        if line[30:31] != " " or None in map(as_real, words[:3]):
            words = line.split()
        table.rows.append((number, words))
        if set(words[5:6] + words[9:10]) - {"0"}:
            table.irregular.add(atom)
    for bond in lines[atoms + 1 : atoms + bonds + 1]:
        a, b, kind = _integers(bond, 3, "a bond")
        table.bonds.append((a - 1, b - 1, kind))
    for number, line in lines[atoms + bonds + 1 :]:
        if line.startswith(("M  END", ">")):
            break
        if line.startswith(("M  CHG", "M  RAD")):
            table.irregular |= {
                int(word) - 1 for word in line.split()[3::2] if is_count(word)
            }
        elif re.match(r"(\s*-?\d+\.\d+){3} +[A-Z]", line):
            raise StructureError(
                f"line {number} holds an atom, but only {atoms} are counted"
            )
    return table


def _v3000(lines: list[Line]) -> _Table:
    table, index, block, count, pending = _Table(), dict[str, int](), "", "", ""
    for number, line in lines:
        if not line.startswith("M  V30 "):
            continue
        if (text := pending + line[7:].rstrip()).endswith("-"):
            pending = text[:-1]
            continue
        pending, words = "", [*text.split(), ""]
        if words[:2] == ["END", "CTAB"]:
            break
        if words[0] in ("BEGIN", "END"):
            block = words[1] if words[0] == "BEGIN" else ""
        elif words[0] == "COUNTS":
            count = words[1]
        elif block == "ATOM" and len(words) > 1:
            index[words[0]] = len(table.rows)
            if re.search(r"(CHG|RAD|VAL)=-?[1-9]", text):
                table.irregular.add(len(table.rows))
            table.rows.append((number, [*words[2:5], words[1]]))
        elif block == "BOND" and len(words) > 4 and is_count(words[1]):
            table.bonds.append(
                (index.get(words[2], -1), index.get(words[3], -1), int(words[1]))
            )
    if count != str(len(table.rows)):
        raise StructureError(
            f"COUNTS announces {count or 'no'} atoms, but there are {len(table.rows)}"
        )
    return table


def _lacks_hydrogen(atoms: Atoms, table: _Table) -> bool:
    """Whether valences are left open. Files from coordinates alone have wrong bond orders,
    so only those count that have no hydrogen, or none on carbon."""
    symbols, used = atoms.get_chemical_symbols(), np.zeros(len(atoms))
    for a, b, kind in table.bonds:
        used[[a, b]] += _BOND_ORDERS.get(kind, 4.0)
        if {symbols[a], symbols[b]} == {"C", "H"}:
            return False
    return any(
        0 < used[atom] <= _VALENCES.get(symbol, 0) - 1
        for atom, symbol in enumerate(symbols)
        if atom not in table.irregular and (symbol == "C" or "H" not in symbols)
    )


def _is_drawing(atoms: Atoms, table: _Table) -> bool:
    """Whether a flat molecule has bonds of impossible lengths, or a carbon with four."""
    if not table.bonds:
        return False
    pairs = np.array(table.bonds)[:, :2]
    lengths = np.linalg.norm(np.diff(atoms.positions[pairs], axis=1)[:, 0], axis=1)
    ratios = lengths / covalent_radii[atoms.numbers[pairs]].sum(axis=1)
    partners = np.bincount(pairs.ravel(), minlength=len(atoms))
    return bool(
        ratios.min() < 0.7
        or ratios.max() > 1.3
        or (partners[atoms.numbers == 6] > 3).any()
    )
