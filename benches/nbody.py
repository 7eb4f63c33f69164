"""Times n-body sums against GZL's zeta_circle. Every timed call is the first of a fresh process.

Arguments select the sections: peer, bodies, threads, dimensions. The default is all. GZL takes
minutes for three of the sums, and so runs on those only in the further section slow.
"""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from lattices import FCC, HEXAGONAL, TRICLINIC, Matrix
from library import ROOT, library
from ratios import record

# A name, the lattice, the exponents and the ratio to be met.
Case = tuple[str, Matrix, list[float], int]

QUICK_CASES: list[Case] = [
    ("hexagonal, ν = (3,4,5)", HEXAGONAL, [3, 4, 5], 800),
    ("hexagonal, n = 51, ν = 3", HEXAGONAL, [3] * 51, 500),
    ("fcc, ν = (4,4,4)", FCC, [4, 4, 4], 8000),
]
SLOW_CASES: list[Case] = [
    ("fcc, ν = (4,5,6)", FCC, [4, 5, 6], 8000),
    ("triclinic, ν = (4,4,4)", TRICLINIC, [4, 4, 4], 8000),
    ("triclinic, ν = (4,5,6)", TRICLINIC, [4, 5, 6], 8000),
]
PROCESSES = 15
ROUNDS = 9
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
GZL_CALL = """
import json, sys, time
import gzl, numpy
nu, vectors = (numpy.array(entry, dtype=float) for entry in json.loads(sys.argv[1]))
start = time.perf_counter()
value = gzl.zeta_circle(nu, vectors.T.copy())
print(complex(value).real, time.perf_counter() - start)
"""


@dataclass
class Timing:
    value: float
    error: float
    nodes: int
    cold: float
    warm: float
    megabytes: float


@cache
def program() -> str:
    """Builds benches/nbody.rs."""
    command = [
        "cargo",
        "build",
        "--release",
        "--bench",
        "nbody",
        "--message-format=json",
    ]
    lines = subprocess.check_output(
        [*command, "--quiet"], cwd=ROOT, text=True
    ).splitlines()
    return str(
        next(filter(None, (json.loads(line).get("executable") for line in lines)))
    )


def ours(
    lattice: Matrix,
    nu: Sequence[float] | None,
    threads: int = 1,
    tolerance: float = 0.0,
    processes: int = PROCESSES,
    repeats: int = 5,
) -> Timing:
    """The medians over fresh processes; nu = None is the ATM energy."""
    exponents = "atm" if nu is None else ",".join(map(str, nu))
    vectors = ",".join(map(str, lattice.ravel()))
    command = [
        program(),
        str(threads),
        str(tolerance),
        str(repeats),
        vectors,
        exponents,
    ]
    runs = [
        subprocess.check_output(command, text=True).split() for _ in range(processes)
    ]
    value, error, nodes, cold, warm, megabytes = (
        statistics.median(map(float, column)) for column in zip(*runs, strict=True)
    )
    return Timing(value, error, int(nodes), cold, warm, megabytes)


def gzl(lattice: Matrix, nu: Sequence[float]) -> tuple[float, float]:
    """GZL's value and its time."""
    command = [sys.executable, "-c", GZL_CALL, json.dumps([nu, lattice.tolist()])]
    output = subprocess.check_output(command, env=os.environ | ONE_THREAD, text=True)
    value, seconds = map(float, output.split())
    return value, seconds


def heading(*columns: str) -> None:
    print(
        "\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|", flush=True
    )


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def against_gzl(cases: list[Case]) -> None:
    heading(
        "case",
        "GZL",
        "manybody",
        "ratio",
        "later call",
        "nodes",
        "memory",
        "difference",
    )
    for name, lattice, nu, floor in cases:
        # The two take turns, since the speed of a shared machine drifts.
        rounds = [
            (ours(lattice, nu), *gzl(lattice, nu))
            for _ in range(ROUNDS if len(lattice) < 3 else 1)
        ]
        rounds.sort(key=lambda entry: entry[2] / entry[0].cold)
        timing, value, seconds = rounds[len(rounds) // 2]
        record("GZL", f"n-body, {name}", seconds / timing.cold, floor)
        row(
            name,
            f"{seconds:.2f} s",
            f"{timing.cold * 1e3:.2f} ms",
            f"{seconds / timing.cold:,.0f}×",
            f"{timing.warm * 1e3:.2f} ms",
            f"{timing.nodes:,}",
            f"{timing.megabytes:.0f} MB",
            f"{abs(value / timing.value - 1):.0e}",
        )


def bodies() -> None:
    heading("lattice, exponents", "n = 5", "n = 51", "n = 510", "memory at 510")
    for name, lattice in (("hexagonal", HEXAGONAL), ("triclinic", TRICLINIC)):
        for kind, spread in (("equal", 0.0), ("distinct", 1.0)):
            # The stretch keeps the sum of 510 bodies within the doubles.
            timings = [
                ours(
                    1.6 * lattice,
                    list(np.linspace(4.5, 4.5 + spread, n)),
                    processes=5,
                    repeats=1,
                )
                for n in (5, 51, 510)
            ]
            times = (f"{timing.cold * 1e3:.2f} ms" for timing in timings)
            row(f"{name}, {kind}", *times, f"{timings[-1].megabytes:.0f} MB")


def threads() -> None:
    heading("case", "one thread", "two threads", "gain", "gain in a first call")
    cases: list[tuple[str, Matrix, list[float] | None]] = [
        ("triclinic, ATM energy", TRICLINIC, None),
        ("fcc, ATM energy", FCC, None),
        ("triclinic, 51 distinct ν", TRICLINIC, list(np.linspace(4.5, 5.5, 51))),
        ("slab of 1:30, ATM energy", TRICLINIC * [1, 1, 30], None),
    ]
    for name, lattice, nu in cases:
        one, two = (ours(lattice, nu, threads=count) for count in (1, 2))
        times = (f"{timing.warm * 1e3:.2f} ms" for timing in (one, two))
        row(name, *times, f"{one.warm / two.warm:.2f}×", f"{one.cold / two.cold:.2f}×")


def dimensions() -> None:
    heading("sheared cell, ν = (7,8,9)", "tolerance", "time", "nodes", "memory")
    for dim, tolerance in ((3, 1e-4), (3, 1e-8), (3, 0), (4, 0), (5, 1e-6), (6, 1e-3)):
        lattice = np.eye(dim) + 0.1 * np.sin(np.arange(dim * dim) ** 2).reshape(
            dim, dim
        )
        runs = PROCESSES if dim <= 4 else 3
        timing = ours(
            lattice, [7, 8, 9], tolerance=tolerance, processes=runs, repeats=1
        )
        row(
            f"{dim}D",
            f"{tolerance:.0e}" if tolerance else "default",
            f"{timing.cold * 1e3:,.1f} ms",
            f"{timing.nodes:,}",
            f"{timing.megabytes:.0f} MB",
        )


SECTIONS: dict[str, Callable[[], None]] = {
    "peer": partial(against_gzl, QUICK_CASES),
    "bodies": bodies,
    "threads": threads,
    "dimensions": dimensions,
    "slow": partial(against_gzl, SLOW_CASES),
}


def main() -> None:
    if not set(sys.argv[1:]) <= SECTIONS.keys():
        sys.exit(__doc__)
    print(f"n-body sums, instruction set {library.manybody_instruction_set().decode()}")
    for name in sys.argv[1:] or [name for name in SECTIONS if name != "slow"]:
        SECTIONS[name]()


if __name__ == "__main__":
    main()
