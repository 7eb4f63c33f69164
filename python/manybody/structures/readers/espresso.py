"""The input of Quantum ESPRESSO's pw.x (https://www.quantum-espresso.org/Doc/INPUT_PW.html)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from ase import Atoms
from ase.units import Bohr

from ..._arguments import Reals
from ..fields import Row, as_real, element, possible_elements, rows_of, vectors
from ..neighbours import close_pairs
from ..notes import Frame, Notes, StructureError
from ..sites import Sites, expand
from ..source import Source
from .espresso_cells import conventional_cell, primitive_cell, space_group
from .namelist import arithmetic, namelist

_CARD = re.compile(
    "(?i)(ATOMIC_(?:SPECIES|POSITIONS|VELOCITIES|FORCES)|(?:REF_)?CELL_PARAMETERS|(?:ADDITIONAL_)?K_?POINTS"
    r"|OCCUPATIONS|CONSTRAINTS|SOLVENTS|HUBBARD|TOTAL_CHARGE|AUTOPILOT|\w+_IMAGE|END_\w+|BEGIN_\w+|&\w+)(.*)"
)
_LENGTHS = {"bohr": Bohr, "angstrom": 1.0}
_ISOLATED = dict.fromkeys(
    ["makov-payne", "m-p", "mp", "martyna-tuckerman", "m-t", "mt"], "none"
) | {"2d": "ab", "esm": "ab"}


@dataclass
class _Card:
    name: str
    option: str
    line: int
    rows: list[Row] = field(default_factory=list)


@dataclass
class _Input:
    system: dict[str, str]
    cards: dict[str, _Card]
    default_unit: str

    def number(self, name: str, default: float | None = None) -> float:
        if name not in self.system and default is not None:
            return default
        if (value := as_real(self.system.get(name, ""))) is None:
            found = (
                f"{self.system[name]!r}, not a number"
                if name in self.system
                else "missing"
            )
            raise StructureError(f"{name} in &system is {found}")
        return value

    def integer(self, name: str, default: int | None = None) -> int:
        if (value := self.number(name, default)) % 1 or abs(value) > 1e9:
            raise StructureError(f"{name} in &system is {value:g}, not an integer")
        return int(value)

    def is_true(self, name: str, default: str) -> bool:
        return self.system.get(name, default).lstrip(".").startswith("t")

    def celldm(self, ibrav: int) -> tuple[float, list[float]]:
        """The length a in Å, or 0, and celldm(2) to celldm(6)."""
        celldm = [self.number(f"celldm({index})", 0) for index in range(1, 7)]
        a, b, c, bc, ac, ab = (
            self.number(name, 0) for name in ("a", "b", "c", "cosbc", "cosac", "cosab")
        )
        if (a and celldm[0]) or min(a, celldm[0]) < 0:
            raise StructureError(
                "&system should give one of celldm(1) and A, as a positive number"
            )
        if a:
            return a, [b / a, c / a, bc if ibrav == 14 else ab, ac, ab]
        if ibrav and not celldm[0]:
            raise StructureError(f"ibrav {ibrav} needs celldm(1) or A")
        return celldm[0] * Bohr, celldm[1:]


def frames(source: Source) -> Iterator[Frame]:
    """One for each ATOMIC_POSITIONS: the input of neb.x has several."""
    lines = list(source.lines())
    text = "\n".join(line for _, line in lines)
    if (system := namelist(text, "system")) is None:
        raise StructureError("it has no namelist &system")
    if len(re.findall(r"(?im)^[ \t]*&system\b", text)) > 1:
        raise StructureError("it has more than one namelist &system")
    cards: list[_Card] = []
    for line, words in rows_of(lines, "!#"):
        if (found := _CARD.match(" ".join(words))) and "=" not in found[2][:2]:
            cards.append(
                _Card(found[1].upper(), found[2].strip(" {}()=").lower(), line)
            )
        elif cards:
            cards[-1].rows.append(
                (line, " ".join(words).replace(", ", " ").rstrip(",").split())
            )
    positions = [card for card in cards if card.name == "ATOMIC_POSITIONS"]
    if not positions:
        raise StructureError("it has no ATOMIC_POSITIONS")
    if sum(card.name == "CELL_PARAMETERS" for card in cards) > 1:
        raise StructureError("it has more than one CELL_PARAMETERS")
    # Positions without a unit are in alat for pw.x, but in bohr for cp.x.
    is_cp = "cp" in (namelist(text, "control") or {}).get("calculation", "")
    is_cp |= "electron_dynamics" in (namelist(text, "electrons") or {})
    given = _Input(
        system, {card.name: card for card in cards}, "bohr" if is_cp else "alat"
    )
    return (partial(_parse, given, card) for card in positions)


def _parse(given: _Input, card: _Card, notes: Notes) -> Atoms:
    count = given.integer("nat")
    if not 0 < count <= len(card.rows):
        raise StructureError(
            f"nat is {count}, but ATOMIC_POSITIONS has {len(card.rows)} lines"
        )
    rows, species = card.rows[:count], _species(given, notes)
    if any(words[0].lower() in species for _, words in card.rows[count:]):
        notes.add(
            f"ATOMIC_POSITIONS has more atoms than nat; as in pw.x, the first {count} count"
        )
    for line, (label, *words) in rows:
        if label.lower() not in species:
            raise StructureError(f"line {line}: {label!r} is not in ATOMIC_SPECIES")
        if words and re.fullmatch(r"\d+[A-Za-z]|[A-Za-z]\d+", words[0]):
            raise StructureError(
                f"line {line}: write x, y and z in place of the Wyckoff position {words[0]}"
            )
        if len(words) < 3:
            raise StructureError(
                f"line {line} should hold a position, but has too few numbers"
            )
    symbols = [species[words[0].lower()] for _, words in rows]
    places = np.array(
        [[arithmetic(line, word) for word in words[1:4]] for line, words in rows]
    )
    if periodic := _ISOLATED.get(given.system.get("assume_isolated", "")):
        notes.add(
            f"assume_isolated does not change the periodic directions; --periodic {periodic} does"
        )

    unit = card.option or given.default_unit
    if (unit == "crystal_sg") != bool(given.number("space_group", 0)):
        raise StructureError("space_group and ATOMIC_POSITIONS crystal_sg go together")
    if unit == "crystal_sg":
        return _from_space_group(given, symbols, places)
    cell, alat = _cell(given)
    if unit == "alat" and alat is None:
        raise StructureError(
            "alat is given twice: in &system, and by the unit of CELL_PARAMETERS"
        )
    if unit not in ("crystal", "alat", *_LENGTHS):
        raise StructureError(f"line {card.line}: the unit {unit!r} is unknown")
    positions = (
        places @ cell if unit == "crystal" else places * _LENGTHS.get(unit, alat or 0)
    )
    return Atoms(symbols, positions, cell=cell, pbc=True)


def _species(given: _Input, notes: Notes) -> dict[str, str]:
    """The element of each label. The pseudopotential's name tells C with an a from Ca."""
    if "ATOMIC_SPECIES" not in given.cards:
        raise StructureError("it has no ATOMIC_SPECIES")
    rows, species = given.cards["ATOMIC_SPECIES"].rows, {}
    for line, (label, *words) in rows[: given.integer("ntyp", len(rows))]:
        file = "".join(words[1:2]).strip("'\"").rpartition("/")[2]
        start = re.match(r"([A-Za-z]{1,2})[._-]", file)
        of_file = element(start[1]) if start else None
        possible = [symbol for symbol in possible_elements(label) if symbol != "X"]
        if of_file in possible:
            possible = [of_file]
        elif of_file and possible:
            raise StructureError(
                f"line {line}: the label {label!r} and the pseudopotential {file} name different elements"
            )
        elif of_file:
            notes.add(
                f"the species {label} is taken as {of_file}, after its pseudopotential"
            )
            possible = [of_file]
        if not possible:
            raise StructureError(
                f"line {line}: {label!r} is not the symbol of an element"
            )
        species[label.lower()] = possible[0]
    return species


