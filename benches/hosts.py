"""Times the glue inside its hosts, on one thread: the plugin beside LAMMPS's dispersion/d3, and
dftd3's ASE calculator with and without the preloaded library.

    python benches/hosts.py [CASE]...

Times are processor times of a later step, with forces and stress. Errors are relative, of the energy
and as the root mean square of the forces, against the ASE calculator at 1e-8 (1e-7 with triangles).
"""

# Most of ASE has no annotations.
# mypy: allow-untyped-calls

import ctypes
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from ase import Atoms
from library import RELEASE, ROOT, SUFFIX
from manybody.ase import D3
from numpy.typing import NDArray
from ratios import record
from structures import benzene, displaced, mof_5, urea

Result = tuple[float, float, NDArray[np.float64]]  # seconds, energy, forces

SECONDS = 1.0
IN_LAMMPS: dict[str, Callable[[], Atoms]] = {
    "benzene-48": benzene,
    "MOF-5": mof_5,
    "benzene-1296": lambda: benzene().repeat(3),
}
PEER, OURS = "dispersion/d3 bj pbe 30 20", "manybody/d3 pbe three_body no"
STYLES = (
    PEER,
    "dispersion/d3 bj pbe 12 6",
    OURS,
    "manybody/d3 pbe three_body no tolerance 1e-3",
    "manybody/d3 pbe",
)
IN_DFTD3 = {"urea": (urea, False), "urea-ATM": (urea, True)}


def time_of(step: Callable[[], object]) -> float:
    """The median of the steps that start within SECONDS."""
    times: list[float] = []
    while sum(times) < SECONDS:
        start = time.process_time()
        step()
        times.append(time.process_time() - start)
    return float(np.median(times))


def in_lammps(atoms: Atoms, style: str) -> Result:
    """Steps of dynamics so short that the neighbour list lasts, which favours dispersion/d3."""
    ctypes.CDLL(f"{sys.prefix}/lib/libmpi.so.12", ctypes.RTLD_GLOBAL)
    from lammps import lammps

    elements, count = sorted(set(atoms.symbols)), len(atoms)
    x, y, z = atoms.cell.lengths()
    with lammps(cmdargs=["-screen", "none", "-log", "none"]) as host:
        host.commands_string(f"""
            plugin load {ROOT}/build/manybodyplugin.so
            units metal
            atom_modify sort 0 0
            region box block 0 {x} 0 {y} 0 {z}
            create_box {len(elements)} box
            mass * 12""")
        types = [elements.index(symbol) + 1 for symbol in atoms.symbols]
        positions = atoms.get_positions(wrap=True).ravel().tolist()
        host.create_atoms(count, list(range(1, count + 1)), types, positions)
        host.commands_string(f"""
            pair_style {style}
            pair_coeff * * {" ".join(elements)}
            neighbor 1 bin
            neigh_modify one 100000 page 2000000
            velocity all create 300 1
            timestep 1e-5
            fix move all nve
            thermo 1
            run 0 post no""")
        energy = host.get_thermo("pe")
        forces = np.empty((count, 3))
        order = host.numpy.extract_atom("id")[:count] - 1
        forces[order] = host.numpy.extract_atom("f")[:count]
        return time_of(lambda: host.command("run 1 pre no post no")), energy, forces


def in_dftd3(case: str) -> Result:
    from dftd3.ase import DFTD3

    build, three_body = IN_DFTD3[case]
    atoms = displaced(build())
    tweaks = {"method": "pbe", "atm": three_body}
    atoms.calc = DFTD3(damping="d3bj", params_tweaks=tweaks)
    forces, energy = atoms.get_forces(), atoms.get_potential_energy()

    def step() -> None:
        atoms.positions[0] += 1e-5
        atoms.get_forces()

    return time_of(step), energy, forces


def reference(atoms: Atoms, three_body: bool) -> Atoms:
    exact: Atoms = atoms.copy()
    exact.calc = D3(
        "pbe", three_body=three_body, tolerance=1e-7 if three_body else 1e-8
    )
    return exact


def show(label: str, result: Result, exact: Atoms) -> float:
    seconds, energy, forces = result
    miss = np.linalg.norm(forces - exact.get_forces()) / np.linalg.norm(
        exact.get_forces()
    )
    error = abs(energy / exact.get_potential_energy() - 1)
    print(f"  {label:<46}{1 / seconds:>10.3g}{error:>10.0e}{miss:>10.0e}", flush=True)
    return seconds


def compare_in_lammps(case: str) -> None:
    atoms = displaced(IN_LAMMPS[case]())
    pairs, whole = reference(atoms, False), reference(atoms, True)
    seconds = {
        style: show(
            style, in_lammps(atoms, style), whole if style == STYLES[-1] else pairs
        )
        for style in STYLES
    }
    record("LAMMPS", f"plugin, {case}, at 30 Å", seconds[PEER] / seconds[OURS], 1)


def compare_in_dftd3(case: str) -> None:
    build, three_body = IN_DFTD3[case]
    exact = reference(displaced(build()), three_body)
    preload = {"LD_PRELOAD": str(RELEASE / f"libmanybody_dftd3.{SUFFIX}")}
    command = [sys.executable, __file__, "--preloaded", case]
    ours = pickle.loads(subprocess.check_output(command, env=os.environ | preload))
    ratio = show("dftd3", in_dftd3(case), exact) / show("preloaded", ours, exact)
    record("dftd3", f"preloaded, {case}", ratio, 1)


def main() -> None:
    if sys.argv[1:2] == ["--preloaded"]:
        sys.stdout.buffer.write(pickle.dumps(in_dftd3(sys.argv[2])))
        return
    cases = [*IN_LAMMPS, *IN_DFTD3]
    if not set(sys.argv[1:]) <= set(cases):
        sys.exit(f"The cases are {', '.join(cases)}.")
    for case in sys.argv[1:] or cases:
        print(f"{case:<48}{'steps/s':>10}{'energy':>10}{'forces':>10}")
        (compare_in_lammps if case in IN_LAMMPS else compare_in_dftd3)(case)


if __name__ == "__main__":
    main()
