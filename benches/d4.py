"""PBE-D4 with forces and virial at a tolerance of 1e-5, on one core.

Usage: d4.py [urea] [benzene] [FILE]... [scaling[=ATOMS]] [accuracy] [cutoffs]

A crystal is timed beside dftd4 at its default cutoffs. `scaling` times supercells of displaced urea
up to 10,000 atoms. These and both crystals run if nothing is named. `accuracy` holds the errors against the
tolerance, and fails if one is too large. `cutoffs` lets those of dftd4 grow, and compares
its periodic charges with ours.
"""

# Most of ASE has no annotations.
# mypy: allow-untyped-calls

import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.io import read
from ase.units import Bohr
from dftd4.interface import DampingParam, DispersionModel
from manybody import Energy, System
from ratios import record
from structures import KINDS_OF_MATTER, benzene, displaced, system_of, urea

TOLERANCE = 1e-5
CRYSTALS = {"urea": urea, "benzene": benzene}
# Of each coordinate in a step, in bohr.
STEP = 0.005


def pbe_d4(atoms: Atoms, three_body: bool = True) -> System:
    system = system_of(atoms)
    system.add_d4(atoms.numbers, "pbe", three_body=three_body)
    return system


def energy(system: System, tolerance: float = TOLERANCE) -> Energy:
    return system.energy(derivatives=True, tolerance=tolerance, threads=1)


def dftd4_model(atoms: Atoms) -> DispersionModel:
    geometry = atoms.positions / Bohr, 0.0, atoms.cell.array / Bohr, atoms.pbc
    return DispersionModel(atoms.numbers, *geometry)


def first_and_later_step(atoms: Atoms, repeats: int) -> tuple[float, float, System]:
    """The least seconds of a new system with its first energy, and of a later step."""
    firsts, laters, random = [], [], np.random.default_rng(0)
    for _ in range(repeats):
        start = time.process_time()
        energy(system := pbe_d4(atoms))
        firsts.append(time.process_time() - start)
        positions = system.positions + random.normal(0, STEP, (len(atoms), 3))
        start = time.process_time()
        system.update(positions=positions)
        energy(system)
        laters.append(time.process_time() - start)
    return min(firsts), min(laters), system


def beside_dftd4(name: str, atoms: Atoms) -> None:
    first, later, _ = first_and_later_step(atoms, 5)
    start = time.process_time()
    model = dftd4_model(atoms)
    theirs = model.get_dispersion(DampingParam(method="pbe"), grad=True)["energy"]
    seconds = time.process_time() - start
    system = pbe_d4(atoms)
    ours, exact = energy(system).value, energy(system, 1e-7).value
    charges = system.d4_parts(tolerance=1e-7, threads=1).charges
    charge_error = np.abs(model.get_properties()["partial charges"] - charges).max()
    print(
        f"{name}, {len(atoms)} atoms: dftd4 {seconds:.2f} s, off by {theirs / exact - 1:.1e} and "
        f"its charges by {charge_error:.0e}; manybody {1e3 * first:.1f} ms, later "
        f"{1e3 * later:.1f} ms, off by {ours / exact - 1:.1e}; ratio {seconds / first:.0f}"
    )
    record("dftd4", f"D4, {name}", seconds / first, 100)


def scaling(most: int) -> None:
    for counts in (
        (1, 1, 1),
        (1, 2, 3),
        (2, 2, 2),
        (2, 2, 3),
        (4, 4, 4),
        (4, 5, 6),
        (8, 8, 10),
    ):
        atoms = displaced(urea().repeat(counts))
        if len(atoms) > 1.05 * most:
            return
        first, later, system = first_and_later_step(atoms, 3 if len(atoms) < 500 else 1)
        charges = system.describe()["terms"][0]["charges"]
        print(
            f"{len(atoms):6} atoms: first {first:.4f} s, later {later:.4f} s, "
            f"{1e6 * later / len(atoms):.0f} µs an atom; {charges['method']}, "
            f"{charges['iterations']} iterations"
        )


def accuracy() -> None:
    """Without the three-body term, which does not see the charges."""
    worst = 0.0
    for name, build in KINDS_OF_MATTER.items():
        atoms = displaced(build())
        exact = energy(pbe_d4(atoms, three_body=False), 1e-9)
        found = energy(system := pbe_d4(atoms, three_body=False))
        assert found.forces is not None and exact.forces is not None
        ratio = abs(found.value - exact.value) / found.error
        forces = np.linalg.norm(found.forces - exact.forces) / np.linalg.norm(
            exact.forces
        )
        iterations = system.describe()["terms"][0]["charges"]["iterations"]
        print(
            f"{name:14} {len(atoms):5} atoms: error over estimate {ratio:.2f}, of the forces "
            f"over the tolerance {forces / TOLERANCE:.2f}; {iterations} iterations"
        )
        worst = np.maximum(worst, ratio)
    if not worst <= 1:
        sys.exit("an error exceeds its estimate")


def cutoffs() -> None:
    salt = bulk("NaCl", "rocksalt", 5.64)
    exact, model = pbe_d4(salt).d4_parts(tolerance=1e-9), dftd4_model(salt)
    for pairs, triangles in (60, 30), (120, 40), (240, 60):
        model.set_realspace_cutoff(pairs, triangles, 30)
        two, both = (
            model.get_dispersion(DampingParam(method="pbe", atm=atm), grad=False)[
                "energy"
            ]
            for atm in (False, True)
        )
        print(
            f"NaCl: the pairs within {pairs} bohr are off by {two / exact.two_body - 1:.1e}, and "
            f"the triangles within {triangles} by {(both - two) / exact.three_body - 1:.1e}"
        )
    slab = urea()
    slab.center(vacuum=10, axis=2)
    slab.pbc = True, True, False
    for name, atoms in {
        "NaCl": salt,
        "NaCl, 2 x 2 x 2": salt.repeat(2),
        "urea": urea(),
        "urea, 1 x 1 x 4": urea().repeat((1, 1, 4)),
        "a slab of urea": slab,
    }.items():
        ours = pbe_d4(atoms, three_body=False).d4_parts().charges
        theirs = dftd4_model(atoms).get_properties()["partial charges"]
        print(
            f"{name}: the charges of dftd4 are off by {np.abs(theirs - ours).max():.0e}"
        )


def main() -> None:
    for case in sys.argv[1:] or [*CRYSTALS, "scaling"]:
        if case.startswith("scaling"):
            scaling(int(case.partition("=")[2] or 10_000))
        elif case in ("accuracy", "cutoffs"):
            {"accuracy": accuracy, "cutoffs": cutoffs}[case]()
        else:
            atoms = CRYSTALS[case]() if case in CRYSTALS else read(case)
            assert isinstance(atoms, Atoms)
            beside_dftd4(os.path.basename(case), atoms)


if __name__ == "__main__":
    main()
