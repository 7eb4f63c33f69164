"""The fields that all formats have: numbers, elements and cell parameters."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
from ase.data import atomic_numbers

from .._arguments import Reals
from .notes import StructureError
from .source import Line

#: A line's number and its words.
Row = tuple[int, list[str]]

_ISOTOPES = {"D": "H", "T": "H"}


def rows_of(lines: Iterable[Line], comment_marks: str) -> list[Row]:
    """The words of each line that has any before a comment."""
    comment = re.compile(f"[{comment_marks}].*")
    rows = ((number, comment.sub("", line).split()) for number, line in lines)
    return [row for row in rows if row[1]]


def as_real(word: str) -> float | None:
    """The finite number that `word` is, with Fortran's exponent letter too."""
    try:
        value = float(word.replace("D", "e").replace("d", "e"))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in word else None


def is_count(word: str) -> bool:
    """Whether `word` is digits alone, and few enough for an integer."""
    return word.isdecimal() and len(word) <= 18


def real(line: int, word: str, what: str) -> float:
    if (value := as_real(word)) is None:
        hint = "; write decimal points, and spaces between numbers" * ("," in word)
        raise StructureError(
            f"line {line}: {word!r} in {what} is not a finite number{hint}"
        )
    return value


def vector(line: int, words: Sequence[str], what: str, size: int = 3) -> list[float]:
    """The first `size` of the `words` as numbers."""
    values = [real(line, word, what) for word in words[:size]]
    if len(values) < size:
        raise StructureError(f"line {line} should hold {what}, but has too few numbers")
    return values


def vectors(rows: Sequence[Row], what: str, first: int = 0) -> Reals:
    """Three numbers from each row, starting at its word `first`."""
    try:
        words = [row[first : first + 3] for _, row in rows]
        table = np.array(words, dtype=float).reshape(len(rows), 3)
        if np.isfinite(table).all() and "_" not in "".join(map("".join, words)):
            return table
    except ValueError:
        pass  # Fortran's exponents, or a mistake whose line is found below
    return np.array([vector(line, row[first:], what) for line, row in rows])


def element(word: str) -> str | None:
    """The symbol that `word` spells in any letter case, if it does. X is a ghost."""
    symbol = _ISOTOPES.get(word.upper(), word.capitalize())
    return symbol if symbol in atomic_numbers else None


def letters_of(label: str) -> str:
    """The letters with which a label starts."""
    return re.split("[^A-Za-z]", label, maxsplit=1)[0]


def labelled_element(line: int, label: str) -> str:
    """The element of a symbol that may have a suffix, as in C12, Fe_up, Na_pv or O2-."""
    if (symbol := element(letters_of(label))) is None:
        raise StructureError(f"line {line}: {label!r} is not the symbol of an element")
    return symbol


def possible_elements(label: str) -> list[str]:
    """The elements spelled by the first two letters of a label and by the first, in that order."""
    letters = letters_of(label)
    return list(
        dict.fromkeys(filter(None, [element(letters[:2]), element(letters[:1])]))
    )


def cell_from_parameters(parameters: Sequence[float]) -> Reals:
    """The vectors for a, b, c and the angles in degrees: a along x, and b in the xy plane."""
    angles = parameters[3:]
    cosines = [
        0.0 if angle == 90 else math.cos(math.radians(angle)) for angle in angles
    ]
    # No cell has all its angles this small, but radians and cosines are.
    if not 3.2 < max(angles) < 180 or min(angles) <= 0:
        raise StructureError(
            f"the cell's angles {list(angles)} are not in degrees between 0 and 180"
        )
    return cell_from_cosines(parameters[:3], cosines)


def cell_from_cosines(lengths: Sequence[float], cosines: Sequence[float]) -> Reals:
    """As `cell_from_parameters`, for the cosines of alpha, beta and gamma."""
    bc, ac, ab = cosines
    # The square of the volume of a cell with vectors of unit length.
    determinant = 1 + 2 * bc * ac * ab - bc * bc - ac * ac - ab * ab
    if min(lengths) <= 0 or max(map(abs, cosines)) >= 1 or determinant < 1e-12:
        raise StructureError("the cell's lengths and angles enclose no volume")
    sine = math.sqrt(1 - ab * ab)
    c = [ac, (bc - ac * ab) / sine, math.sqrt(determinant) / sine]
    cell: Reals = np.array([[1, 0, 0], [ab, sine, 0], c]) * np.array(lengths)[:, None]
    return cell


def is_placeholder(parameters: Sequence[float]) -> bool:
    """Whether these are the parameters that programs write when there is no cell."""
    return list(parameters) == [1, 1, 1, 90, 90, 90] or not any(parameters[:3])
