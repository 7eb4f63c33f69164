"""SHELX's .res and .ins files (the SHELXL manual's list of instructions)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import numpy as np
from ase import Atoms

from ..composition import agrees, count_atoms, written
from ..fields import (
    Row,
    as_real,
    cell_from_parameters,
    is_count,
    is_placeholder,
    labelled_element,
    real,
    vector,
)
from ..notes import Frame, Notes, StructureError
from ..operations import Operation, generated, operation, with_identity
from ..sites import Sites, expand_in_setting, partly_occupied
from ..source import Source

#: The instructions that do not change the atoms. Any other line is an atom.
_OTHERS = re.compile(
    "ABIN|ACTA|ANIS|ANSC|ANSR|BASF|BEDE|BIND|BLOC|BOND|BUMP|CGLS|CHIV|CONF|CONN|DAMP|DANG|DEFS|"
    "DELU|DFIX|DISP|DSUL|EADP|EGEN|EQIV|ESEL|EXTI|EXYZ|FIND|FLAT|FMAP|FREE|GRID|HOPE|HTAB|INIT|"
    r"ISOR|L\.S\.|LAUE|LIST|LONE|MERG|MIND|MOLE|MORE|MPLA|NCSY|NEUT|NTRY|OMIT|PATT|PHAN|PHAS|PLAN|"
    "PLOP|PRIG|PSEE|RESI|RIGU|RTAB|SADI|SAME|SHEL|SIMU|SIZE|SPEC|STIR|SUMP|SWAT|TEMP|TEXP|TIME|"
    "TITL|TREF|TWIN|TWST|VECT|WGHT|WIGL|WPDB|XNPD|ZERR"
)
#: The centring vectors for LATT 1 to 7 (P, I, R, F, A, B, C), in sixths.
_CENTRINGS = ["", "333", "422 244", "033 303 330", "033", "303", "330"]


def _rows(source: Source, depth: int = 0) -> Iterator[Row]:
    """The instructions, with their continuation lines and included files.

    A line that starts with a space is a comment, and keeps an empty first word.
    """
    lines = source.lines()
    for number, line in lines:
        if line.startswith("+"):
            name = line.strip("+ \t")
            if depth > 8 or (included := source.beside(name)) is None:
                raise StructureError(
                    f"line {number} includes {name!r}, which cannot be read"
                )
            yield from (
                (number, words)
                for _, words in _rows(included, depth + 1)
                if words[0].upper() != "END"
            )
        elif line.strip() and not line.upper().startswith("REM"):
            text = line.partition("!")[0]
            while text.rstrip().endswith("=") and not line.upper().startswith("TITL"):
                text = (
                    text.rstrip()[:-1] + " " + next(lines, (0, ""))[1].partition("!")[0]
                )
            if text.strip():
                yield number, re.split(r"\s+", text.rstrip())


def frames(source: Source) -> Iterator[Frame]:
    """Peaks and weights follow the end of a structure, but so may another structure."""
    rows: list[Row] = []
    has_ended = False
    for row in _rows(source):
        keyword = row[1][0].upper()
        if keyword in ("HKLF", "END"):
            if rows:
                yield partial(_parse, rows)
            rows, has_ended = [], True
        elif not has_ended or keyword in ("TITL", "CELL"):
            rows.append(row)
            has_ended = False
    if rows:
        yield partial(_parse, rows)


@dataclass
class _Instructions:
    cell: list[float] = field(default_factory=list)
    lattice: int = 1  # primitive, with an inversion at the origin
    symmetry: list[Operation] = field(default_factory=list)
    elements: list[str] = field(default_factory=list)
    contents: list[float] = field(default_factory=list)
    free_variables: list[float] = field(default_factory=list)
    move: list[float] = field(default_factory=lambda: [0, 0, 0, 1])
    #: The occupancies that PART and AFIX set for the atoms after them.
    occupancies: dict[str, float] = field(default_factory=dict)

    def take(self, line: int, keyword: str, words: list[str]) -> bool:
        """Follows an instruction. False if it is none that shapes the structure."""

        def numbers() -> list[float]:
            return vector(line, words, keyword, len(words))

        if keyword == "CELL":
            if self.cell:
                raise StructureError(f"line {line} is a second CELL")
            self.cell = vector(line, words, "the wavelength and the cell", 7)[1:]
        elif keyword == "LATT":
            if abs(lattice := [*numbers(), 1][0]) not in range(1, 8):
                raise StructureError(
                    f"line {line}: LATT should be from 1 to 7, or minus that"
                )
            self.lattice = int(lattice)
        elif keyword == "SYMM":
            self.symmetry.append(operation("".join(words)))
        elif keyword == "SFAC":  # symbols, or one with its scattering factor
            self.elements += [
                labelled_element(line, word.lstrip("$"))
                for word in words
                if as_real(word) is None
            ]
        elif keyword == "UNIT":
            self.contents = numbers()
        elif keyword == "FVAR":
            self.free_variables += numbers()
        elif keyword == "MOVE":
            self.move = (numbers() + [0, 0, 0, 1][len(words) :])[:4]
        elif keyword in ("PART", "AFIX"):
            self.occupancies.pop(keyword, None)
            if (given := numbers()[1 if keyword == "PART" else 2 :]) and given[0] != 11:
                self.occupancies[keyword] = given[0]
        else:
            return False
        return True

    def decoded(self, line: int, coded: float) -> float:
        """10 m + p is p for |m| up to 1, p fv(m) above, and p (fv(-m) - 1) below."""
        m = round(coded / 10)
        p = coded - 10 * m
        if abs(m) <= 1:
            return p
        if abs(m) > len(self.free_variables):
            raise StructureError(
                f"line {line}: {coded} refers to a free variable that FVAR lacks"
            )
        return p * (self.free_variables[abs(m) - 1] - (m < 0))

    def operations(self) -> list[Operation]:
        listed = with_identity(self.symmetry)
        if self.lattice > 0:
            listed += [each.inverted() for each in listed]
        shifts = [
            [Fraction(int(digit), 6) for digit in word]
            for word in _CENTRINGS[abs(self.lattice) - 1].split()
        ]
        listed = with_identity(
            listed + [each.shifted(shift) for shift in shifts for each in listed]
        )
        if len(generated(listed)) > len(listed):
            raise StructureError(
                "LATT and SYMM form no space group: an operation is missing or wrong"
            )
        return listed


def _parse(rows: list[Row], notes: Notes) -> Atoms:
    given, is_fragment = _Instructions(), False
    labels, symbols, fractions, occupancies = [], [], [], []
    for line, (label, *words) in rows:
        keyword = label.upper()[:4]
        if is_fragment or keyword == "FRAG":
            is_fragment = keyword != "FEND"
        elif not label:
            if (
                len(words) > 4
                and words[0][0].isalpha()
                and is_count(words[1])
                and None not in map(as_real, words[2:5])
            ):
                notes.add(
                    f"line {line} looks like an atom, but starts with a space and so is a comment"
                )
        elif keyword == "HFIX":
            notes.add(
                "the hydrogen atoms of HFIX have no positions yet, and so do not count"
            )
        elif not (
            given.take(line, keyword, words)
            or _OTHERS.match(keyword)
            or re.fullmatch(r"Q\d+", keyword)
        ):
            if (
                not words
                or not is_count(words[0])
                or not 1 <= int(words[0]) <= len(given.elements)
            ):
                raise StructureError(
                    f"line {line}: {label!r} is no instruction of SHELX, and no atom with an element of SFAC"
                )
            place = [
                given.decoded(line, x) for x in vector(line, words[1:], "a position")
            ]
            own = real(line, words[4], "the occupancy") if len(words) > 4 else 11.0
            occupancy = given.decoded(line, next(iter(given.occupancies.values()), own))
            if occupancy == 0:
                notes.add("sites with the occupancy 0 are left out")
                continue
            labels.append(label)
            symbols.append(given.elements[int(words[0]) - 1])
            fractions.append(np.add(given.move[:3], given.move[3] * np.array(place)))
            occupancies.append(occupancy)
    if not given.cell:
        raise StructureError("it has no CELL")
    if not labels:
        return Atoms()
    if is_placeholder(given.cell) and any(given.cell[:3]) and not given.symmetry:
        notes.add(
            "the cell of 1 Angstrom is a placeholder, so this is taken as a molecule"
        )
        return Atoms(symbols, fractions)

    sites = Sites(symbols, np.array(fractions), cell_from_parameters(given.cell))
    crystal = expand_in_setting(sites, {"": given.operations()}, notes)
    # SHELX divides the occupancy by the order of the site symmetry, but other programs do not.
    for label, occupancy, order in zip(
        labels, occupancies, crystal.orders, strict=True
    ):
        if min(abs(occupancy * order - 1), abs(occupancy - 1)) > 0.01:
            raise partly_occupied(label, occupancy * order)
    stated: dict[str, float] = {}
    for symbol, count in zip(given.elements, given.contents, strict=False):
        stated[symbol] = stated.get(symbol, 0) + count
    # UNIT is often the guess with which the refinement began, so this is no error.
    if any(stated.values()) and not agrees(count_atoms(crystal.atoms), stated, 1):
        notes.add(
            f"the sites give {written(count_atoms(crystal.atoms))} in the cell, but UNIT says {written(stated)}"
        )
    return crystal.atoms
