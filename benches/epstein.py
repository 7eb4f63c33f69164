"""Times the Epstein zeta functions against EpsteinLib, at the C level and on one thread."""

import ctypes
import math
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import epsteinlib
import numpy as np
from lattices import HEXAGONAL, TRICLINIC
from library import RELEASE, call, doubles, library, options
from numpy.typing import NDArray
from ratios import record

Array = NDArray[np.float64]

ROUNDS = 15
PLAN_EXPONENTS = [1.3, 4.7, 10.1]


@dataclass
class Case:
    """A lattice, the number of points to time, and the ratios to be met."""

    name: str
    lattice: Array
    count: int
    floor: float | None = None
    plan_floor: float | None = None
    alpha: Sequence[int] | None = None
    regularised: bool = False


CASES = [
    Case("chain", np.eye(1), 1500, 3.5),
    Case("hexagonal", HEXAGONAL, 1000, 16, 75),
    Case("cubic", np.eye(3), 300, 25),
    Case("triclinic", TRICLINIC, 200, 65, 220),
    Case("cubic, 6 dimensions", np.eye(6), 4, 120),
    Case("triclinic, regularised", TRICLINIC, 100, regularised=True),
    Case("chain, alpha 2", np.eye(1), 1000, 1, alpha=[2]),
    Case("hexagonal, alpha 1 1", HEXAGONAL, 300, 1, alpha=[1, 1]),
    Case("triclinic, alpha 2 0 0", TRICLINIC, 40, 1, alpha=[2, 0, 0]),
    Case("triclinic, alpha 4 4 4", TRICLINIC, 10, 1, alpha=[4, 4, 4]),
    Case(
        "triclinic, alpha 4 4 4, reg.",
        TRICLINIC,
        10,
        1,
        alpha=[4, 4, 4],
        regularised=True,
    ),
]


def compile_loops() -> ctypes.CDLL:
    source, target = (
        Path(__file__).with_name("epstein_loops.c"),
        RELEASE / "epstein_loops.so",
    )
    flags = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(
        [os.environ.get("CC", "cc"), *flags, source, "-o", target], check=True
    )
    return ctypes.CDLL(str(target))


LOOPS = compile_loops()
PEER = ctypes.CDLL(epsteinlib.__file__)


def best_times(*jobs: Callable[[], object]) -> list[float]:
    """The shortest of several rounds for each job, taken in turn, in microseconds."""
    best = [math.inf] * len(jobs)
    for _ in range(ROUNDS):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], 1e6 * (time.perf_counter() - start))
    return best


def random_points(lattice: Array, count: int) -> tuple[Array, Array, Array]:
    """Exponents from 0.5 to 12.5, x in the cell and k in the reciprocal cell."""
    generator = np.random.default_rng(1)
    x, k = generator.uniform(-0.5, 0.5, (2, count, len(lattice)))
    return (
        generator.uniform(0.5, 12.5, count),
        x @ lattice,
        k @ np.linalg.inv(lattice).T,
    )


def loop(
    case: Case, points: tuple[Array, Array, Array], values: Array, peer: bool
) -> Any:
    """The job of evaluating all points, one call each."""
    words = ["aniso"] * (case.alpha is not None) + ["reg"] * case.regularised
    if peer:
        function = getattr(PEER, "epsteinZeta" + "".join(map(str.title, words)))
    else:
        function = getattr(library, "_".join(["manybody_epstein_zeta", *words]))
    lattice = doubles(case.lattice.T if peer else case.lattice)
    alpha = None if case.alpha is None else np.array(case.alpha, dtype=np.intc).ctypes
    arrays = [array.ctypes for array in points]
    job = LOOPS.peer_loop if peer else LOOPS.own_loop
    count = len(points[0])
    return partial(
        job,
        function,
        len(lattice),
        lattice.ctypes,
        count,
        *arrays,
        alpha,
        values.ctypes,
    )


@contextmanager
def plan_job(
    case: Case, nu: float, count: int, threads: int = 1, zero: str = ""
) -> Iterator[Callable[[], object]]:
    """The job of evaluating one batch. `zero` names the argument that is NULL, if any."""
    plan = ctypes.c_void_p()
    constructor = "epstein_plan_new_reg" if case.regularised else "epstein_plan_new"
    with options(threads=threads) as handle:
        call(
            constructor, len(case.lattice), case.lattice, nu, handle, ctypes.byref(plan)
        )
    _, x, k = random_points(case.lattice, count)
    points = [None if zero == "x" else x, None if zero == "k" else k]
    try:
        values = np.zeros((count, 2))
        yield partial(
            call, "epstein_plan_eval", plan, ctypes.c_size_t(count), *points, values
        )
    finally:
        library.manybody_epstein_plan_free(plan)


def report(name: str, peer: float, own: float, floor: float | None) -> None:
    print(f"{name:<30}{peer:>12.2f}{own:>11.2f}{peer / own:>8.1f}x")
    if floor is not None:
        record("EpsteinLib", name, peer / own, floor)


