"""A later step of two-body PBE-D3(BJ), with forces and virial on one core.

Usage: d3_steps.py [lammps] [accuracy] [costs] [million]

`lammps` times it beside LAMMPS's dispersion/d3, and `million` on a million atoms; both run if
nothing is named. `accuracy` holds the errors of energy and forces against the tolerance, and
fails if one is too large. `costs` gives the cycles for src/terms/{d3,dispersion}.
"""

# Most of ASE has no annotations.
# mypy: allow-untyped-calls

import ctypes
import os
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from ase import Atoms
from ase.units import Bohr, Hartree
from manybody import Energy, d3_parameters
from numpy.typing import NDArray
from ratios import record
from structures import KINDS_OF_MATTER, benzene, displaced, mof_5, pbe_d3, system_of

Array = NDArray[np.float64]
# Takes positions in ångström, and gives the energy and the forces in atomic units.
Stepper = Callable[[Array], tuple[float, Array]]

TOLERANCE = 1e-4
# Of each coordinate in a step, in ångström.
STEP = 0.005
CASES = {
    "benzene, 48": (benzene, 6),
    "MOF-5, 424": (mof_5, 4),
    "benzene, 3072": (lambda: benzene().repeat(4), 7),
}


def ours(atoms: Atoms, tolerance: float = TOLERANCE) -> Stepper:
    system = pbe_d3(atoms, three_body=False)

    def step(positions: Array) -> tuple[float, Array]:
        system.update(positions=positions / Bohr)
        result = system.energy(derivatives=True, tolerance=tolerance, threads=1)
        assert result.forces is not None
        return result.value, result.forces

    return step


def lammps_d3(atoms: Atoms) -> Stepper:
    """With cutoffs of 12 and 6 Å, and a neighbour list that is kept."""
    # The wheel of LAMMPS does not find that of MPICH by itself.
    ctypes.CDLL(str(Path(sys.prefix) / "lib/libmpi.so.12"), ctypes.RTLD_GLOBAL)
    from lammps import lammps

    elements, types = np.unique(atoms.get_chemical_symbols(), return_inverse=True)
    sides, count = atoms.cell.lengths(), len(atoms)
    shifts = sides * np.floor(atoms.positions / sides)
    host = lammps(cmdargs=["-screen", "none", "-log", "none"])
    host.commands_list(
        [
            "units metal",
            "atom_modify map array sort 0 0",
            "region box block " + " ".join(f"0 {side}" for side in sides),
            f"create_box {len(elements)} box",
            "mass * 1",
        ]
    )
    inside = (atoms.positions - shifts).ravel().tolist()
    host.create_atoms(count, None, (types + 1).tolist(), inside)
    host.commands_list(
        [
            "pair_style dispersion/d3 bj pbe 12 6",
            "pair_coeff * * " + " ".join(elements),
            "neighbor 1 bin",
            "neigh_modify one 100000 page 2000000",
            "thermo 1",
            "thermo_style custom pe press",
            "run 0 post no",
        ]
    )

    def step(positions: Array) -> tuple[float, Array]:
        order = host.numpy.extract_atom("id")[:count] - 1
        host.numpy.extract_atom("x")[:count] = (positions - shifts)[order]
        host.command("run 1 pre no post no")
        forces = host.numpy.extract_atom("f")[:count][np.argsort(order)]
        return host.get_thermo("pe") / Hartree, forces * Bohr / Hartree

    return step


def seconds_of_step(stepper: Stepper, atoms: Atoms, least: float = 0.3) -> float:
    """The mean along a random walk, so that it includes the renewals of our neighbour list."""
    random, positions = np.random.default_rng(0), atoms.positions.copy()
    total, steps = 0.0, 0
    stepper(positions)
    while total < least:
        positions += random.normal(0, STEP, positions.shape)
        # The walk stays near the crystal.
        positions += 0.01 * (atoms.positions - positions)
        start = time.process_time()
        stepper(positions)
        total, steps = total + time.process_time() - start, steps + 1
    return total / steps


def errors_of(found: tuple[float, Array], exact: Energy) -> tuple[float, float]:
    """Relative in the energy, and relative rms in the forces."""
    assert exact.forces is not None
    forces = np.linalg.norm(found[1] - exact.forces) / np.linalg.norm(exact.forces)
    return abs(found[0] / exact.value - 1), float(forces)


def reference(atoms: Atoms) -> Energy:
    return pbe_d3(atoms, three_body=False).energy(derivatives=True, tolerance=1e-8)


