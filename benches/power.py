"""Times the Coulomb energy and forces of hot rock salt against the mesh sum of OpenMM.

Both sides take a step of molecular dynamics on one core. OpenMM's CPU platform works in
single precision; manybody gets the loosest tolerance at which its forces are as good.
Arguments choose the sides of the cubes, in ions.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial

os.environ["OPENMM_CPU_THREADS"] = "1"

import numpy as np
import openmm
from manybody import System
from numpy.typing import NDArray
from ratios import record

Reals = NDArray[np.float64]

# In nm: the bond of NaCl, the spread of its ions, and one step of theirs.
BOND, HEAT, STEP = 0.282, 0.03, 1e-4
CUTOFF = 0.9
# e²/4πε₀ in OpenMM's kJ/mol nm.
COULOMB = 138.93545764438198
SIDES = (12, 24, 46)
PEER_TOLERANCES = (5e-4, 1e-5)
FLOOR = 1.5


def peer(side: float, charges: Reals, tolerance: float) -> Callable[[Reals], Reals]:
    """The forces of OpenMM as a function of the positions."""
    system, force = openmm.System(), openmm.NonbondedForce()
    system.setDefaultPeriodicBoxVectors(*(side * np.eye(3)))
    force.setNonbondedMethod(openmm.NonbondedForce.PME)
    force.setCutoffDistance(CUTOFF)
    force.setEwaldErrorTolerance(tolerance)
    for charge in charges:
        system.addParticle(1.0)
        force.addParticle(charge, 1.0, 0.0)
    system.addForce(force)
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(system, openmm.VerletIntegrator(1.0), platform)

    def forces(positions: Reals) -> Reals:
        context.setPositions(positions)
        state = context.getState(getEnergy=True, getForces=True)
        return np.array(state.getForces(asNumpy=True)) / COULOMB

    return forces


def ours(system: System, tolerance: float, positions: Reals) -> Reals:
    """The forces of manybody, which come with the virial."""
    system.update(positions=positions)
    result = system.energy(derivatives=True, tolerance=tolerance, threads=1)
    return np.asarray(result.forces)


def step_times(sides: list[Callable[[Reals], Reals]], positions: Reals) -> list[float]:
    """The median of five steps of each side, taken in turn, as the machine's speed drifts.

    The steps are so short that OpenMM keeps its neighbour list.
    """
    times = np.zeros((5, len(sides)))
    for seed, row in enumerate(times):
        moved = positions + np.random.default_rng(seed).normal(0, STEP, positions.shape)
        for side, forces in enumerate(sides):
            start = time.process_time()
            forces(moved)
            row[side] = time.process_time() - start
    return [float(median) for median in np.median(times, axis=0)]


def compare(cells: int) -> None:
    """One row for each of OpenMM's tolerances, on a cube of cells³ ions."""
    sites = np.indices((cells,) * 3).reshape(3, -1).T
    kind, side = sites.sum(axis=1) % 2, cells * BOND
    positions = BOND * sites + np.random.default_rng(0).normal(0, HEAT, sites.shape)
    system = System(side * np.eye(3), positions)
    system.add_coulomb(1.0 - 2.0 * kind)
    exact = ours(system, 1e-8, positions)

    def error(forces: Callable[[Reals], Reals]) -> float:
        return float(np.linalg.norm(forces(positions) - exact) / np.linalg.norm(exact))

    for peer_tolerance in PEER_TOLERANCES:
        theirs = peer(side, 1.0 - 2.0 * kind, peer_tolerance)
        target = error(theirs)
        trials = (partial(ours, system, 10 ** (-n / 4)) for n in range(2, 30))
        matched = next(trial for trial in trials if error(trial) <= target)
        times = step_times([theirs, matched], positions)
        sides = list(zip(times, (target, error(matched)), strict=True))
        ratio = sides[0][0] / sides[1][0]
        columns = "".join(f"{1e3 * t:>9.1f} ms{e:>9.0e}" for t, e in sides)
        print(f"{len(sites):>7}{columns}{ratio:>8.1f}x", flush=True)
        record("OpenMM", f"Coulomb, {len(sites):,} ions, to {target:.0e}", ratio, FLOOR)


def main() -> None:
    """Prints the table."""
    print("Coulomb forces on one core, with their relative root-mean-square errors")
    print(f"{'ions':>7}{'OpenMM':>12}{'error':>9}{'manybody':>12}{'error':>9}")
    for cells in [int(side) for side in sys.argv[1:]] or SIDES:
        compare(cells)


if __name__ == "__main__":
    main()