def _cell(given: _Input) -> tuple[Reals, float | None]:
    """The vectors and alat in Å. The second is None if the input gives two that differ."""
    ibrav = given.integer("ibrav")
    alat, celldm = given.celldm(ibrav)
    if (card := given.cards.get("CELL_PARAMETERS")) is None:
        if not ibrav:
            raise StructureError("ibrav 0 needs CELL_PARAMETERS")
        return alat * primitive_cell(ibrav, celldm), alat
    if len(card.rows) < 3:
        raise StructureError(f"line {card.line}: CELL_PARAMETERS needs three vectors")
    cell, unit = vectors(card.rows[:3], "a cell vector"), card.option
    if found := re.fullmatch(r"alat\s*=\s*(\S+)", unit):  # as pw.x prints it
        stated, unit = (as_real(found[1]) or 0) * Bohr, "alat"
        if alat and abs(stated - alat) > 1e-5 * alat:
            raise StructureError(
                f"line {card.line} and &system give different values of alat"
            )
        alat = alat or stated
    if unit in ("", "cubic", "hexagonal"):  # the last two are from old versions
        unit = "alat" if alat else "bohr"
    if unit not in _LENGTHS and (unit != "alat" or not alat):
        cause = "needs celldm(1) or A" if unit == "alat" else "is unknown"
        raise StructureError(f"line {card.line}: the unit {unit!r} {cause}")
    cell = cell * _LENGTHS.get(unit, alat)
    if ibrav:
        if not np.allclose(cell, alat * primitive_cell(ibrav, celldm), atol=1e-4):
            raise StructureError(
                f"ibrav {ibrav} and CELL_PARAMETERS give different cells"
            )
    elif unit != "alat":
        length = float(np.linalg.norm(cell[0]))
        return cell, None if alat and abs(alat - length) > 1e-5 * length else length
    return cell, alat


def _from_space_group(given: _Input, symbols: list[str], fractions: Reals) -> Atoms:
    ibrav, operations = space_group(
        given.integer("space_group"),
        given.is_true("uniqueb", "false"),
        given.integer("origin_choice", 1),
    )
    if given.number("ibrav", ibrav) != ibrav:
        raise StructureError(
            f"the space_group has ibrav {ibrav}, not {given.system['ibrav']}"
        )
    # In these two cases pw.x builds the mirror image, and the forces should be along its axes.
    if ibrav == 5 and not given.is_true("rhombohedral", "true"):
        fractions = -fractions @ np.array([[-1, 0, 1], [1, -1, 0], [1, 1, 1]])
    elif ibrav == 91:
        fractions = fractions * [1, 1, -1]
    alat, celldm = given.celldm(ibrav)
    atoms = expand(
        Sites(symbols, fractions, alat * conventional_cell(ibrav, celldm)), operations
    ).atoms
    cell = alat * primitive_cell(ibrav, celldm)
    pairs, _ = close_pairs(atoms.positions, cell, 1e-4)
    # Atoms that a centring vector relates are one atom of the primitive cell.
    apart = np.linalg.norm(np.diff(atoms.positions[pairs], axis=1)[:, 0], axis=1) > 1e-3
    del atoms[np.unique(pairs[apart & (np.diff(atoms.numbers[pairs])[:, 0] == 0), 1])]
    atoms.cell = cell
    return atoms
