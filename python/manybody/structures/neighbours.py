"""Pairs of atoms that are close together, across the faces of the cell too."""

import numpy as np
from numpy.typing import NDArray

from .._arguments import Reals
from .notes import StructureError

#: Up to here, all distances cost less than importing the tree.
_FEW = 200
#: The most atoms in a cube as large as the reach. A file may list all 192 images of a site.
_CROWD = 400
#: The most layers of cells within the reach.
_LAYERS = 12


def close_pairs(
    positions: Reals, lattice: Reals, reach: float
) -> tuple[NDArray[np.intp], Reals]:
    """Pairs of indices, the lower first, and their distances below `reach`.

    `lattice` has 0 to 3 independent rows. An atom may be paired with its own image, and a
    pair may come several times.
    """
    atom = np.arange(len(positions))
    if len(lattice):
        duals = np.linalg.pinv(lattice).T
        if reach * np.linalg.norm(duals, axis=1).max() > 1:
            lattice = reduced(lattice)
            duals = np.linalg.pinv(lattice).T
        positions = positions - np.floor(positions @ duals.T) @ lattice
        for vector, dual in zip(lattice, duals, strict=True):
            # Of two atoms that are close across a face, one has an image just past it.
            margin, fractions = reach * float(np.linalg.norm(dual)), positions @ dual
            if not margin <= _LAYERS:
                raise StructureError(
                    f"the cell is only {reach / margin:.2g} Angstrom thick: is the unit another?"
                )
            shifts = range(int(margin) + 2)
            kept = [fractions + shift <= 1 + margin for shift in shifts]
            atom = np.concatenate([atom[near] for near in kept])
            positions = np.concatenate(
                [positions[near] + shift * vector for shift, near in enumerate(kept)]
            )
    if len(positions) <= _FEW:
        squares = sum(np.subtract.outer(column, column) ** 2 for column in positions.T)
        pairs = np.argwhere(np.triu(squares < reach * reach, 1))
    else:
        from scipy.spatial import KDTree

        _refuse_crowds(positions, reach)
        pairs = KDTree(positions).query_pairs(reach, output_type="ndarray")
    distances = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    return np.sort(atom[pairs], axis=1), distances


def _refuse_crowds(positions: Reals, reach: float) -> None:
    """Their pairs would take a time and memory that grow with the square of the atoms."""
    # One number for each cube, since rows are slow to sort.
    cubes = np.floor(positions / reach) @ [1, np.pi * 1e3, np.e * 1e6]
    if np.unique(cubes, return_counts=True)[1].max() > _CROWD:
        raise StructureError(
            f"more than {_CROWD} atoms lie within {2 * reach:.2g} Angstrom of each other: "
            "are their coordinates missing, or is the unit another?"
        )


def reduced(lattice: Reals) -> Reals:
    """The same lattice, with no vector that subtracting another would shorten."""
    lattice, changed = lattice.copy(), True
    while changed:
        changed = False
        for i, j in np.argwhere(~np.eye(len(lattice), dtype=bool)):
            overlap = lattice[i] @ lattice[j] / (lattice[j] @ lattice[j])
            if abs(overlap) > 0.501:
                lattice[i] -= round(overlap) * lattice[j]
                changed = True
    return lattice
