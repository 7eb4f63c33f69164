"""The parts of materials.py that time a layer and run dynamics."""

import time

import numpy as np
from library import ROOT
from manybody import System
from structures import argon, bilayer_graphene, displaced, pbe_d3, system_of

# Argon in atomic units: its Lennard-Jones parameters and mass.
DEPTH, DIAMETER, MASS = 3.794e-4, 6.434, 72_820.0
# C6 and the three-body radius that DFT-D3 has for the carbon of graphene, roughly.
CARBON_C6, CARBON_RADIUS = 25.8, 7.33
KELVIN, FEMTOSECOND = 3.166812e-6, 41.3414
TOLERANCE = 1e-4
STEPS, TIME_STEP, TEMPERATURE = 600, 10 * FEMTOSECOND, 120 * KELVIN


def add_repulsion(system: System) -> None:
    system.add_power(12, [[4 * DEPTH * DIAMETER**12]])


def bilayer() -> None:
    atoms = displaced(bilayer_graphene())
    for tolerance, name, limit in [
        (1e-6, "1e-6", 5),
        (None, "the default accuracy", 100),
    ]:
        times = []
        for _ in range(3):
            start, system = time.process_time(), system_of(atoms)
            system.add_atm([[CARBON_C6**0.5]], [[CARBON_RADIUS]])
            system.energy(derivatives=True, tolerance=tolerance)
            times.append(time.process_time() - start)
        print(
            f"Damped ATM energy of bilayer graphene at {name}: "
            f"{1e3 * np.median(times):.1f} ms ({limit} at most)"
        )


def dynamics() -> None:
    """Velocity Verlet for argon, which D3 binds and a power law keeps apart."""
    import matplotlib.pyplot as plt

    # The repulsion stands for the host's energy, and so has no part in the tolerance.
    system, host = pbe_d3(argon(2)), system_of(argon(2))
    add_repulsion(host)
    positions = system.positions.copy()
    velocities = np.random.default_rng(0).normal(
        0, (TEMPERATURE / MASS) ** 0.5, positions.shape
    )
    velocities -= velocities.mean(axis=0)
    start, energies = time.process_time(), np.zeros((STEPS, 2))
    for step in range(STEPS):
        result = system.energy(derivatives=True, tolerance=TOLERANCE)
        own = host.energy(derivatives=True, tolerance=1e-10)
        assert result.forces is not None and own.forces is not None
        kick = 0.5 * TIME_STEP / MASS * (result.forces + own.forces)
        velocities += kick if step else 0
        energies[step] = result.value + own.value, 0.5 * MASS * (velocities**2).sum()
        velocities += kick
        positions += TIME_STEP * velocities
        system.update(positions=positions)
        host.update(positions=positions)
    seconds = (time.process_time() - start) / STEPS
    potential, total = energies[:, 0], energies.sum(axis=1)
    # The first fifth lets the perfect crystal warm up.
    fifths = total.reshape(5, -1).mean(axis=1)
    drift, spread = (
        (fifths[-1] - fifths[1]) / abs(result.value),
        total[STEPS // 5 :].std(),
    )
    print(
        f"{STEPS} steps of {len(system.positions)} argon atoms at {TOLERANCE:.0e}, "
        f"{1e3 * seconds:.1f} ms each: the energy drifts by {drift:.0e} of that of D3, "
        f"and varies by {spread / potential[STEPS // 5 :].std():.0e} as much as the potential energy"
    )
    figure, panels = plt.subplots(
        2, sharex=True, figsize=(7, 4.5), layout="constrained"
    )
    picoseconds = np.arange(STEPS) * TIME_STEP / FEMTOSECOND / 1000
    for panel, name, energy in zip(
        panels, ("potential", "total"), (potential, total), strict=True
    ):
        panel.plot(
            picoseconds,
            1e6 * (energy - energy.mean()) / len(system.positions),
            linewidth=0.8,
        )
        panel.set_ylabel(f"{name} energy\nin µhartree per atom")
    panels[1].set_xlabel("picoseconds")
    (ROOT / "build").mkdir(exist_ok=True)
    figure.savefig(ROOT / "build" / "d3_dynamics.png", dpi=90)
    print("  the plot is build/d3_dynamics.png")
