"""Gaussian's input (https://gaussian.com/molspec): Cartesian coordinates and Z-matrices."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

import numpy as np
from ase import Atoms
from ase.data import chemical_symbols
from ase.units import Bohr

from ..._arguments import Reals
from ..fields import Row, as_real, is_count, letters_of, possible_elements
from ..notes import Frame, Notes, StructureError
from ..source import Line, Source
from .zmatrix import place

_CHARGES = re.compile(r"(?:[\s,]*[+-]?\d+[\s,]+[+-]?\d+\b)+[\s,]*$")
_HEADING = re.compile(r"(?i)\s*(variables|constants)\s*:?\s*$")
_LAYERS = ("H", "M", "L", "HIGH", "MEDIUM", "LOW")


def matches(head: str) -> bool:
    start = re.match(r"(\s*[%!].*\n)*\s*#", head)
    return bool(start) and any(map(_CHARGES.match, head.split("\n")))


def frames(source: Source) -> Iterator[Frame]:
    """One for each molecule: a file may have several jobs, and QST2 and QST3 have several."""
    is_empty = True
    for is_link, job in groupby(
        source.lines(), lambda line: line[1].strip().lower() == "--link1--"
    ):
        if not is_link:
            for frame in _molecules(list(job)):
                is_empty = False
                yield frame
    if is_empty:
        raise StructureError(
            "it has no route with #, charge, multiplicity and atoms; a checkpoint file is not read"
        )


def _molecules(job: list[Line]) -> Iterator[Frame]:
    lines = [
        (n, line.partition("!")[0])
        for n, line in job
        if not line.lstrip().startswith("!")
    ]
    sections = [
        list(run)
        for is_text, run in groupby(lines, lambda line: bool(line[1].strip()))
        if is_text
    ]
    while sections and not any(
        line.lstrip().startswith("#") for _, line in sections[0]
    ):
        del sections[0]
    if not sections:
        return
    route = " ".join(
        line for _, line in sections[0] if not line.lstrip().startswith("%")
    ).lower()
    if re.search(r"geom\w*\s*[=(][\s(]*([\w=]+\s*,\s*)*(allch|check|chk)", route):
        return
    starts = [
        at
        for at, section in enumerate(sections)
        if at and len(section) > 1 and _CHARGES.match(section[0][1])
    ]
    starts = starts[: 3 if "qst3" in route else 2 if "qst2" in route else 1]
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        yield partial(_parse, route, sections[start][1:], sections[start + 1 : end][:3])


def _units(route: str) -> tuple[float, float]:
    """Those of lengths in Å, and of angles in radians."""
    length, angle = 1.0, math.pi / 180
    for options in re.findall(
        r"(?<![a-z])units?\s*(?:=?\s*\(([^)]*)\)|=\s*(\w+))", route
    ):
        for option in re.findall(r"\w+", " ".join(options)):
            if option in ("au", "bohr", "bohrs"):
                length = Bohr
            elif option.startswith("rad"):
                angle = 1.0
            elif not option.startswith(("ang", "deg")):
                raise StructureError(f"the option {option!r} of Units is unknown")
    return length, angle


def _words(line: str) -> list[str]:
    """Without the parameters in brackets, such as (Iso=13)."""
    return re.findall(r"[^\s,=/]+", re.sub(r"\([^)]*\)", "", line))


@dataclass
class _Molecule:
    """The centres so far, dummy atoms among them."""

    variables: dict[str, float]
    length_unit: float
    angle_unit: float
    labels: list[str] = field(default_factory=list)
    positions: list[Reals] = field(default_factory=list)

    def value(self, line: int, word: str) -> float:
        if (number := as_real(word)) is not None:
            return number
        if (name := word.lstrip("+-").upper()) not in self.variables:
            raise StructureError(
                f"line {line}: {word!r} is no number and no variable with a value"
            )
        return -self.variables[name] if word.startswith("-") else self.variables[name]

    def earlier(self, line: int, word: str) -> Reals:
        if is_count(word) and 1 <= int(word) <= len(self.labels):
            return self.positions[int(word) - 1]
        if self.labels.count(word.upper()) != 1:
            raise StructureError(
                f"line {line}: {word!r} does not name one earlier atom"
            )
        return self.positions[self.labels.index(word.upper())]

    def position(self, line: int, words: list[str]) -> Reals:
        words = self._without_layer(words)
        if len(words) == 4 and re.fullmatch(r"0|-\d+", words[0]):  # a freeze code
            words = words[1:]
        if len(words) == 3:
            return (
                np.array([self.value(line, word) for word in words]) * self.length_unit
            )
        side = words.pop() if len(words) == 7 else "0"
        if len(words) != 2 * min(len(self.labels), 3) or side not in ("0", "1", "-1"):
            raise StructureError(
                f"line {line} holds neither three coordinates with decimal points nor a row of a Z-matrix"
            )
        units = self.length_unit, self.angle_unit, self.angle_unit
        values = [
            self.value(line, word) * unit
            for word, unit in zip(words[1::2], units, strict=False)
        ]
        return place(
            line, [self.earlier(line, word) for word in words[::2]], values, int(side)
        )

    def _without_layer(self, words: list[str]) -> list[str]:
        """ONIOM's layer and link atom follow the position."""
        for at, word in enumerate(words):
            is_reference = (
                at in (0, 2, 4)
                and word.upper() in self.labels
                and (
                    words[0].upper() in self.labels
                    or bool(re.fullmatch(r"[1-9]\d*", words[0]))
                )
            )
            if (
                word.upper() in _LAYERS
                and word.upper() not in self.variables
                and not is_reference
            ):
                return words[:at]
        return words