def compare(case: Case) -> None:
    points = random_points(case.lattice, case.count)
    theirs, ours = np.zeros((2, case.count, 2))
    peer, own = best_times(
        loop(case, points, theirs, True), loop(case, points, ours, False)
    )
    difference = np.linalg.norm(ours - theirs, axis=1) / np.linalg.norm(
        ours, axis=1
    ).clip(1)
    if not difference.max() < 1e-9:
        sys.exit(f"{case.name}: the values differ by {difference.max():.1e}")
    report(case.name, peer / case.count, own / case.count, case.floor)
    if case.alpha is None:
        peer = own = 0.0
        exponents, batch = PLAN_EXPONENTS, 10 * case.count
        for nu in exponents:
            fixed = (np.full(case.count, nu), *points[1:])
            with plan_job(case, nu, batch) as job:
                times = best_times(loop(case, fixed, theirs, True), job)
            peer += times[0] / case.count / len(exponents)
            own += times[1] / batch / len(exponents)
        report(f"{case.name}, plan", peer, own, case.plan_floor)


def make_plans(lattice: Array) -> None:
    plan = ctypes.c_void_p()
    for nu in PLAN_EXPONENTS:
        call("epstein_plan_new", len(lattice), lattice, nu, None, ctypes.byref(plan))
        library.manybody_epstein_plan_free(plan)


def plan_making() -> None:
    print(f"\n{'making a plan, from Python':<30}{'manybody/us':>12}")
    for case in CASES:
        if case.alpha is None and not case.regularised:
            (own,) = best_times(partial(make_plans, case.lattice))
            print(f"{case.name:<30}{own / len(PLAN_EXPONENTS):>12.0f}")


def hard_input() -> None:
    """One-shot times of the awkward forms of a lattice, beside the tidy one."""
    sheared = doubles([[1, 40000, -977], [0, 1, 3001], [0, 0, 1]])[::-1] @ TRICLINIC
    slab, needle = TRICLINIC * [[1], [1], [1000]], TRICLINIC * [[1], [1000], [1000]]
    count = 200
    nu, x, k = random_points(TRICLINIC, count)
    forms = [
        ("tidy", TRICLINIC, (nu, x, k)),
        ("sheared by 40,000", sheared, (nu, x, k)),
        ("x a million cells away", TRICLINIC, (nu, x + 1e6, k)),
        ("in metres", TRICLINIC * 3e-10, (nu, x * 3e-10, k / 3e-10)),
        ("slab 1:1000, x near a plane", slab, (nu, x, k)),
        ("slab 1:1000, x anywhere", slab, random_points(slab, count)),
        ("slab 1:1000, k = 0", slab, (nu, random_points(slab, count)[1], 0 * k)),
        ("slab 1:1000, x = k = 0", slab, (nu, 0 * x, 0 * k)),
        ("needle 1:1000, x near a chain", needle, (nu, x, k)),
        ("needle 1:1000, x anywhere", needle, random_points(needle, count)),
        ("needle 1:1000, k = 0", needle, (nu, random_points(needle, count)[1], 0 * k)),
    ]
    print(f"\n{'triclinic, one-shot':<30}{'manybody/us':>12}")
    for name, lattice, points in forms:
        values = np.zeros((count, 2))
        (own,) = best_times(loop(Case(name, lattice, count), points, values, False))
        if not np.isfinite(values).all():
            sys.exit(f"{name}: {library.manybody_last_error().decode()}")
        print(f"{name:<30}{own / count:>12.2f}")


def large_jobs() -> None:
    case, batch = Case("triclinic", TRICLINIC, 0), 20000
    with (
        plan_job(case, 4.7, batch) as one,
        plan_job(case, 4.7, batch, threads=2) as two,
    ):
        serial, parallel = best_times(one, two)
    print(f"\nA batch of {batch} on two threads: {serial / parallel:.2f}x")
    for zero in "kx":
        with plan_job(case, 4.7, batch, zero=zero) as job:
            print(f"From a plan at {zero} = 0: {best_times(job)[0] / batch:.2f} us")
    _, x, k = random_points(TRICLINIC, 1)
    for nu in [doubles([2.5, 1]), doubles([2.5, 10]), doubles([2.5, 100])]:
        (own,) = best_times(
            partial(call, "epstein_zeta_complex", 3, TRICLINIC, nu, x, k, np.zeros(2))
        )
        print(f"Triclinic at nu = {complex(*nu)}: {own:.0f} us")
    _, x, k = random_points(np.eye(10), 1)
    (own,) = best_times(
        partial(call, "epstein_zeta", 10, np.eye(10), 4.7, x, k, np.zeros(2))
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"Z^10: {own / 1e3:.1f} ms")
    print(f"Peak memory of this process, with Python and NumPy: {megabytes:.0f} MB")


def main() -> None:
    print(
        f"Epstein zeta function, one thread, {library.manybody_instruction_set().decode()}"
    )
    print(f"{'':<28}{'EpsteinLib/us':>14}{'ours/us':>11}{'ratio':>9}")
    for case in CASES:
        compare(case)
    plan_making()
    hard_input()
    large_jobs()


if __name__ == "__main__":
    main()