def against_lammps() -> None:
    print(
        f"A later step at {TOLERANCE:.0e}: µs for each atom, errors of energy and forces"
    )
    print(f"{'':<16}{'LAMMPS':>9}{'':>18}{'manybody':>9}")
    for name, (make, floor) in CASES.items():
        atoms = displaced(make())
        sides, exact = (lammps_d3(atoms), ours(atoms)), reference(atoms)
        errors = [errors_of(side(atoms.positions), exact) for side in sides]
        rounds = [[seconds_of_step(side, atoms) for side in sides] for _ in range(3)]
        times = 1e6 * np.median(rounds, axis=0) / len(atoms)
        columns = (
            f"{t:>9.1f}{e:>9.0e}{f:>9.0e}"
            for t, (e, f) in zip(times, errors, strict=True)
        )
        print(f"{name:<16}{''.join(columns)}{times[0] / times[1]:>8.1f}x", flush=True)
        record(
            "LAMMPS", f"two-body D3, {name} atoms, at 12 Å", times[0] / times[1], floor
        )


def accuracy() -> None:
    tolerances, failed = (1e-2, 1e-3, 1e-4, 1e-5), False
    print(
        "The error of the energy over its estimate, that of the forces over the tolerance,"
    )
    print("and a star where the coordination numbers take a mesh")
    print(f"{'':<16}" + "".join(f"{tolerance:>14.0e}" for tolerance in tolerances))
    for name, make in KINDS_OF_MATTER.items():
        atoms, columns = displaced(make(), 0.03), ""
        exact = reference(atoms)
        for tolerance in tolerances:
            system = pbe_d3(atoms, three_body=False)
            found = system.energy(derivatives=True, tolerance=tolerance)
            assert found.forces is not None
            energy = abs(found.value - exact.value) / found.error
            forces = errors_of((found.value, found.forces), exact)[1] / tolerance
            has_mesh = "mesh" in system.describe()["terms"][0]["coordination_numbers"]
            columns += f"{energy:>7.2f}{forces:>6.2f}{'*' if has_mesh else ' '}"
            failed |= not (energy <= 1 and forces <= 3)
        print(f"{name:<16}{columns}", flush=True)
    if failed:
        sys.exit("an estimate is short, or forces are off by over three tolerances")


def costs() -> None:
    """The slopes of the time in the cutoffs, at the 3 GHz by which costs are stated."""
    atoms = displaced(benzene().repeat(2))

    def cycles_and_pairs(tolerance: float, cutoff: float, part: str) -> Array:
        system = system_of(atoms)
        parameters = d3_parameters("pbe") | {"s9": 0.0}
        system.add_d3_model(atoms.numbers, "bj", parameters, coordination_cutoff=cutoff)

        def step(positions: Array) -> tuple[float, Array]:
            system.update(positions=positions / Bohr)
            return system.energy(derivatives=True, tolerance=tolerance).value, positions

        seconds = seconds_of_step(step, atoms)
        radius = system.describe()["terms"][0][part]["cutoff"] * Bohr
        pairs = 2 / 3 * np.pi * radius**3 * len(atoms) ** 2 / atoms.get_volume()
        return np.array([3e9 * seconds, pairs])

    for name, part, first, second in (
        ("PAIR", "two_body", (1e-7, 5.0), (1e-9, 5.0)),
        ("COUNTED_PAIR", "coordination_numbers", (1e-6, 30.0), (1e-6, 50.0)),
        ("NEAR_COUNTED_PAIR", "coordination_numbers", (1e-3, 1.0), (1e-3, 14.0)),
    ):
        cycles, pairs = cycles_and_pairs(*second, part) - cycles_and_pairs(*first, part)
        print(f"{name}: {cycles / pairs:.0f}")


def million() -> None:
    atoms = displaced(benzene().repeat((30, 23, 30)))
    step, times = ours(atoms), []
    for shift in (0, STEP):
        start = time.process_time()
        step(atoms.positions + shift)
        times.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{len(atoms):,} atoms: {times[0]:.1f} s, then {times[1]:.1f} s, in {peak:.2f} GB"
    )


if __name__ == "__main__":
    PARTS = {
        "lammps": against_lammps,
        "accuracy": accuracy,
        "costs": costs,
        "million": million,
    }
    for part in sys.argv[1:] or ["lammps", "million"]:
        PARTS[part]()
