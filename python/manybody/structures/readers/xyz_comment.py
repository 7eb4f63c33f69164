"""The second line of an XYZ frame: the keys and values of extended XYZ, a cell, a unit."""

import json
import re
from typing import Any

import numpy as np
from ase.units import Bohr

from ..._arguments import Reals
from ..fields import cell_from_parameters, vector
from ..notes import Notes, StructureError

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_VALUE = rf"{_QUOTED}|'[^']*'|\{{[^}}]*\}}|\[(?:[^][]|\[[^][]*\])*\]|\S*"
_PAIR = re.compile(rf'({_QUOTED}|[^\s="]+)(?:\s*=\s*({_VALUE}))?')
_LOGICALS = {"T": True, "F": False} | {
    case(str(value)): value
    for value in (True, False)
    for case in (str, str.lower, str.upper)
}
#: What the value of each has, if it is no part of a comment such as "lattice=fcc".
_STRUCTURAL = {"lattice": r"\d", "pbc": "", "properties": ":"}
_OTHER_CELL = re.compile(
    r"(?i)(?<![a-z])(?:lattice|(?:unit)?cell|box)\w*\s*([=:]?)[\s\"'[({]*"
    r"(?:[-+]?[\d.]+(?:e[-+]?\d+)?[][\s,]+){2}[-+]?[\d.]"
)
UNITS = dict.fromkeys(["bohr", "bohrs", "au", "a.u.", "atomic_unit"], Bohr) | {
    **dict.fromkeys(
        ["angstrom", "angstroms", "angstroem", "ang", "angs", "a", "å"], 1.0
    ),
    **dict.fromkeys(["nm", "nanometer"], 10.0),
    "pm": 0.01,
}


def _unquoted(text: str) -> str:
    if len(text) > 1 and text[0] + text[-1] in ('""', "''", "{}"):
        return re.sub(r"\\(.)", lambda found: found[1].replace("n", "\n"), text[1:-1])
    return text


def _words(text: str) -> list[str]:
    return re.findall(r"[^][\s,]+", text)


def _typed(text: str) -> Any:
    """Integers, reals or logicals, alone or as an array; else the `text`."""
    try:
        if text.startswith("_JSON "):
            value = json.loads(text[6:])
            is_array = isinstance(value, list) and np.array(value).dtype.kind in "bif"
            return np.array(value) if is_array else value
        words = _words(text)
        values: list[Any]
        if all(re.fullmatch(r"[+-]?(0|[1-9]\d{0,17})", word) for word in words):
            values = list(map(int, words))
        elif all(word in _LOGICALS for word in words):
            values = [_LOGICALS[word] for word in words]
        elif text.isdecimal():
            return text  # an identifier, such as 007
        else:
            values = [
                float(re.sub(r"(?<=[\d.])[dD]", "e", word))
                for word in words
                if "_" not in word
            ]
        if not words or len(values) < len(words):
            return text
        if re.match(r"\[\s*\[", text):
            return np.array(values).reshape(text.count("[") - 1, -1)
        return values[0] if len(values) == 1 else np.array(values)
    except (ValueError, RecursionError):
        return text


def split_comment(
    line: int, comment: str, notes: Notes
) -> tuple[dict[str, str], dict[str, Any]]:
    """The texts of Lattice, pbc and Properties by their names in lower case, and the rest."""
    structural: dict[str, str] = {}
    info: dict[str, Any] = {}
    flags = []
    for pair in _PAIR.finditer(comment):
        key = _unquoted(pair[1])
        name = key.lower().lstrip("#,;")
        if pair[2] is None or not re.search(_STRUCTURAL.get(name, ""), pair[2]):
            flags.append(key)
        elif name in _STRUCTURAL:
            if structural.setdefault(name, _unquoted(pair[2])) != _unquoted(pair[2]):
                raise StructureError(f"line {line} gives {key} twice")
        else:
            info[key] = _typed(_unquoted(pair[2]))
    if structural.keys().isdisjoint(["lattice", "pbc"]) and (
        cell := _OTHER_CELL.search(comment)
    ):
        advice = 'write it as Lattice="ax ay az bx by bz cx cy cz", or add pbc="F F F"'
        if cell[1] == "=":
            raise StructureError(f"line {line} seems to hold a cell: {advice}")
        notes.add(f"the comment seems to hold a cell, which is not read: {advice}")
    if flags and "properties" not in structural:
        info["comment"] = comment.strip()
    else:
        info |= {flag: True for flag in flags if flag.lower() not in _STRUCTURAL}
    return structural, info


def lattice(line: int, text: str) -> Reals:
    """Three vectors, or the three lengths of a box."""
    words = _words(text)
    if len(words) not in (3, 9):
        raise StructureError(
            f"line {line}: Lattice should be nine numbers with decimal points, in quotes"
        )
    values = vector(line, words, "Lattice", len(words))
    return np.diag(values) if len(values) == 3 else np.reshape(values, (3, 3))


def pbc(line: int, text: str) -> list[bool]:
    words = [word.strip(".") for word in _words(text.lower())]
    if len(words) == 1:
        words = list(words[0]) if re.fullmatch("[tf]{3}", words[0]) else words * 3
    if len(words) != 3 or not set(words) <= {"t", "true", "1", "f", "false", "0"}:
        raise StructureError(
            f'line {line}: pbc is {text!r}, not three of T and F such as "T T F"'
        )
    return [word in ("t", "true", "1") for word in words]


def _length(line: int, unit: str) -> float:
    if unit.lower() not in UNITS:
        raise StructureError(f"line {line}: the unit {unit!r} is unknown")
    return UNITS[unit.lower()]


def ipi_header(line: int, comment: str) -> tuple[Reals, float] | None:
    """The cell in Å and the unit of the positions, if i-PI has written the `comment`."""
    if not (found := re.search(r"CELL[({[](abcABC|H)[])}]:?(.*)", comment)):
        return None
    units = dict(re.findall(r"(\w+)\{(\w+)\}", found[2]))
    positions = units.get("positions") or units.get("x_centroid")
    if positions is None or "cell" not in units:
        raise StructureError(
            f"line {line} has i-PI's cell, but not both units, as in positions{{angstrom}} cell{{angstrom}}"
        )
    if found[1] == "H":  # its columns are the vectors
        cell = np.reshape(vector(line, found[2].split(), "the cell", 9), (3, 3)).T
    else:
        cell = cell_from_parameters(vector(line, found[2].split(), "the cell", 6))
    return cell * _length(line, units["cell"]), _length(line, positions)


def stated_unit(line: int, comment: str, notes: Notes) -> float:
    """The unit of length in Å. XYZ is in Å, but some comments say otherwise."""
    statement = (
        r"(?i)(?<![\w/])(?:length_units?\s*[=:]|(?:coordinates|positions|geometry)(?: are)? in )[\s\"']*([\w.]+)"
        r"|(?<![\w/])(?<!energy )units?\s*[=: ][\s\"']*(bohrs?|nm|pm)\b|^\W*(?:in )?(bohrs?)\W*$"
    )
    found = re.search(statement, comment)
    unit = (found[1] or found[2] or found[3]).lower() if found else ""
    scale = UNITS.get(unit) or UNITS.get(unit.rstrip("."))
    if scale is None and re.search(
        r"(?i)(?<![\w/])(bohr|atomic units)\b(?![*^])", comment
    ):
        notes.add(
            "the comment speaks of atomic units, but lengths are taken in Angstrom unless it has units=bohr"
        )
    if scale not in (None, 1.0):
        notes.add(f"lengths are taken in {unit}, as the comment says")
    return scale or 1.0
