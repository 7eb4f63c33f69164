"""VASP's POSCAR, CONTCAR and XDATCAR (https://www.vasp.at/wiki/index.php/POSCAR)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby, takewhile

import numpy as np
from ase import Atoms
from ase.data import chemical_symbols

from ..._arguments import Reals
from ..fields import (
    Row,
    as_real,
    element,
    is_count,
    labelled_element,
    letters_of,
    real,
    rows_of,
    vector,
    vectors,
)
from ..notes import Frame, Notes, StructureError
from ..source import Lines, Source

_CONFIGURATION = re.compile(r"(?i)\s*(direct|cartesian)\s+configuration")


@dataclass
class _Header:
    title: str
    scale: Reals  # of the x, y and z components
    cell: Reals
    species: list[str]
    counts: list[int]


@dataclass
class _Potentials:
    """The elements in the POTCAR or OUTCAR beside the file."""

    file: str
    species: list[str]


def _numbers(line: str) -> int:
    """With how many numbers a line starts."""
    words = re.split("[!#]", line)[0].split()
    return len(list(takewhile(lambda word: as_real(word) is not None, words)))


def _starts_cell(lines: list[str]) -> bool:
    """Whether a scale and three vectors come first."""
    counts = [_numbers(line) for line in lines if line.strip()][:4]
    return len(counts) == 4 and counts[0] in (1, 3) and min(counts[1:]) >= 3


def matches(head: str) -> bool:
    lines = head.lstrip().split("\n", 12)[:12]
    return _starts_cell(lines[1:]) or (
        not head.split("\n", 1)[0].strip() and _starts_cell(lines)
    )


def frames(source: Source) -> Iterator[Frame]:
    lines = source.cursor()
    header = _header(lines)
    # VASP takes the elements from the POTCAR, but other structures may share its folder.
    is_run = source.name in ("POSCAR", "CONTCAR")
    potentials = _potentials(source) if is_run or not header.species else None
    while True:
        is_cartesian = _is_cartesian(lines)
        first, body = lines.number, _positions(lines, sum(header.counts))
        ahead = lines.peek(7)
        is_last = not (ahead and _CONFIGURATION.match(ahead[0])) and not _is_header(
            ahead
        )
        # Velocities would come after a blank line or a heading.
        if is_last and ahead and _numbers(ahead[0]) >= 3:
            body.append(ahead[0])
        yield partial(_parse, header, potentials, is_cartesian, first, body)
        if is_last and not _finds_next(lines):
            return
        if not _CONFIGURATION.match(lines.peek(1)[0]):
            header = _header(lines)


def _is_header(lines: list[str]) -> bool:
    """Whether another structure starts here. Velocities have no line that is not numbers."""
    return (
        len(lines) == 7
        and [min(_numbers(line), 3) for line in lines[1:5]] == [1, 3, 3, 3]
        and bool(
            re.match(r"\s*[A-Za-z]", lines[5]) or re.match(r"\s*[A-Za-z]", lines[6])
        )
    )


def _finds_next(lines: Lines) -> bool:
    while ahead := lines.peek(7):
        if _CONFIGURATION.match(ahead[0]) or _is_header(ahead):
            return True
        lines.take(1)
    return False


def _row(lines: Lines, what: str) -> Row:
    if not lines.skip_blank():
        raise StructureError(f"the file ends before {what}")
    number, (line,) = lines.number, lines.take(1)
    return number, re.split("[!#]", line)[0].split() or [line]


@np.errstate(all="ignore")  # a cell that overflows is refused later
def _header(lines: Lines) -> _Header:
    title = "".join(lines.take(1))
    if not title.strip() and lines.skip_blank() and not _starts_cell(lines.peek(12)):
        (title,) = lines.take(1)
    line, words = _row(lines, "the scale")
    size = 3 if _numbers(" ".join(words)) >= 3 else 1
    scale = np.array([real(line, word, "the scale") for word in words[:size]])
    cell = np.array(
        [vector(*_row(lines, "the cell"), "a cell vector") for _ in range(3)]
    )
    if size == 1 and scale[0] < 0 and (volume := abs(np.linalg.det(cell))):
        scale = np.cbrt(-scale / volume)  # a negative scale is the volume
    if (scale <= 0).any():
        raise StructureError(
            f"line {line}: the scale should be positive, or minus a volume"
        )

    # Both lists go on over several lines if they are long.
    species: list[str] = []
    line, words = _row(lines, "the elements")
    while not is_count(words[0]):
        # VASP may write the name of the potential, such as Na_pv/6a2f546d.
        species += [labelled_element(line, word) for word in words]
        line, words = _row(lines, "the numbers of atoms")
    counts = [int(word) for word in takewhile(is_count, words)]
    while (
        lines.peek(1)
        and re.fullmatch(r"(\s+\d{1,18})+\s*", " " + lines.peek(1)[0])
        and (len(counts) < len(species) or not species)
    ):
        counts += map(int, _row(lines, "the numbers of atoms")[1])
    if species and len(counts) != len(species):
        raise StructureError(
            f"line {line} should count the atoms of {len(species)} elements"
        )
    if _numbers(" ".join(words)) > len(list(takewhile(is_count, words))):
        raise StructureError(
            f"line {line} should hold the number of atoms of each element"
        )
    return _Header(title, scale, cell * scale, species, counts)


def _is_cartesian(lines: Lines, may_select: bool = True) -> bool:
    before = lines.number
    if lines.skip_blank() and lines.number > before and _numbers(lines.peek(1)[0]) >= 3:
        return False  # a blank line means Direct
    line, words = _row(lines, "the positions")
    if may_select and words[0][0] in "sS":  # which atoms are fixed does not matter
        return _is_cartesian(lines, may_select=False)
    if words[0][0] not in "dDcCkKfFrR":
        raise StructureError(f"line {line} should say Direct or Cartesian")
    return words[0][0] in "cCkK"


def _positions(lines: Lines, count: int) -> list[str]:
    """The lines of `count` positions, or of as many as come before the next configuration."""
    body: list[str] = []
    while count and (ahead := lines.peek(min(count, 100_000))):
        if "onfiguration" in "".join(ahead):
            ahead = list(takewhile(lambda line: not _CONFIGURATION.match(line), ahead))
            return body + lines.take(len(ahead))
        body += lines.take(len(ahead))
        count -= sum(map(bool, map(str.strip, ahead)))
    return body


def _potentials(source: Source) -> _Potentials | None:
    for name in "POTCAR", "OUTCAR":
        if (file := source.beside(name)) is None or file.encoding is None:
            continue
        titles, headings, is_heading = [], [], name == "POTCAR"
        for _, line in file.lines():
            if "TITEL" in line:
                titles.append(line.partition("=")[2])
            elif "ions per type" in line:
                break
            elif is_heading and line.strip():
                headings.append(line)
            is_heading = "End of Dataset" in line or (is_heading and not line.strip())
        # A title is the kind of potential, its name and a date: PAW_PBE Fe_pv 06Sep2000.
        species = [
            next(
                filter(None, (element(letters_of(word)) for word in title.split()[:2])),
                "",
            )
            for title in titles or headings
        ]
        if species and all(species):
            return _Potentials(name, species)
    return None


def _parse(
    header: _Header,
    potentials: _Potentials | None,
    is_cartesian: bool,
    first: int,
    body: list[str],
    notes: Notes,
) -> Atoms:
    rows, total = rows_of(enumerate(body, first), "!#"), sum(header.counts)
    if len(rows) < total:
        raise StructureError(
            f"the positions end before atom {len(rows) + 1} of {total}"
        )
    if len(rows) > total:
        raise StructureError(
            f"line {rows[total][0]} holds a position, but only {total} atoms are counted"
        )
    places = vectors(rows, "a position")
    positions = places * header.scale if is_cartesian else places @ header.cell
    species = header.species or _unnamed_species(header, potentials, body, notes)
    if potentials and potentials.species != species and potentials.file == "POTCAR":
        notes.add(
            f"the file has {' '.join(species)}, but the POTCAR beside it has {' '.join(potentials.species)}"
        )
    symbols = np.repeat(species, header.counts).tolist()
    return Atoms(symbols, positions, cell=header.cell, pbc=True)


def _unnamed_species(
    header: _Header, potentials: _Potentials | None, body: list[str], notes: Notes
) -> list[str]:
    """The elements of a file of VASP 4, which has no line for them."""
    if potentials and len(potentials.species) == len(header.counts):
        return potentials.species
    # Some programs write the symbol after each position. T and F there are constraints.
    ends = (
        re.sub(r"^\s*\S+(\s+\S+){2}((\s+[TF]\b){3})?|[!#]", " ", line).split()
        for line in body
        if line.strip()
    )
    symbols = [element(letters_of(words[0])) if words else None for words in ends]
    runs = [(symbol, len(list(run))) for symbol, run in groupby(symbols)]
    if all(symbols) and [count for _, count in runs] == header.counts:
        return [str(symbol) for symbol, _ in runs]
    if potentials:
        raise StructureError(
            f"it counts the atoms of {len(header.counts)} elements, but the {potentials.file} "
            f"beside it has {' '.join(potentials.species)}"
        )
    if species := _title_species(header):
        notes.add(
            f"the elements {' '.join(species)} are taken from the title, for want of a POTCAR"
        )
        return species
    raise StructureError(
        "it names no elements, and there is no POTCAR beside it; add a line of symbols "
        "above the numbers of atoms"
    )


def _title_species(header: _Header) -> list[str]:
    """The symbols of a title that is nothing else: "Ga As", or "Fe2O3" with fitting counts."""
    parts = re.findall(r"([A-Z][a-z]?)(\d*)", header.title)
    species = [symbol for symbol, _ in parts]
    if (
        not re.fullmatch(r"(\s*[A-Z][a-z]?\d{0,18})+\s*", header.title)
        or len(species) != len(header.counts)
        or not set(species) <= set(chemical_symbols[1:])
    ):
        return []
    if species == header.title.split():
        return species
    shares = {
        count / (int(n or 1) or 1)
        for count, (_, n) in zip(header.counts, parts, strict=True)
    }
    # FCC and BCC are no formulas.
    return species if len(shares) == 1 and len(set(species)) == len(species) else []
