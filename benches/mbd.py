"""Times MBD@rsSCS and Tkatchenko-Scheffler dispersion with forces and virial.

Usage: mbd.py [small | crystal | cluster | threads | thousand | ts ...]

libMBD is not on PyPI. The baseline is numpy's `eigh`: for the small cells 500 calls on a
complex matrix of urea's size, 48 × 48, and otherwise one on a matrix of the case's size.
"""

# Most of ASE has no annotations.
# mypy: allow-untyped-calls

import json
import os
import resource
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from ase import Atoms
from library import ROOT
from manybody import Energy, System
from structures import benzene, displaced, oscillators, system_of

BASELINE_CALLS = 500
MATERIALS = ("argon_fcc", "carbyne", "bilayer_3.4A", "graphite", "urea")
TOLERANCES = (1e-3, 1e-5, 1e-8)
TARGET = ("urea", 1e-5)
LARGE_TOLERANCE = 1e-4
# The most calls of eigh that these may take.
CRYSTAL_FLOOR, CLUSTER_FLOOR = 60, 5


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=3))


def energy(case: dict[str, Any], tolerance: float) -> Energy:
    system = System(case["lattice"], case["positions"])
    system.add_mbd(case["alpha"], case["c6"], case["radii"], case["beta"], True)
    return system.energy(derivatives=True, tolerance=tolerance, threads=1)


def small() -> None:
    references = json.loads((ROOT / "tests/reference/mbd.json").read_text("utf-8"))
    cases = {case["name"]: case for case in references}
    real, imaginary = np.random.default_rng(0).normal(size=(2, 48, 48))
    matrix = real + real.T + 1j * (imaginary - imaginary.T)
    baseline = seconds(lambda: [np.linalg.eigh(matrix) for _ in range(BASELINE_CALLS)])
    print(f"{BASELINE_CALLS} calls of eigh: {1e3 * baseline:.0f} ms")
    print(f"{'MBD@rsSCS':<14}{'tolerance':>10}{'error':>10}{'ms':>10}")
    for name in MATERIALS:
        case = cases[f"{name}_rsscs"]
        for tolerance in TOLERANCES:
            error = abs(energy(case, tolerance).value / case["value"] - 1)
            taken = seconds(partial(energy, case, tolerance))
            print(f"{name:<14}{tolerance:>10.0e}{error:>10.0e}{1e3 * taken:>10.1f}")
            if (name, tolerance) == TARGET:
                print(f"  {taken / baseline:.2f} of the baseline (1 at most)")


def benzene_cells(cells: tuple[int, int, int], is_periodic: bool) -> Atoms:
    atoms = displaced(benzene().repeat(cells))
    atoms.pbc = is_periodic
    return atoms


def timed(
    work: Callable[[], object], clock: Callable[[], float] = time.process_time
) -> float:
    start = clock()
    work()
    return clock() - start


def with_mbd(atoms: Atoms) -> System:
    system = system_of(atoms)
    system.add_mbd(*oscillators(atoms), 0.83, screening=True)
    return system


def step(system: System, threads: int = 1) -> Callable[[], Energy]:
    return partial(
        system.energy, derivatives=True, tolerance=LARGE_TOLERANCE, threads=threads
    )


def against_eigh(name: str, atoms: Atoms, floor: float) -> None:
    """The first call of a system, and a step with the plan that it has kept."""
    real, imaginary = np.random.default_rng(0).normal(size=(2, *[3 * len(atoms)] * 2))
    matrix = real + 1j * imaginary if atoms.pbc.any() else real
    eigh = partial(np.linalg.eigh, matrix + matrix.conj().T)
    rounds = []
    for _ in range(2):
        system = with_mbd(atoms)
        first = timed(step(system))
        system.update(positions=system.positions + 1e-3 * np.sin(system.positions))
        rounds.append((first, timed(step(system)), min(timed(eigh), timed(eigh))))
    first, later, baseline = np.min(rounds, axis=0)
    k_points = system.describe()["terms"][0]["k_points"]
    print(
        f"{name}, {len(atoms)} atoms, {k_points} k-points; eigh takes {baseline:.3g} s"
    )
    for call, taken in ("first call", first), ("later step", later):
        print(f"  {call}: {taken:.2f} s, {taken / baseline:.1f} eigh ({floor} at most)")


def threads() -> None:
    atoms = benzene_cells((2, 2, 2), False)
    rounds = [
        [timed(step(with_mbd(atoms), count), time.perf_counter) for count in (1, 2)]
        for _ in range(3)
    ]
    one, two = np.min(rounds, axis=0)
    print(
        f"Two threads on a cluster of {len(atoms)} atoms: {one / two:.2f}x (1.7 at least)"
    )


def thousand() -> None:
    atoms = benzene_cells((3, 7, 1), False)
    taken = timed(step(with_mbd(atoms)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"A cluster of {len(atoms)} atoms: {taken:.1f} s, peak memory {megabytes:.0f} MB"
    )


def ts() -> None:
    print("Tkatchenko-Scheffler on benzene at 1e-5: the first call and a later step")
    for cells in (1, 1, 1), (3, 3, 3), (6, 5, 9), (14, 11, 14):
        atoms = benzene_cells(cells, True)
        system = system_of(atoms)
        system.add_ts(*oscillators(atoms), 0.94)
        run = partial(system.energy, derivatives=True, tolerance=1e-5, threads=1)
        first = timed(run)
        system.update(positions=system.positions + 1e-3 * np.sin(system.positions))
        print(f"{len(atoms):>8} atoms{1e3 * first:>9.2f} ms{1e3 * timed(run):>9.2f} ms")


PARTS: dict[str, Callable[[], None]] = {
    "small": small,
    "crystal": lambda: against_eigh(
        "benzene", benzene_cells((2, 1, 1), True), CRYSTAL_FLOOR
    ),
    "cluster": lambda: against_eigh(
        "cluster", benzene_cells((2, 2, 2), False), CLUSTER_FLOOR
    ),
    "threads": threads,
    "ts": ts,
    "thousand": thousand,
}


def main() -> None:
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(__doc__)
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()


if __name__ == "__main__":
    main()
