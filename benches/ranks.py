"""How well MPI ranks divide a step of 10,080 atoms of benzene, with the callback that sums.

Usage: ranks.py [RANKS ...] [TERM ...]

The terms are two-body, d3 and coulomb, and the default is all on 8 ranks. The figure is the
processor time of the slowest rank outside the callback, over that of one rank alone. The
ranks may outnumber the cores. It needs mpicc and mpiexec.
"""

# Most of ASE has no annotations.
# mypy: allow-untyped-calls

import subprocess
import sys

import numpy as np
from ase.units import Bohr
from library import RELEASE, ROOT
from structures import benzene, displaced

# The tolerance and the number of steps.
RUNS = [
    ("two-body", 1e-4, 8),
    ("two-body", 1e-5, 8),
    ("d3", 1e-4, 2),
    ("coulomb", 1e-5, 8),
]
BUILD = ROOT / "build"


def main(words: list[str]) -> None:
    BUILD.mkdir(exist_ok=True)
    program, structure = BUILD / "ranks", BUILD / "ranks.txt"
    flags = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include"]
    linking = [f"-L{RELEASE}", f"-Wl,-rpath,{RELEASE}", "-lmanybody", f"-o{program}"]
    subprocess.run(["mpicc", *flags, f"{ROOT}/benches/ranks.c", *linking], check=True)
    atoms = displaced(benzene().repeat((6, 5, 7)))
    charges = np.where(atoms.numbers == 6, -0.115, 0.115)
    rows = np.column_stack([atoms.numbers, charges, atoms.positions / Bohr])
    header = " ".join(map(str, [len(atoms), *(atoms.cell.array / Bohr).flat]))
    np.savetxt(structure, rows, "%d %g %.12g %.12g %.12g", header=header, comments="")

    terms = [word for word in words if not word.isdigit()]
    for ranks in [word for word in words if word.isdigit()] or ["8"]:
        for term, tolerance, steps in RUNS:
            if terms and term not in terms:
                continue
            command = [
                "mpiexec",
                "-n",
                ranks,
                program,
                structure,
                term,
                tolerance,
                steps,
            ]
            output = subprocess.check_output(list(map(str, command)), text=True)
            serial, fraction, miss = map(float, output.split())
            if not abs(miss) <= tolerance:
                sys.exit(f"the shares of {term} miss the whole by {miss:.0e}")
            print(
                f"{term} at {tolerance:.0e}: {serial:.3f} s alone, {fraction:.3f} of it on {ranks} ranks"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
