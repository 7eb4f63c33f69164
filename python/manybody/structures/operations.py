"""Symmetry operations x' = R x + t on fractional coordinates, as files write them."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arguments import Reals
from .notes import StructureError

_TERM = re.compile(r"([+-]?)(\d+/0*[1-9]\d*|\d+\.?\d*|\.\d+)?\*?([xyz])?")
_LONGEST_TERM = 40
#: The relative change of a product of cell vectors that a symmetry may bring about.
_METRIC_TOLERANCE = 0.02


class Operation(NamedTuple):
    """The rows of R one after the other, and t between 0 and 1."""

    rotation: tuple[int, ...]
    translation: tuple[Fraction, ...]

    def shifted(self, shift: Sequence[Fraction]) -> "Operation":
        moved = ((t + s) % 1 for t, s in zip(self.translation, shift, strict=True))
        return Operation(self.rotation, tuple(moved))

    def inverted(self) -> "Operation":
        """This operation, and then the inversion at the origin."""
        rotation = tuple(-entry for entry in self.rotation)
        return Operation(rotation, tuple(-t % 1 for t in self.translation))


IDENTITY = Operation((1, 0, 0, 0, 1, 0, 0, 0, 1), (Fraction(0),) * 3)


@lru_cache(maxsize=4096)
def operation(triplet: str) -> Operation:
    """The operation of a triplet such as "1/2-x, y+0.333, -z"."""
    parts = re.sub(r"[\s'\"]", "", triplet.lower()).split(",")
    rows = [row for part in parts if (row := _row(part))]
    if len(parts) == len(rows) == 3:
        rotation = [entry for row in rows for entry in row[:3]]
        determinant = np.linalg.det(np.array(rotation, dtype=float).reshape(3, 3))
        if (
            all(entry.denominator == 1 and abs(entry) < 100 for entry in rotation)
            and abs(round(determinant)) == 1
        ):
            return Operation(
                tuple(map(int, rotation)), tuple(row[3] % 1 for row in rows)
            )
    raise StructureError(f"{triplet.strip()!r} is not a symmetry operation")


def _row(part: str) -> list[Fraction] | None:
    """The coefficients of x, y, z and 1."""
    row = [Fraction(0)] * 4
    for term in re.split(r"(?<=.)(?=[+-])", part):
        found = _TERM.fullmatch(term) if len(term) <= _LONGEST_TERM else None
        if not found or not (found[2] or found[3]):
            return None
        value = Fraction(found[2] or 1)
        twelfths = Fraction(round(12 * value), 12)
        if "." in term and twelfths and abs(value - twelfths) < 0.0034:
            value = twelfths  # 0.33 stands for a third
        row["xyz".index(found[3]) if found[3] else 3] += (
            -value if found[1] == "-" else value
        )
    return row


def with_identity(operations: Iterable[Operation]) -> list[Operation]:
    """The identity, and then each of the other operations once."""
    return list(dict.fromkeys([IDENTITY, *operations]))


def generated(operations: Sequence[Operation]) -> list[Operation]:
    """The `operations` and all their products."""
    scale = math.lcm(*(t.denominator for each in operations for t in each.translation))
    if scale > 10**9:
        raise StructureError(
            "the translations of the symmetry operations form no group"
        )
    listed = [
        (*each.rotation, *(int(t * scale) for t in each.translation))
        for each in operations
    ]
    group, generators = {listed[0]: None}, []
    for member in listed:
        if member in group:
            continue
        generators.append(np.array(member))
        new = list(group)
        while new:
            products = [row for by in generators for row in _products(by, new, scale)]
            new = [row for row in dict.fromkeys(products) if row not in group]
            group.update(dict.fromkeys(new))
            if len(group) > max(192, 8 * len(listed)):
                raise StructureError("the symmetry operations form no space group")
    known = set(listed)
    return [*operations] + [
        Operation(row[:9], tuple(Fraction(t, scale) for t in row[9:]))
        for row in group
        if row not in known
    ]


def _products(
    left: Reals, rows: list[tuple[int, ...]], scale: int
) -> list[tuple[int, ...]]:
    """(R, t)(R', t') = (R R', R t' + t), with the translations in units of 1 / `scale`."""
    rotation, right = left[:9].reshape(3, 3), np.array(rows)
    rotations = (rotation @ right[:, :9].reshape(-1, 3, 3)).reshape(-1, 9)
    translations = (right[:, 9:] @ rotation.T + left[9:]) % scale
    return list(map(tuple, np.hstack([rotations, translations]).tolist()))


def as_arrays(operations: Sequence[Operation]) -> tuple[Reals, Reals]:
    """The rotations and the translations."""
    rotations = np.array([each.rotation for each in operations], dtype=float)
    translations = np.array([each.translation for each in operations], dtype=float)
    return rotations.reshape(-1, 3, 3), translations


def misfit(operations: Sequence[Operation], cell: Reals) -> float:
    """The largest relative change that the operations make to the metric of the `cell`."""
    rotations, metric = as_arrays(operations)[0], cell @ cell.T
    lengths = np.sqrt(metric.diagonal())
    change = rotations.transpose(0, 2, 1) @ metric @ rotations - metric
    return float(abs(change / np.outer(lengths, lengths)).max())


def fit(operations: Sequence[Operation], cell: Reals) -> bool:
    """Whether the operations keep distances in the `cell`."""
    return misfit(operations, cell) < _METRIC_TOLERANCE