def _variables(lines: list[Line]) -> dict[str, float]:
    """Those of the `lines` that are a name and a value, the first for each name."""
    rows = (_words(line) for _, line in reversed(lines))
    values = (
        (words[0].upper(), as_real(words[1]))
        for words in rows
        if len(words) > 1 and words[0][0].isalpha()
    )
    return {name: value for name, value in values if value is not None}


def _symbol(line: int, label: str) -> str:
    """The element, or Bq for a ghost, X for a dummy atom and Tv for a cell vector."""
    name = label.split("-")[0]
    if (
        letters_of(name).upper() == "BQ"
        or label.upper().split("-")[1:2] == ["BQ"]
        or name == "0"
    ):
        return "Bq"
    if letters_of(name).upper() == "TV":
        return "Tv"
    if label == "-1":
        return "X"
    if is_count(name) and int(name) < len(chemical_symbols):
        return str(chemical_symbols[int(name)])
    if not (possible := possible_elements(name)):
        raise StructureError(f"line {line}: {label!r} is not the symbol of an element")
    return possible[0]


def _parse(
    route: str, lines: list[Line], later: list[list[Line]], notes: Notes
) -> Atoms:
    end = next(
        (at for at, (_, line) in enumerate(lines) if _HEADING.match(line)), len(lines)
    )
    rows: list[Row] = [
        (number, words) for number, line in lines[:end] if (words := _words(line))
    ]
    # Other sections, such as a basis set, look like variables but define none that is used.
    variables = _variables(
        lines[end:] + [line for section in later for line in section]
    )
    molecule = _Molecule(
        {
            name: v
            for name, v in variables.items()
            if name not in _LAYERS or "oniom" not in route
        },
        *_units(route),
    )
    if (
        later
        and len(words := _words(later[0][0][1])) == 4
        and all("." in word for word in words[1:])
    ):
        raise StructureError(
            f"line {later[0][0][0]} holds an atom, but a blank line has ended the molecule"
        )
    symbols = []
    for line, (label, *words) in rows:
        symbols.append(_symbol(line, label))
        molecule.positions.append(molecule.position(line, words))
        molecule.labels.append(label.split("-")[0].upper())
    kinds, positions = (
        np.array(symbols, dtype=str),
        np.reshape(molecule.positions, (-1, 3)),
    )
    if (periods := symbols.count("Tv")) > 3:
        raise StructureError(f"it has {periods} translation vectors")
    cell = np.zeros((3, 3))
    cell[:periods] = positions[kinds == "Tv"]
    notes.ghosts(symbols.count("Bq"))
    real = ~np.isin(kinds, ["Bq", "X", "Tv"])
    return Atoms(
        kinds[real].tolist(), positions[real], cell=cell, pbc=np.arange(3) < periods
    )
