"""Each format by its specification: what is read, what is noted and what is refused."""

import json
import warnings
from pathlib import Path

import ase.io
import gemmi
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.spacegroup import crystal
from ase.units import Bohr
from common import close
from manybody.ase import D3
from manybody.structures import StructureError, read_structure, read_structures

FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())


@pytest.fixture
def read(tmp_path):
    """Writes the files and reads the first. Its notes are in `info["notes"]`."""

    def read(name, text, others=None, **keywords):
        for each, content in {name: text, **(others or {})}.items():
            (tmp_path / each).write_text(content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            atoms = read_structure(tmp_path / name, **keywords)
        said = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
        atoms.info["notes"] = "\n".join(note for note in said if "vacuum" not in note)
        return atoms

    return read


def same_crystal(found, expected, tolerance=1e-6):
    """Whether the atoms are the same in any order and any image."""
    steps = found.get_scaled_positions()[:, None] - expected.get_scaled_positions()
    distances = abs(steps - steps.round()).max(axis=2)
    return (
        len(found) == len(expected)
        and close(found.cell.cellpar(), expected.cell.cellpar(), 1e-6)
        and distances.min(axis=0).max() < tolerance
        and (expected.numbers[distances.argmin(axis=1)] == found.numbers).all()
    )


@pytest.mark.filterwarnings("ignore::manybody.structures.StructureWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_gives_the_energy_of_dftd3_under_any_name(name, tmp_path):
    atoms, expected = read_structure(FILES / name), EXPECTED[name]
    assert atoms.get_chemical_formula() == expected["formula"]
    assert atoms.pbc.tolist() == [axis in expected["periodic"] for axis in "abc"]
    energy = D3("pbe", three_body=False).get_potential_energy(atoms)
    assert close(energy, expected["energy"], 1e-4)
    if "/" not in name:
        saved = f"\n{(FILES / name).read_text()}\n".replace("\n", "\r\n").encode(
            "utf-16"
        )
        (tmp_path / "structure.txt").write_bytes(saved)
        assert read_structure(tmp_path / "structure.txt") == atoms


def cif(symmetry, sites, cell="5 6 7 90 90 90", columns="label"):
    tags = [f"length_{x}" for x in "abc"] + [
        f"angle_{x}" for x in ("alpha", "beta", "gamma")
    ]
    lines = [
        f"_cell_{tag} {value}" for tag, value in zip(tags, cell.split(), strict=True)
    ]
    names = [*columns.split(), "fract_x", "fract_y", "fract_z"]
    loop = [f"_atom_site_{name}" for name in names]
    return "\n".join(["data_a", *lines, symmetry, "loop_", *loop, sites, ""])


def symbol(name):
    return f"_symmetry_space_group_name_H-M '{name}'"


def operations(*triplets):
    return "\n".join(["loop_", "_symmetry_equiv_pos_as_xyz", *triplets])


def atom(name, residue="LIG", x=0.0, element="", altloc=" ", occupancy=1.0):
    place = f"{x:8.3f}{1:8.3f}{2:8.3f}{occupancy:6.2f}  0.00"
    return f"HETATM    1 {name}{altloc}{residue:<4}A   1    {place}{element:>12}\n"


def cryst1(group, a=6.0):
    return f"CRYST1{a:9.3f}    7.000    8.000  90.00  90.00  90.00 {group:<11}   1\n"


def poscar(title, rest, scale="1"):
    return f"{title}\n{scale}\n4 0 0\n0 4 0\n0 0 4\n{rest}\n"


def pwi(system, cards="ATOMIC_POSITIONS crystal\nAr .1 .2 .3", species="Ar 1 Ar.upf"):
    return f"&SYSTEM\n nat=1, ntyp=1, {system}\n/\nATOMIC_SPECIES\n{species}\n{cards}\n"


def res(body, cell="5 6 7 90 90 90"):
    return f"TITL\nCELL 0.71 {cell}\n{body}\nHKLF 4\nEND\nQ1 1 .3 .3 .3 11 .05 1\n"


def gjf(body, route=""):
    return f"%chk=a\n#p hf/sto-3g {route}\n\ntitle\n\n0 1\n{body}\n\n"


def mol(atoms, bonds, kind="3D"):
    rows = [f"{x:10.4f}{y:10.4f}{z:10.4f} {name:<3} 0  0" for name, x, y, z in atoms]
    rows += [f"{a:3}{b:3}{order:3}  0" for a, b, order in bonds]
    counts = f"{len(atoms):3}{len(bonds):3}  0  0  0  0  0  0  0  0999 V2000"
    return "\n".join(["", f"{kind:>22}", "", counts, *rows, "M  END", ""])


CUBE, HEXAGONAL = "5.43 5.43 5.43 90 90 90", "5 5 13 90 90 120"
GENERAL, TWO = "N1 .11 .17 .07", "1 1\nDirect\n0 0 0\n.5 .5 .5"
P1 = operations("x,y,z")
POTCAR = "TITEL = PAW_PBE Na_pv 1\nEnd of Dataset\nTITEL = PAW_PBE Cl 1\n"
COORD = "$coord\n0 0 0 ar\n"
AIMS = "lattice_vector 4 0 0\nlattice_vector 0 4 0\n"
MMCIF = """data_a
_cell.length_a 6 _cell.length_b 7 _cell.length_c 8
_cell.angle_alpha 90 _cell.angle_beta 90 _cell.angle_gamma 90
_symmetry.space_group_name_H-M 'P -1'
loop_ _atom_site.type_symbol _atom_site.label_atom_id _atom_site.Cartn_x
_atom_site.Cartn_y _atom_site.Cartn_z _atom_site.pdbx_PDB_model_num
C CA 1 1 1 1
CA CA 1 1 2 2
"""

# The file, its formula, its periodic directions, and words of its notes.
READ = [
    ("a.xyz", "1\nconverted from bohr\nH 0 0 0\n", "H", "", "taken in Angstrom"),
    ("a.xyz", "1\nbox: 9 9 9\nH 0 0 0\n", "H", "", "seems to hold a cell"),
    (
        "a.xyz",
        "1\nLattice=fcc Properties, pbc and virial of supercell 2 2 2\nH 0 0 0\n",
        "H",
        "",
        "",
    ),
    ("a.pdbqt", atom(" N1 ")[:70] + "-0.350 NA\n", "N", "", ""),
    ("a.cif", cif(symbol("P 21/n 21/m 21/a"), GENERAL), "N8", "abc", ""),
    ("a.cif", cif(symbol("P2(1)/c"), GENERAL, "5 6 7 90 100 90"), "N4", "abc", ""),
    ("a.cif", cif(symbol("P 21/b"), GENERAL, "5 6 7 90 90 100"), "N4", "abc", ""),
    ("a.cif", cif(symbol("F 4/m -3 2/m"), "Cu 0 0 0", CUBE), "Cu4", "abc", ""),
    ("a.cif", cif(symbol("F d -3 m Z"), "Si .125 .125 .125", CUBE), "Si8", "abc", ""),
    (
        "a.cif",
        cif(
            symbol("Fd3m") + "\n_space_group.IT_coordinate_system_code 1",
            "Si 0 0 0",
            CUBE,
        ),
        "Si8",
        "abc",
        "",
    ),
    (
        "a.cif",
        cif(symbol("Fd-3m"), "Si .125 .125 .125", CUBE),
        "Si8",
        "abc",
        "F d -3 m:2 is taken",
    ),
    (
        "a.cif",
        cif(
            symbol("Fd-3m") + "\n_chemical_formula_sum Si\n_cell_formula_units_Z 16",
            "Si 0 0 0",
            CUBE,
        ),
        "Si16",
        "abc",
        "only F d -3 m:2",
    ),
    ("a.cif", cif(symbol("R -3 m"), "Bi 0 0 .23", HEXAGONAL), "Bi6", "abc", ""),
    (
        "a.cif",
        cif(symbol("R -3 m"), "Bi .23 .23 .23", "4.7 4.7 4.7 57 57 57"),
        "Bi2",
        "abc",
        "",
    ),
    (
        "a.cif",
        cif(symbol("P 63/m m c"), "Mg .33 .67 .25", "20 20 5 90 90 120"),
        "Mg2",
        "abc",
        "",
    ),
    (
        "a.cif",
        cif("_space_group_IT_number 62", GENERAL),
        "N8",
        "abc",
        "P n m a is taken",
    ),
    ("a.cif", cif("", GENERAL), "N", "abc", "gives no symmetry"),
    (
        "a.cif",
        cif(operations("x,y,z", *(f"x+{n}/5,y,z" for n in range(1, 5))), GENERAL),
        "N5",
        "abc",
        "",
    ),
    (
        "a.cif",
        cif(operations("x,y,z", "x,y,z+0.333", "x,y,z+0.667"), GENERAL),
        "N3",
        "abc",
        "",
    ),
    (
        "a.cif",
        cif(symbol("P 2 2 2") + "\n" + operations("-x,-y,z", "x,-y,-z"), GENERAL),
        "N4",
        "abc",
        "completed",
    ),
    (
        "a.cif",
        cif(symbol("P -1") + "\n" + P1, GENERAL),
        "N",
        "abc",
        "symbol would give 2",
    ),
    (
        "a.cif",
        cif(symbol("P -1"), GENERAL + "\nN2 .89 .83 .93"),
        "N2",
        "abc",
        "count once",
    ),
    (
        "a.cif",
        cif(
            P1,
            "O1 O2- 1 .1(2) 0 0\nD1 D ? .3 0 0\nC1 C 0 .6 0 0",
            columns="label type_symbol occupancy",
        ),
        "HO",
        "abc",
        "occupancy 0",
    ),
    (
        "a.cif",
        cif(P1, "N1 d 0 0 0\nH1 dum ? ? ?", columns="label calc_flag"),
        "N",
        "abc",
        "",
    ),
    (
        "a.cif",
        cif(
            "_chemical_formula_sum 'Ca (C O)1 H'\n" + P1,
            "CA1 0 0 0\nC1 .4 0 0\nOw .4 .4 0\nHo1 .4 .4 .2",
        ),
        "CHCaO",
        "abc",
        "",
    ),
    (
        "a.cif",
        cif(
            "_chemical_formula_sum N2\n_chemical_formula_structural N\n_cell_formula_units_Z 2\n"
            + P1,
            GENERAL + "\nN2 .5 .5 .5",
        ),
        "N2",
        "abc",
        "",
    ),
    (
        "a.cif",
        cif("_chemical_formula_sum 'H3 N'\n" + P1, GENERAL),
        "N",
        "abc",
        "hydrogen atoms are missing",
    ),
    (
        "a.cif",
        cif("_chemical_name_common two words\n" + P1, GENERAL, "1 1 1 90 90 90"),
        "N",
        "",
        "placeholder",
    ),
    ("a.cif", MMCIF, "Ca2", "abc", "last of several"),
    (
        "a.pdb",
        atom("CA  ", "CA")
        + atom(" CA ", "ALA", 2)
        + atom("HG11", "VAL", 4)
        + atom("1HB ", x=6),
        "CH2Ca",
        "",
        "",
    ),
    (
        "a.pdb",
        atom("FE  ", "HEM")
        + atom(" NA ", "HEM", 2)
        + atom(" Cl1", x=4)
        + atom(" SOD", "SOD", 6),
        "ClFeNNa",
        "",
        "",
    ),
    (
        "a.pdb",
        atom("CA  ", "GLY") + atom("N   ", "GLY", 2) + atom(" CL ", "CL-", 4),
        "CClN",
        "",
        "",
    ),
    ("a.pdb", atom(" OW ", "SOL") + atom(" MW ", "SOL", 0.05), "O", "", "ghost"),
    (
        "a.pdb",
        cryst1("P 21 21 21") + atom(" C1 ", x=1, occupancy=0),
        "C4",
        "abc",
        "makes 4 atoms",
    ),
    (
        "a.pdb",
        "REMARK 290       1555   X,Y,Z\nREMARK 290      10555   -X,-Y,Z\n"
        + cryst1("odd")
        + atom(" C1 "),
        "C2",
        "abc",
        "makes 2 atoms",
    ),
    (
        "a.pdb",
        cryst1("P 1 2 1") + atom(" O  ", x=0, occupancy=0.5).replace("2.000", "0.000"),
        "O",
        "abc",
        "",
    ),
    (
        "a.res",
        res(
            "LATT -1\nSFAC C H\nUNIT 1 1\nFVAR 1 .5\nFRAG 17\nC9 1 1 1 1\nFEND\nC1 1 10.1 .2 .3 11 .1 =\n .1 .1\nAFIX 43\nH1 2 21 .2 .3 11 -1.2 ! riding"
        ),
        "CH",
        "abc",
        "",
    ),
    ("a.ins", res("SFAC N\nN1 1 .1 .2 .3\nN2 1 .5 .5 .5 10.5"), "N3", "abc", ""),
    (
        "a.res",
        res("LATT -3\nSFAC N\nUNIT 4\nN1 1 0 0 0", HEXAGONAL),
        "N3",
        "abc",
        "UNIT says N4",
    ),
    ("POSCAR", poscar("Ga As", TWO), "AsGa", "abc", "from the title"),
    (
        "POSCAR",
        poscar("FCC", "1 1\nSelective\nDirect\n0 0 0 F F F Na\n.5 .5 .5 T T T F"),
        "FNa",
        "abc",
        "",
    ),
    (
        "CONTCAR",
        poscar("", "Na_pv/1a2b H1.25\n" + TWO + "\n\n0 0 0\n0 0 0"),
        "HNa",
        "abc",
        "",
    ),
    ("POSCAR", poscar("x", "Na Cl\n1 1 ! atoms\n\n0 0 0\n.5 .5 .5"), "ClNa", "abc", ""),
    (
        "a.xyz",
        "1\npbc=[F, T, T] Lattice=[[0,0,0],[0,4,0],[0,0,4]] Properties=pos:R:3:Z:I:1\n0 0 0 18\n",
        "Ar",
        "bc",
        "",
    ),
    ("a.xyz", "1\nLattice = {4 5 6} stress\nAr_1 0 0 0\n", "Ar", "abc", ""),
    (
        "a.xyz",
        "1\nit's 3\" = wide, energy = -1.5 a.u.\nAr 0 0 0 extra\nVEC1 4 0 0\n",
        "Ar",
        "a",
        "",
    ),
    ("coord", COORD + "$periodic 1\n$cell\n8\n$end\n", "Ar", "a", ""),
    (
        "a.gen",
        "2 c # cluster\nC_1 o\n1 1 0 0 0\n# between\n2 2 1D0 0 0\n",
        "CO",
        "",
        "",
    ),
    (
        "geometry.in",
        AIMS + "atom 0 0 0 C_up # a\n initial_moment 1\nempty 1 1 1 C\n",
        "C",
        "ab",
        "ghost",
    ),
    (
        "a.in",
        pwi("ibrav=1, a=4", "atomic_positions (bohr)\nCa 0 0 0", "Ca 12 C.pbe.UPF"),
        "C",
        "abc",
        "",
    ),
    ("a.in", pwi("ibrav=1, a=4, assume_isolated='2D'"), "Ar", "abc", "--periodic ab"),
    (
        "a.in",
        pwi("space_group=225, A=9", "ATOMIC_POSITIONS crystal_sg\nAr .25 .25 .25"),
        "Ar2",
        "abc",
        "",
    ),
    (
        "a.com",
        gjf(
            "C-CT-0.1(Iso=13) -1 0 0 0 H\n8,0,0,1.2 L H-HC 1\nO-Bq 3 3 3\nTv 4 0 0",
            "oniom(hf:uff)",
        ),
        "CO",
        "a",
        "ghost",
    ),
    (
        "a.gjf",
        gjf("He 0 0 0") + "--Link1--\n# geom=(modredundant,check)\n\nt\n\n0 1\n\n",
        "He",
        "",
        "",
    ),
    (
        "a.gjf",
        gjf("He 0 0 0\n\nproduct\n\n0 1\nNe 0 0 0", "opt=qst2"),
        "Ne",
        "",
        "last of several",
    ),
    (
        "a.mol",
        mol([("C", 0, 0, 0), ("O", 1, 0, 1)], [(1, 2, 1)]),
        "CO",
        "",
        "imply hydrogen",
    ),
    (
        "a.sdf",
        mol([("N", 0, 0, 0), ("N", 1.1, 0, 0)], [(1, 2, 3)]) + "> <a>\n1\n\n$$$$\n",
        "N2",
        "",
        "",
    ),
]


@pytest.mark.parametrize(
    ("name", "text", "formula", "periodic", "note"), READ, ids=range(len(READ))
)
def test_a_variant_is_read_with_no_needless_note(
    read, name, text, formula, periodic, note
):
    atoms = read(name, text)
    assert atoms.get_chemical_formula() == formula
    assert atoms.pbc.tolist() == [axis in periodic for axis in "abc"]
    assert note in atoms.info["notes"] and bool(note) == bool(atoms.info["notes"])


REFUSED = [
    ("a.cif", cif(symbol("P n n n"), GENERAL), "two origins"),
    ("a.cif", cif(symbol("P 6/m c c S"), GENERAL, HEXAGONAL), "is unknown"),
    ("a.cif", cif(symbol("P 4"), GENERAL), "does not have the symmetry"),
    ("a.cif", cif(operations("x,y,z", "y,x,z"), GENERAL), "does not have the symmetry"),
    (
        "a.cif",
        cif(symbol("P -1") + "\n_space_group_IT_number 14", GENERAL),
        "number 2, not 14",
    ),
    ("a.cif", cif(operations("-x,-y,z", "x,-y,-z"), GENERAL), "no space group"),
    ("a.cif", cif(operations("x,y,y"), GENERAL), "not a symmetry operation"),
    (
        "a.cif",
        cif("_chemical_formula_sum N\n_cell_formula_units_Z 2\n" + P1, GENERAL),
        "the sites give N1",
    ),
    (
        "a.cif",
        cif("_chemical_formula_sum 'N O2'\n" + P1, GENERAL + "\nO .5 .5 .5"),
        "--allow-wrong-formula",
    ),
    ("a.cif", cif("_cell_formula_units_Z 4\n" + P1, GENERAL), "Z is 4"),
    (
        "a.cif",
        cif("_chemical_formula_sum O\n" + P1, GENERAL),
        "no element of the formula",
    ),
    ("a.cif", cif(P1, "T1 0 0 0"), "names no element"),
    ("a.cif", cif(P1, "Na 0 0 0\nK 1 0 0"), "atoms 0 and 1"),
    ("a.cif", cif(P1, "N 0 ? 0"), "fract_y of the site N is missing"),
    ("a.cif", cif(P1, "N 0 0,5 0"), "'0,5', not a number"),
    ("a.cif", cif(P1, "N 0 0"), "line 11"),
    ("a.cif", cif(P1, GENERAL, "5 6 7 1.57 1.57 1.57"), "not in degrees"),
    (
        "a.cif",
        cif(symbol("P m -3 m"), "Po 0 0 0", "1 1 1 90 90 90"),
        "cube of 1 Angstrom",
    ),
    ("a.pdb", atom(" CL1") + atom(" C2 ", x=2), "may be Cl or C"),
    ("a.pdb", atom(" C1 ", element="QQ"), "'QQ' is not"),
    (
        "a.pdb",
        atom(" C1 ", altloc="A") + atom(" C1 ", x=1, altloc="B"),
        "alternate location B",
    ),
    ("a.pdb", cryst1("P 1") + atom(" O  ", occupancy=0.5), "occupancy 0.5"),
    (
        "a.pdb",
        "ATOM 1 C LIG A 1 10.12345 11.12345 12.12345 1.00 0.00 C\n",
        "columns 31 to 54",
    ),
    ("a.res", res("SFAC N\nFVAR 1 .6\nPART 1 21\nN1 1 .1 .2 .3 11"), "occupancy 0.6"),
    ("a.res", res("SFAC N\nN1 2 .1 .2 .3"), "SFAC"),
    (
        "a.res",
        res("LATT -1\nSYMM -X,-Y,Z\nSYMM X,-Y,-Z\nSFAC N\nN1 1 .1 .2 .3"),
        "no space group",
    ),
    ("a.res", res("+more.txt"), "includes 'more.txt'"),
    ("POSCAR", poscar("FCC copper", "1\nDirect\n0 0 0"), "names no elements"),
    ("POSCAR", poscar("CO on Pt", TWO), "names no elements"),
    ("POSCAR", poscar("x", "Na\n" + TWO), "atoms of 1 elements"),
    ("a.xyz", '1\nLattice="4 0 0 0 4 0" \nH 0 0 0\n', "nine numbers"),
    ("a.xyz", '1\nLattice="4 4 4" pbc="yes"\nH 0 0 0\n', "pbc is 'yes'"),
    ("a.xyz", '1\nLattice="1 0 0 0 1 0 0 0 1"\nH 0 0 0\n', "--periodic none"),
    ("a.xyz", '1\nLattice="9 0 0 9 .05 0 0 0 9"\nH 0 0 0\n', "its image are only 0.05"),
    ("a.xyz", '1\ncell="4 4 4 90 90 90"\nH 0 0 0\n', "seems to hold a cell"),
    ("a.xyz", "1\nAtoms. Timestep: 0\n1 0 0 0\n", "types for elements"),
    ("a.xyz", "1\nProperties=species:S:1:pos:R:3:Z:I:1\nH 0 0 0 2\n", "Z is 2"),
    (
        "a.xyz",
        "1\nProperties=species:S:1:pos:R:3:forces:R:3\nH 0 0 0 2\n",
        "line 3 lacks forces",
    ),
    ("coord", COORD + "$lattice\n8 0 0\n0 8 0\n0 0 8\n", "no $periodic"),
    ("coord", COORD + "$periodic 3\n$cell\n8 8 8\n", "needs 6"),
    ("coord", "$coord nm\n0 0 0 h\n", "unit 'nm'"),
    ("a.gen", "1 H\nC\n1 1 0 0 0\n0 0 0\n1 30 1\n", "helical"),
    ("a.gen", "1 S\nC\n1 1 0 0 0\n", "the origin and three vectors"),
    ("a.gen", "1 C\nC\n1 0 0 0 0\n", "not from 1 to 1"),
    ("geometry.in", AIMS + "atom_frac 0 0 0 C\n", "three lines"),
    ("a.pwi", pwi("ibrav=4, a=4"), "needs celldm(3)"),
    ("a.pwi", pwi("ibrav=15, a=4"), "no ibrav 15"),
    ("a.pwi", pwi("ibrav=1, a=4, nat=2"), "nat is 2"),
    ("a.pwi", pwi("ibrav=1, a=4", species="Ar 1 Ne.upf"), "different elements"),
    ("a.pwi", pwi("ibrav=1, a=4", "ATOMIC_POSITIONS nm\nAr 0 0 0"), "unit 'nm'"),
    (
        "a.pwi",
        pwi("space_group=225, a=4", "ATOMIC_POSITIONS crystal_sg\nAr 4a"),
        "Wyckoff",
    ),
    ("a.gjf", gjf("H\nH 1 r"), "'r' is no number"),
    ("a.gjf", gjf("H 0. 0. 0.\n\nH 0. 0. 1."), "a blank line has ended"),
    ("a.gjf", gjf("H 0,0 0,0 0,7"), "decimal points"),
    ("a.gjf", "# geom=allcheck\n\n", "checkpoint"),
    ("a.mol", mol([("C", 0, 0, 0), ("C", 1.5, 0, 0)], [(1, 2, 1)], "2D"), "2D drawing"),
    ("a.mol", mol([("R#", 0, 0, 1)], []), "'R#' is not"),
    # From the fuzzer: numbers that only Python would read, or not even Python.
    ("a.cif", cif(symbol("P 1"), "N1 .1 1_0 .3"), "'1_0', not a number"),
    (
        "a.cif",
        cif(operations("x,y,z+" + "9" * 5000), GENERAL),
        "not a symmetry operation",
    ),
    ("a.xyz", "1\nProperties=species:S:1:pos:R:3:q:R:1\nH 0 0 0 1_0\n", "lacks q:R:1"),
    *(
        (
            "a.pwi",
            pwi("ibrav=1, A=4", f"ATOMIC_POSITIONS crystal\nAr 0 0 {word}"),
            f"'{word}' in",
        )
        for word in ("1_0", "0x10", "True", "1/1e999")
    ),
    ("a.pwi", pwi("ibrav=1.5, A=4"), "1.5, not an integer"),
    ("POSCAR", poscar("", "H\n" + "9" * 5000), "not the symbol of an element"),
    ("POSCAR", poscar("", "H\n1\n" + "Selective\n" * 3000), "Direct or Cartesian"),
    ("POSCAR", poscar("", "H\n1\nDirect\n0 0 0", "1e308"), "is not finite"),
    # From the fuzzer: files that took minutes or gigabytes.
    ("POSCAR", poscar("?", "1\nDirect\n" + "0" * 30000 + " 0 0"), "names no elements"),
    ("a.xyz", "30000\n\n" + "H 0 0 0\n" * 30000, "more than 400 atoms"),
    ("a.cif", cif(symbol("P -1"), GENERAL, "1e-9 6 7 90 90 90"), "Angstrom thick"),
]


@pytest.mark.parametrize(
    ("name", "text", "cause"), REFUSED, ids=[case[2] for case in REFUSED]
)
def test_what_is_not_certain_is_refused_with_its_cause(read, name, text, cause):
    with pytest.raises(StructureError) as refusal:
        read(name, text)
    assert cause in str(refusal.value) and name in str(refusal.value)


# The file, and the last atom's position and the cell's lengths in Å.
PLACED = [
    ("POSCAR", poscar("", "H\n1\nCart\n1 1 1", "-512"), [2, 2, 2], [8, 8, 8]),
    ("POSCAR", poscar("", "H\n1\nk\n1 1 1", "1 2 3"), [1, 2, 3], [4, 8, 12]),
    ("a.xyz", "1 au\n\nH 1 0 0\n", [Bohr, 0, 0], [0, 0, 0]),
    ("a.xyz", '1\nunits=bohr Lattice="8 8 8"\nH 1 0 0\n', [Bohr, 0, 0], [8 * Bohr] * 3),
    (
        "a.xyz",
        "1\n# CELL(abcABC): 8 8 8 90 90 90 positions{angstrom} cell{atomic_unit}\nH 1 0 0\n",
        [1, 0, 0],
        [8 * Bohr] * 3,
    ),
    (
        "coord",
        "$coord frac\n0 .5 2 h f\n$periodic 2\n$cell angs\n3 4 120\n",
        [-1, 3**0.5, 2 * Bohr],
        [3, 4, 0],
    ),
    (
        "coord",
        "$periodic 2\n$lattice angs\n3 0\n0 4\n$coord\n1 0 0 h\n",
        [Bohr, 0, 0],
        [3, 4, 0],
    ),
    (
        "geometry.in",
        "atom_frac .5 0 .25 H\n" + AIMS + "lattice_vector 0 0 8\n",
        [2, 0, 2],
        [4, 4, 8],
    ),
    (
        "a.pwi",
        pwi(
            "ibrav=8, celldm=8,2*1.5 ! a=1",
            "ATOMIC_POSITIONS\nAr 1/2 4^(-1/2) -1d0 0 0 1",
        ),
        np.array([4, 4, -8]) * Bohr,
        np.array([8, 12, 12]) * Bohr,
    ),
    (
        "a.pwi",
        pwi(
            "ibrav=0",
            "ATOMIC_POSITIONS {alat}\nAr 0 1 0\nCELL_PARAMETERS {angstrom}\n3 0 0\n0 4 0\n0 0 5",
        ),
        [0, 3, 0],
        [3, 4, 5],
    ),
    (
        "a.pwi",
        pwi(
            "ibrav=0, A=2",
            "CELL_PARAMETERS\n3 0 0\n0 4 0\n0 0 5\nATOMIC_POSITIONS bohr\nAr 0 1 0",
        ),
        [0, Bohr, 0],
        [6, 8, 10],
    ),
    (
        "a.gjf",
        gjf(
            "O\nX 1 1.\nH 1 r 2 a\nVariables:\nr=2.\na 1.5707963267949",
            "Units(Bohr,Rad)",
        ),
        [0, 2 * Bohr, 0],
        [0, 0, 0],
    ),
    (
        "a.res",
        res("LATT -1\nSFAC H\nFVAR 1 .2\nMOVE 1 1 1 -1\nH1 1 20.5 -20.5 9.75"),
        [4.5, 3.6, 1.75],
        [5, 6, 7],
    ),
]


@pytest.mark.parametrize(
    ("name", "text", "position", "lengths"), PLACED, ids=range(len(PLACED))
)
def test_units_and_scales(read, name, text, position, lengths):
    atoms = read(name, text)
    assert close(atoms.positions[-1], position, 1e-10)
    assert close(atoms.cell.lengths(), lengths)


def test_the_files_beside_a_file(read):
    assert read("POSCAR", poscar("FCC", TWO), {"POTCAR": POTCAR}).numbers.tolist() == [
        11,
        17,
    ]
    assert (
        "POTCAR beside it has Na Cl"
        in read("POSCAR", poscar("", "K Br\n" + TWO)).info["notes"]
    )
    with pytest.raises(StructureError, match="POTCAR beside it has Na Cl"):
        read("POSCAR", poscar("Cu", "1\nDirect\n0 0 0"))
    control = "$coord file=coord\n$periodic 3\n$cell angs\n4 5 6 90 90 90\n$end\n"
    atoms = read("coord", COORD + "$end\n", {"control": control})
    assert atoms.pbc.all() and close(atoms.cell.lengths(), [4, 5, 6])
    assert read("control", control) == atoms
    assert not read("other.coord", COORD).pbc.any()


CELLS = {
    2: [15, 16, 17, 80, 95, 100],
    15: [15, 16, 17, 90, 100, 90],
    74: [15, 16, 17, 90, 90, 90],
    142: [15, 15, 17, 90, 90, 90],
    194: [15, 15, 17, 90, 90, 120],
    230: [25, 25, 25, 90, 90, 90],
}


@pytest.mark.parametrize("number", [*range(2, 230, 12), 166, 194, 227])
def test_a_space_group_gives_the_atoms_of_ases_tables(read, number):
    cell = next(cell for last, cell in CELLS.items() if number <= last)
    group, sites = (
        gemmi.get_spacegroup_reference_setting(number),
        [[0.113, 0.187, 0.371], [0, 0, 0]],
    )
    expected = crystal(
        "NO",
        sites,
        spacegroup=number,
        setting=2 if group.ext == "2" else 1,
        cellpar=cell,
    )
    listed = operations(*(each.triplet() for each in group.operations()))
    for symmetry in (
        symbol(group.xhm()),
        f"_space_group_name_Hall '{group.hall}'",
        listed,
    ):
        text = cif(symmetry, "N .113 .187 .371\nO .0004 0 0", " ".join(map(str, cell)))
        assert same_crystal(read("a.cif", text), expected, 5e-4)


def test_every_ibrav_gives_the_cell_of_pw_x(read):
    cells = json.loads((FILES / "ibrav.json").read_text())
    assert len(cells) == 20
    for ibrav, cell in cells.items():
        cosine = -0.1 if ibrav in ("-12", "-13") else 0.3 if ibrav == "14" else 0.2
        by_celldm = f"celldm(1)={10 / Bohr}, celldm(2)=1.1, celldm(3)=1.3, celldm(4)={cosine}, celldm(5)=-.1, celldm(6)=.2"
        for lengths in by_celldm, "A=10, B=11, C=13, cosAB=.2, cosAC=-.1, cosBC=.3":
            assert close(
                read("a.pwi", pwi(f"ibrav={ibrav}, {lengths}")).cell.array / 10,
                cell,
                2e-6,
            ), ibrav


def test_a_z_matrix_has_its_distances_angles_and_hand(read):
    rows = "C1\nO2 C1 1.4\nH 1 1.1 2 109.\nF 1 1.3 2 a 3 -d 0\nCl 1 1.8 2 105. 3 100. 1\n\na 110.\n\nd 120."
    atoms = read("a.gjf", gjf(rows))
    assert close(atoms.get_distances(0, [1, 2, 3, 4]), [1.4, 1.1, 1.3, 1.8])
    assert close(
        atoms.get_angles([[2, 0, 1], [3, 0, 1], [4, 0, 1], [4, 0, 2]]),
        [109, 110, 105, 100],
    )
    assert close(atoms.get_dihedral(3, 0, 1, 2), 240)


def test_the_scale_records_of_a_pdb_file_turn_its_cell(read):
    rows = np.array([[0, 1 / 6, 0], [0, 0, 1 / 7], [1 / 8, 0, 0]])
    scale = "".join(
        f"SCALE{n}    {a:10.6f}{b:10.6f}{c:10.6f}{0:15.5f}\n"
        for n, (a, b, c) in enumerate(rows, 1)
    )
    atoms = read("a.pdb", cryst1("P 1") + scale + atom(" O  "))
    assert close(atoms.cell.array, [[0, 6, 0], [0, 0, 7], [8, 0, 0]])


@pytest.mark.parametrize(
    "model",
    [
        "{cell}MODEL\n{atom}ENDMDL\n",
        "MODEL\n{cell}{atom}ENDMDL\n",
        "MODEL\n{atom}ENDMDL\n{cell}",
        "{cell}{atom}END\n",
    ],
)
def test_each_model_of_a_pdb_file_has_its_own_cell(tmp_path, model):
    text = "".join(
        model.format(cell=cryst1("P 1", a), atom=atom(" O  ")) for a in (4, 5, 6)
    )
    (tmp_path / "a.pdb").write_text(text)
    with pytest.warns(UserWarning, match="vacuum"):
        assert [atoms.cell[0, 0] for atoms in read_structures(tmp_path / "a.pdb")] == [
            4,
            5,
            6,
        ]


@pytest.mark.parametrize(
    "name",
    [
        "cif",
        "vasp",
        "vasp-xdatcar",
        "extxyz",
        "proteindatabank",
        "res",
        "gen",
        "aims",
        "espresso-in",
        "gaussian-in",
        "turbomole",
    ],
)
def test_what_ase_writes_comes_back(tmp_path, name):
    atoms = molecule("CH3Cl")
    atoms = Atoms(atoms.numbers, atoms.positions + 2.5)
    if name != "turbomole":
        atoms.cell, atoms.pbc = ase.cell.Cell.new([6, 7, 8, 80, 95, 100]), True
    potentials = {symbol: f"{symbol}.upf" for symbol in atoms.symbols}
    extra = {"pseudopotentials": potentials} if name == "espresso-in" else {}
    ase.io.write(tmp_path / "a", atoms, name, **extra)
    for given in None, name:
        found = read_structure(tmp_path / "a", format=given)
        assert (found.numbers == atoms.numbers).all() and (found.pbc == atoms.pbc).all()
        assert close(found.positions, atoms.positions, 0, 1e-3)
        assert close(found.cell.array, atoms.cell.array, 0, 1e-3)
