"""CIF with the core dictionary, and mmCIF (International Tables for Crystallography, G)."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from ase import Atoms

from ..._arguments import Reals
from ..composition import (
    agrees,
    count_atoms,
    lacks_only_hydrogen,
    parse_formula,
    written,
)
from ..fields import cell_from_parameters, element, is_count, is_placeholder, letters_of
from ..notes import Frame, Notes, StructureError, bad_frame
from ..operations import IDENTITY
from ..sites import FULL, Crystal, Sites, expand, expand_in_setting, partly_occupied
from ..source import Source
from .cif_block import Block, block_texts
from .cif_elements import site_elements
from .cif_symmetry import listed_operations, named_settings, settings
from .pdb_model import Model, model_atoms, refuse_alternates

_CELL = [f"_cell_length_{axis}" for axis in "abc"] + [
    f"_cell_angle_{angle}" for angle in ("alpha", "beta", "gamma")
]
_MODEL = "_atom_site_pdbx_pdb_model_num"


def frames(source: Source) -> Iterator[Frame]:
    for first, text in block_texts(source):
        if "pdb_model_num" not in text.lower():
            yield partial(_parse, first, text, "")
            continue
        try:
            models = dict.fromkeys(Block(first, text).column(_MODEL) or [""])
        except StructureError as failure:
            yield bad_frame(str(failure))
        else:
            yield from (partial(_parse, first, text, model) for model in models)


class _Table:
    """The columns of the sites that are atoms of one model."""

    def __init__(self, block: Block, model: str) -> None:
        self._block = block
        self._size = len(block.column("_atom_site_label", "_atom_site_type_symbol"))
        if not self._size:
            raise StructureError(
                "its sites have neither _atom_site_label nor _atom_site_type_symbol"
            )
        self.rows = list(range(self._size))
        flags = zip(
            self.words("calc_flag"), self.words("pdbx_pdb_model_num"), strict=True
        )
        self.rows = [
            row
            for row, (flag, of) in enumerate(flags)
            if flag.lower() != "dum" and of == model
        ]

    def _require_size(self, size: int, name: str) -> None:
        if size != self._size:
            raise StructureError(
                f"_atom_site_{name} has {size} values for {self._size} sites"
            )

    def words(self, *names: str) -> list[str]:
        column = (
            self._block.column(*(f"_atom_site_{name}" for name in names))
            or [""] * self._size
        )
        self._require_size(len(column), names[0])
        return [column[row] for row in self.rows]

    def numbers(self, name: str, default: float | None = None) -> Reals:
        column = self._block.numbers(f"_atom_site_{name}", default)
        if not len(column):
            column = np.full(self._size, default)
        self._require_size(len(column), name)
        return column[self.rows]

    def coordinates(self, kind: str) -> Reals:
        # Dummy sites may have no coordinates.
        table = np.transpose([self.numbers(f"{kind}_{axis}", np.nan) for axis in "xyz"])
        for row, axis in np.argwhere(np.isnan(table))[:1]:
            label = self.words("label", "type_symbol")[row]
            raise StructureError(
                f"_atom_site_{kind}_{'xyz'[axis]} of the site {label} is missing"
            )
        return table


def _parse(first: int, text: str, model: str, notes: Notes) -> Atoms:
    block = Block(first, text)
    table = _Table(block, model)
    if block.number("_cell_modulation_dimension"):
        raise StructureError("a modulated structure has no cell that repeats")
    is_fractional = bool(block.column("_atom_site_fract_x")) or not block.column(
        "_atom_site_cartn_x"
    )
    parameters = None
    if is_fractional or any(map(block.text, _CELL)):
        parameters = [float(block.numbers(tag)[0]) for tag in _CELL]
    is_macromolecular = not is_fractional and bool(
        block.column("_atom_site_label_atom_id", "_atom_site_auth_atom_id")
    )
    if not is_macromolecular:
        _keep_full_sites(table, notes)
    if not table.rows:
        return Atoms()

    formula = parse_formula(block.text("_chemical_formula_sum"))
    types = (element(letters_of(kind)) for kind in block.column("_atom_type_symbol"))
    labels = table.words("label", "label_atom_id", "auth_atom_id", "type_symbol")
    symbols = site_elements(
        labels, table.words("type_symbol"), formula or set(filter(None, types)), notes
    )
    places = table.coordinates("fract" if is_fractional else "cartn")
    if not is_fractional:
        if is_macromolecular:
            _require_all_atoms_once(block, table, labels)
        occupancies = table.numbers("occupancy", 1.0).tolist()
        given = Model(labels, symbols, places, occupancies, parameters, _scale(block))
        atoms = model_atoms(
            given, lambda cell: settings(block, cell, notes) or {"": [IDENTITY]}, notes
        )
        if not is_macromolecular:
            _check_formula(
                atoms,
                formula,
                _formula_units(block, formula) if atoms.pbc.any() else None,
                notes,
            )
        return atoms
    assert parameters is not None
    if (
        is_placeholder(parameters)
        and any(parameters[:3])
        and all(len(each) == 1 for each in settings(block, np.eye(3), notes).values())
    ):
        notes.add(
            "the cell of 1 Angstrom is a placeholder, so this is taken as a molecule"
        )
        return Atoms(symbols, places)
    return _crystal(
        block,
        table,
        Sites(symbols, places, cell_from_parameters(parameters)),
        formula,
        notes,
    )


def _keep_full_sites(table: _Table, notes: Notes) -> None:
    occupancies = table.numbers("occupancy", 1.0)
    for site in np.flatnonzero((occupancies != 0) & (occupancies < FULL))[:1]:
        raise partly_occupied(
            table.words("label", "type_symbol")[site], occupancies[site]
        )
    if not occupancies.all():
        notes.add("sites with the occupancy 0 are left out")
        table.rows = np.compress(occupancies != 0, table.rows).tolist()


def _formula_units(block: Block, formula: dict[str, float]) -> float | None:
    """How often the cell holds the formula."""
    units = block.number("_cell_formula_units_z")
    # pymatgen writes the whole cell as the sum formula, and Z for the structural one.
    reduced = parse_formula(block.text("_chemical_formula_structural"))
    if (
        units
        and formula
        and formula == {symbol: units * count for symbol, count in reduced.items()}
    ):
        return 1
    return units


def _crystal(
    block: Block, table: _Table, sites: Sites, formula: dict[str, float], notes: Notes
) -> Atoms:
    units = _formula_units(block, formula)
    multiplicities = [
        word.partition(".")[0]
        for word in table.words("symmetry_multiplicity", "site_symmetry_multiplicity")
    ]

    def is_stated(crystal: Crystal) -> bool:
        if all(map(is_count, multiplicities)) and not (formula and units):
            return sum(map(int, multiplicities)) == len(crystal.atoms)
        counts = count_atoms(crystal.atoms)
        return agrees(counts, formula, units) or lacks_only_hydrogen(
            counts, formula, units
        )

    found = settings(block, sites.cell, notes)
    crystal = expand_in_setting(sites, found or {"": [IDENTITY]}, notes, is_stated)
    _check_formula(crystal.atoms, formula, units, notes)
    if not (formula and units):  # else they have confirmed the symmetry
        if not found:
            notes.add(
                "the file gives no symmetry, so its sites are taken as all atoms of the cell"
            )
        elif listed := listed_operations(block):
            _compare_with_symbol(block, sites, len(listed), len(crystal.atoms), notes)
    return crystal.atoms


def _compare_with_symbol(
    block: Block, sites: Sites, listed: int, atoms: int, notes: Notes
) -> None:
    """Notes a list of operations that leaves out atoms which the symbol would give."""
    try:
        named = named_settings(block, sites.cell, Notes()).values()
    except StructureError:
        return  # the symbol is not needed
    counts = [len(expand(sites, each).atoms) for each in named if len(each) > listed]
    if counts and min(counts) > atoms:
        notes.add(
            f"the operations listed give {atoms} atoms, but the space group's symbol would give {min(counts)}"
        )


def _check_formula(
    atoms: Atoms, formula: dict[str, float], units: float | None, notes: Notes
) -> None:
    counts = count_atoms(atoms)
    if agrees(counts, formula, units):
        return
    stated = " and ".join(
        [f"_chemical_formula_sum is {written(formula)}"] * bool(formula)
        + [f"_cell_formula_units_Z is {units or 0:g}"] * bool(units)
    )
    fault = f"the sites give {written(counts)}, but {stated}"
    if lacks_only_hydrogen(counts, formula, units):
        notes.add(f"hydrogen atoms are missing: {fault}")
    else:
        notes.wrong_formula(fault)


def _require_all_atoms_once(block: Block, table: _Table, labels: list[str]) -> None:
    if "generate" in block.column("_struct_ncs_oper_code"):
        raise StructureError(
            "the copies that _struct_ncs_oper stands for are not listed"
        )
    residues = zip(
        table.words("label_asym_id"),
        table.words("auth_seq_id", "label_seq_id"),
        strict=True,
    )
    rows = zip(residues, table.words("label_alt_id"), labels, strict=True)
    refuse_alternates(
        [
            (residue, at, f"{label} of residue {residue[1]}")
            for residue, at, label in rows
            if at
        ]
    )


def _scale(block: Block) -> Reals | None:
    """The matrix and vector from Cartesian to fractional coordinates, in either dictionary."""
    for form in (
        "transf_matrix[{}][{}] transf_vector[{}]",
        "tran_matrix_{}{} tran_vector_{}",
    ):
        matrix, shift = (f"_atom_sites_fract_{part}" for part in form.split())
        rows = [
            [
                *(block.number(matrix.format(i, j)) for j in "123"),
                block.number(shift.format(i)) or 0.0,
            ]
            for i in "123"
        ]
        if all(None not in row for row in rows):
            return np.array(rows, dtype=float)
    return None
